"""How a device learns which taxis are in range: by listening for their beacons.

A fleet sends millions of beacons, so they are counted in bulk, and drawn only for those who listen.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from broker.network.link import Link
from broker.protocol.port import InRange, Signal
from broker.protocol.values import NEARBY_TAXIS, Reading, id_at

USUAL_INTERVAL_US = 1_000_000


class Discovery:
    def __init__(
        self,
        link: Link,
        sends_beacons: Mapping[str, bool | None],
        sense: Callable[[str], Reading],
        signal: Callable[[str, Signal], None],
        after: Callable[[int, Callable[[int], None]], None],
    ) -> None:
        """`sends_beacons` is by taxi. With None, it does if anybody in the run listens for them."""
        self._link, self._sense, self._signal, self._after = link, sense, signal, after
        self._sends_beacons, self._has_listeners = sends_beacons, False
        self.beacons_heard = self.beacons_missed = 0
        """By devices that were listening, and within the sender's reach."""

    def scan(self, listener: str, now_us: int) -> None:
        """Listen for one interval, in which each taxi sends a beacon. With no interval, answer at once."""
        self._has_listeners = True
        if interval_us := self._link.model.beacon_interval_us:
            self._after(interval_us, partial(self._listen, listener))
        else:
            taxis, _ = self._link.within_reach(now_us, self._link.locate(listener), NEARBY_TAXIS, [listener])
            self._tell(listener, [*filter(self._is_sender, taxis)])

    def beacons_sent(self, taxis: Sequence[str], end_us: int) -> int:
        """One from each taxi at the end of each interval, unless its radio is dead or off."""
        link, interval_us = self._link, self._link.model.beacon_interval_us or USUAL_INTERVAL_US
        sent = 0
        for taxi in filter(self._is_sender, taxis):
            on_us = link.switched_on_us.get(taxi, range(end_us + 1))
            first_us = max(-(-on_us.start // interval_us), 1) * interval_us
            times_us = range(first_us, min(on_us.stop, end_us + 1), interval_us)
            sent += len(times_us)
            if taxi in link.with_outages:
                sent -= sum(link.is_cut_off(taxi, at_us) for at_us in times_us)
        return sent

    def _is_sender(self, taxi: str) -> bool:
        sends = self._sends_beacons[taxi]
        return self._has_listeners if sends is None else sends

    def _listen(self, listener: str, now_us: int) -> None:
        link = self._link
        near = zip(*link.within_reach(now_us, link.locate(listener), NEARBY_TAXIS, [listener]), strict=True)
        sent = {taxi: m for taxi, m in near if self._is_sender(taxi) and not link.is_cut_off(taxi, now_us)}
        lots = link.crowding_at(now_us, listener, len(sent) * 1e6 / (link.model.beacon_interval_us or 1))
        strong = link.unfaded([*sent], [*sent.values()], lots)
        heard = [taxi for taxi in strong if not link.loss_on_the_way(now_us, taxi, listener)]
        if link.is_cut_off(listener, now_us):
            heard = []
        self.beacons_heard += len(heard)
        self.beacons_missed += len(sent) - len(heard)
        self._tell(listener, heard)

    def _tell(self, listener: str, taxis: list[str]) -> None:
        places = tuple([self._sense(taxi).at for taxi in taxis])
        self._signal(listener, InRange(tuple(map(id_at, taxis)), places))
