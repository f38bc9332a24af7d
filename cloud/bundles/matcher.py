"""One batch under `bundles`, from its ordinary bids to its offers. See docs/reference/policies.md."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial

from msgspec.structs import astuple

from agents.auction.book import AuctionBook
from agents.auction.states import Matching
from agents.computing.computer import Work, nothing
from broker.protocol.messages import Bid, Bundle, BundleBids, BundleCall, BundleRide
from broker.protocol.records import Matched
from cloud.batches import SETTLING, Batches, still_waiting
from cloud.bundles.candidates import Batch, Candidates, Cloud
from cloud.bundles.program import Option, best_options
from cloud.bundles.reassignment import BundleReassignment
from cloud.matching import prices_of
from scenarios.settings.dispatch import DispatchSettings

Tender = tuple[str, Bundle]
"""A taxi, and one of its bundles."""


class Bundles(Batches):
    """Batches in which a taxi can win several riders at once, and pass on some whom it had."""

    def __init__(self, cloud: Cloud, parts: DispatchSettings) -> None:
        super().__init__(cloud.terminal, cloud.computer, parts, None)
        self._cloud, self._parts, self._candidates = cloud, parts, Candidates(cloud, parts)

    def _enrol(self, auction: AuctionBook, cause: str) -> None:
        # Those who are called again are matched without moves, which might fail for ever.
        auction.may_be_given_room = bool(self._parts.move_taxis) and cause != "outbid"

    def _match(self, entrants: list[Matching]) -> Work:
        if not entrants:
            return 0, nothing
        batch = self._candidates.batch_of(entrants, any(each.auction.may_be_given_room for each in entrants))

        def choose(answers: Mapping[str, BundleBids]) -> None:
            self._computer.submit(partial(self._choose, batch, answers))

        return (
            batch.work,
            lambda: self._cloud.gather_bundles(batch.calls, choose) if batch.calls else choose({}),
        )

    def _choose(self, batch: Batch, answers: Mapping[str, BundleBids]) -> Work:
        new = {each.auction.request for each in still_waiting(batch.entrants.values())}
        held = {r for r, (assigned, _) in batch.movable.items() if BundleReassignment.is_possible(assigned)}
        tenders = [
            (taxi, bundle)
            for taxi, bundle in _tenders(batch, answers)
            if all(ride.request in new or ride.request in held for ride in bundle.takes)
            and held.issuperset(bundle.gives_up)
        ]
        options = [
            Option(
                taxi,
                tuple(ride.request for ride in bundle.takes),
                bundle.gives_up,
                bundle.cost + self._parts.move_cost * len(bundle.gives_up),
                sum(ride.approach_m for ride in bundle.takes if ride.request in new),
            )
            for taxi, bundle in tenders
        ]
        chosen, work = best_options(options, new, self._parts.bundle_nodes)
        counts = Counter(request for option in options for request in option.takes)
        award = _Award(batch, answers, counts, [tenders[number] for number in chosen])
        return work, lambda: self._carry_out(award, award.tell_losers())

    def _carry_out(self, award: "_Award", outbid: list[Matching]) -> None:
        if under_way := award.offer_next_wave():
            self._once_past(under_way, SETTLING, lambda: self._carry_out(award, outbid))
        else:
            self._call_again(outbid + award.without_room())


class _Award:
    """The chosen bundles of one batch. A taxi's riders are offered once others have taken over its own."""

    def __init__(
        self, batch: Batch, answers: Mapping[str, BundleBids], counts: Counter[str], chosen: list[Tender]
    ) -> None:
        """`counts` is how many of the priced bundles would take each rider."""
        self._batch, self._answers, self._counts = batch, answers, counts
        self._unoffered = chosen

    def tell_losers(self) -> list[Matching]:
        """Give up on the requests that no chosen bundle takes, but return those that were only outbid."""
        entrants, outbid = self._batch.entrants, []
        taken = entrants.keys() & {ride.request for _, bundle in self._unoffered for ride in bundle.takes}
        for entrant in still_waiting(each for request, each in entrants.items() if request not in taken):
            auction, has_bids = entrant.auction, bool(entrant.open_bids())
            count = self._counts[auction.request]
            auction.terminal.record(Matched(auction.request, auction.round, len(entrants), None, count))
            if has_bids and taken:
                outbid.append(entrant)
            else:
                auction.give_up("not_matched" if has_bids or count else entrant.round.failure)
        return outbid

    def offer_next_wave(self) -> list[AuctionBook]:
        """Make the offers of each bundle whose taxi now has the room, and return their auctions."""
        wave, blocked = list[Tender](), list[Tender]()
        for taxi, bundle in self._unoffered:
            holders = (
                self._batch.movable[request].assigned.auction.state.taxi for request in bundle.gives_up
            )
            (blocked if {taxi, None}.intersection(holders) else wave).append((taxi, bundle))
        self._unoffered = blocked
        return [each for taxi, bundle in wave for each in self._offer(taxi, bundle)]

    def without_room(self) -> list[Matching]:
        """The new riders of the bundles for which no room was made, as a move fell through."""
        entrants = self._batch.entrants
        return [
            entrants[r.request]
            for _, bundle in self._unoffered
            for r in bundle.takes
            if r.request in entrants
        ]

    def _offer(self, taxi: str, bundle: Bundle) -> Iterator[AuctionBook]:
        """Offer a bundle's rides. Each dispatch names the whole plan, less those that the taxi lacks."""
        batch = self._batch
        for request, approach_m, pickup_us, dropoff_us, own_detour_m, meeting in map(astuple, bundle.takes):
            ride = bundle.detour_m, approach_m, pickup_us, dropoff_us, bundle.order
            together = tuple(other.request for other in bundle.takes if other.request != request)
            terms = (
                len(batch.entrants),
                taxi,
                self._counts[request],
                round(bundle.cost, 3),
                together,
                bundle.gives_up,
            )
            if entrant := batch.entrants.get(request):
                if (auction := entrant.auction).state is entrant:
                    auction.terminal.record(Matched(request, auction.round, *terms))
                    entrant.award(
                        Bid(request, auction.round, taxi, *ride, own_detour_m=own_detour_m, meeting=meeting)
                    )
                    yield auction
            elif BundleReassignment.is_possible(assigned := batch.movable[request].assigned):
                move = BundleReassignment(assigned, self._answers[assigned.taxi].pickups_us[request])
                bid = Bid(request, move.round, taxi, *ride, own_detour_m=own_detour_m)
                move.propose(
                    batch.fleet,
                    batch.movable[request].choice,
                    Matched(request, move.round, *terms, assigned.taxi),
                    bid,
                )
                yield move


