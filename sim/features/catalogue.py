"""The listed features, and what they say together. A folder's `feature.py` names its class `FEATURE`."""

from broker.protocol.records import Enrolled
from scenarios.features import provided
from scenarios.settings.features import FeatureSettings
from sim.features.feature import CostMeaning, Feature
from sim.results.ledger import Ride

FEATURE_TYPES: tuple[type[Feature], ...] = provided("sim", "FEATURE", "feature")
PHRASES = {code: words for feature in FEATURE_TYPES for code, words in feature.phrases.items()}
TRACE_LINES = {kind: line for feature in FEATURE_TYPES for kind, line in feature.trace_lines.items()}
STORY_LINES = {kind: line for feature in FEATURE_TYPES for kind, line in feature.story_lines.items()}


def about_ride(ride: Ride, settings: FeatureSettings) -> list[str]:
    return [sentence for feature in FEATURE_TYPES for sentence in feature.describe_ride(ride, settings)]


def about_bidder(enrolled: Enrolled, settings: FeatureSettings) -> dict[str, str]:
    said = (feature.describe_bidder(enrolled, settings) for feature in FEATURE_TYPES)
    return {heading: text for each in said for heading, text in each.items()}


def cost_meaning(settings: FeatureSettings) -> CostMeaning:
    return next(filter(None, (feature.describe_cost(settings) for feature in FEATURE_TYPES)), CostMeaning())


def story_remarks(kind: str, fields: dict[str, object]) -> str:
    return "".join(each.story_remarks[kind](fields) for each in FEATURE_TYPES if kind in each.story_remarks)
