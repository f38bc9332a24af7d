"""Loads the listed features. Each folder has a `feature.py`, which names its class `FEATURE`."""

from scenarios.features import provided
from scenarios.settings.features import FeatureSettings
from sim.features.feature import Feature
from sim.results.ledger import Ride

FEATURE_TYPES: tuple[type[Feature], ...] = provided("sim", "FEATURE", "feature")


def described(ride: Ride, settings: FeatureSettings) -> list[str]:
    """What all the features have to say about one rider."""
    return [sentence for feature in FEATURE_TYPES for sentence in feature.describe(ride, settings)]