def _tenders(batch: Batch, answers: Mapping[str, BundleBids]) -> Iterator[Tender]:
    """The bundles of the taxis that priced some, and the ordinary bids of the others."""
    bids = [bid for entrant in batch.entrants.values() for bid in entrant.open_bids()]
    answered = batch.calls.keys() & answers
    for taxi in sorted(answered):
        for bundle in answers[taxi].bundles:
            if _was_asked_for(bundle, batch.calls[taxi], answers[taxi]):
                yield taxi, bundle
    for bid, cost in zip(bids, prices_of(bids).tolist(), strict=True):
        if bid.taxi not in answered:
            ride = BundleRide(
                bid.request, bid.approach_m, bid.pickup_us, bid.dropoff_us, bid.own_detour_m, bid.meeting
            )
            yield bid.taxi, Bundle((ride,), (), cost, bid.detour_m, bid.order)


def _was_asked_for(bundle: Bundle, call: BundleCall, answer: BundleBids) -> bool:
    """Whether a bundle fits its call. It may be from a taxi of another make, or from before a restart."""
    takes, gives_up = {ride.request for ride in bundle.takes}, set(bundle.gives_up)
    return (
        0 < len(takes | gives_up) == len(bundle.takes) + len(bundle.gives_up)
        and takes <= {rider.request for rider in call.riders + call.held}
        and gives_up <= answer.pickups_us.keys() & call.movable
    )
