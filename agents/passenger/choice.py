"""One passenger's answers to offers."""

from dataclasses import replace
from functools import cached_property
from random import Random
from typing import Any

from agents.passenger.choice_models import ChoiceModel, always_accept
from agents.planning.limits import Limits
from agents.policy.offers import Chooser, Quote, quote_of, wait_s
from broker.protocol.messages import Offer
from broker.protocol.values import TripRequest
from scenarios.streams import stream
from scenarios.units import CM_PER_M, US_PER_S


class Choice:
    """Puts each offer to the passenger's choice model, and remembers what that may ask about."""

    def __init__(self, request: str, group: str, model: ChoiceModel, limits: Limits) -> None:
        self.group = group
        self._model, self._limits = model, limits
        self._request = request
        self._notes: dict[str, Any] = {}
        self._accepted: dict[str, Quote] = {}
        self._overrides = 0

    @cached_property
    def _random(self) -> Random:
        return stream(self._limits.rules.seed, "choice", self._request)

    def objection(self, offer: Offer, wish: TripRequest, now_us: int) -> str | None:
        """Why they override this offer, or None if they accept it."""
        if self._model is always_accept:
            return None
        direct_cm = self._limits.direct_cm(wish)
        quote = quote_of(offer, now_us, direct_cm)
        passenger = Chooser(
            offer.request,
            self.group,
            wish.seats,
            direct_m=direct_cm / CM_PER_M,
            now_s=now_us / US_PER_S,
            waited_s=max(now_us - wish.ready_us, 0) / US_PER_S,
            overrides=self._overrides,
            held=self._held(offer, now_us),
            random=self._random,
            notes=self._notes,
        )
        reason = self._model(quote, passenger)
        if reason is None:
            self._accepted[offer.taxi] = quote
        else:
            self._overrides += 1
        return reason

    def _held(self, offer: Offer, now_us: int) -> Quote | None:
        """The ride as they accepted it, with the wait as it now stands."""
        if offer.holder not in self._accepted or offer.holder_pickup_us is None:
            return None
        return replace(self._accepted[offer.holder], wait_s=wait_s(offer, offer.holder_pickup_us, now_us))
