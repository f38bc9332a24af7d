"""How passengers choose among offers. A model returns why it overrides an offer, or None to accept it."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from agents.policy.offers import Chooser, Quote
from agents.policy.plugins import Plugin, PluginLoader
from scenarios.settings.parts import is_plugin
from scenarios.settings.passengers import ChoiceSettings, PassengerSettings
from scenarios.streams import stream

ChoiceModel = Callable[[Quote, Chooser], str | None]
NO_REASON = ""


def always_accept(offer: Quote, passenger: Chooser) -> str | None:
    return None


def at_random(settings: ChoiceSettings, offer: Quote, passenger: Chooser) -> str | None:
    return NO_REASON if passenger.random.random() < settings.override_rate else None


def by_thresholds(settings: ChoiceSettings, offer: Quote, passenger: Chooser) -> str | None:
    """Override an offer that is over a threshold, unless the taxi that they hold does no better in it."""
    held = passenger.held
    for reason, threshold, offered, holding in (
        ("wait_too_long", settings.wait_threshold_s, offer.wait_s, held.wait_s if held else 0),
        ("detour_too_long", settings.detour_threshold, offer.detour, held.detour if held else 0),
        ("too_much_company", settings.company_threshold, offer.company, held.company if held else 0),
        ("fare_too_high", settings.fare_threshold, offer.fare, held.fare if held else 0),
    ):
        if threshold is not None and offered > max(threshold, holding):
            return reason
    return None


def by_logit(settings: ChoiceSettings, offer: Quote, passenger: Chooser) -> str | None:
    """Accept by utility. The random term is drawn once, so that offering often gains a policy nothing."""

    def utility(quote: Quote) -> float:
        return (
            settings.logit_constant
            + settings.logit_wait_per_min * quote.wait_s / 60
            + settings.logit_detour * quote.detour
            + settings.logit_company * quote.company
            + settings.logit_fare * quote.fare
            + settings.logit_walk_per_km * quote.walk_m / 1000
        )

    if passenger.held:
        return None if utility(offer) > utility(passenger.held) else "no_better"
    if "least_utility" not in passenger.notes:
        draw = passenger.random.random()
        passenger.notes["least_utility"] = math.log(draw / (1 - draw)) if draw else -math.inf
    return None if utility(offer) > passenger.notes["least_utility"] else "low_utility"


def by_plugin(plugin: Plugin, offer: Quote, passenger: Chooser) -> str | None:
    accepts = plugin(offer, passenger)
    if not isinstance(accepts, bool | np.bool_):
        raise plugin.fault(f"returned {accepts!r:.80}, and should return True to accept or False to override")
    return None if accepts else NO_REASON


_MODELS = {"random": at_random, "threshold": by_thresholds, "logit": by_logit}


def _model_of(group: ChoiceSettings, loader: PluginLoader) -> ChoiceModel:
    if is_plugin(group.choice):
        return partial(by_plugin, loader.load(group.choice))
    if group.choice == "accept" or (group.choice == "random" and not group.override_rate):
        return always_accept
    return partial(_MODELS[str(group.choice)], group)


class Population:
    """Who is in which group, and how each group chooses."""

    def __init__(self, settings: PassengerSettings, seed: int, loader: PluginLoader) -> None:
        self.settings, self._seed = settings, seed
        self._shares = {name: group.share for name, group in sorted(settings.groups.items())}
        self.choices = {name: _model_of(group, loader) for name, group in settings.choices.items()}

    def group_of(self, request: str) -> str:
        """The passenger's group, drawn from the seed and the id alone. It is empty if they are in none."""
        if self._shares:
            draw = stream(self._seed, "group", request).random()
            for name, share in self._shares.items():
                if (draw := draw - share) < 0:
                    return name
        return ""
