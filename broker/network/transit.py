"""The letters that are on a link, each waiting for the moment at which it gets further."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from heapq import heappop, heappush
from itertools import count, groupby, repeat
from operator import attrgetter, itemgetter

from broker.alarms import NEVER
from broker.network.delivery_log import DeliveryLog
from broker.network.link import DELIVERED, DUPLICATE, IN_FLIGHT, OUTAGE, Link
from broker.protocol.frames import Letter

Parcel = tuple[int, str, int, Letter, int, str]
"""When it gets further, its sender and a rising number, by which parcels are ordered; the letter, whose
receivers all share its fate; when it was sent; and that fate, or `_LEAVING`.
"""
DUE_US, LETTER, SENT_US, FATE = map(itemgetter, (0, 3, 4, 5))
_LEAVING = "leaving"
"""It is still in the sender's line."""
_SENDER, _BODY = attrgetter("sender"), attrgetter("body")


class Transit:
    """Fates are drawn in the order of sending, and among letters of one instant in that of the senders."""

    def __init__(self, link: Link, log: DeliveryLog) -> None:
        self.link, self._log = link, log
        self.copies_sent = 0
        self._parcels: list[Parcel] = [(NEVER, "", 0, Letter("", (), b""), 0, "")]
        self._actions: list[tuple[int, int, Callable[[int], None] | None]] = [(NEVER, 0, None)]
        """These two are heaps."""
        self._unsent: list[tuple[int, str, int, Letter]] = []
        """Answers that were worked out ahead of their time, sorted by it."""
        self._numbers = count(1)

    @property
    def next_us(self) -> int:
        next_us, action_us, unsent = self._parcels[0][0], self._actions[0][0], self._unsent
        if action_us < next_us:
            next_us = action_us
        return unsent[0][0] if unsent and unsent[0][0] < next_us else next_us

    def send(self, letters: Sequence[Letter], sent_us: Iterable[int]) -> None:
        link, copies, times_us = self.link, list[Letter](), list[int]()
        for letter, at_us in zip(letters, sent_us, strict=False):
            sender, receivers = letter.sender, letter.receivers
            if sender in link.model.wires and (wired := [r for r in receivers if link.is_wired(sender, r)]):
                self._send_by_wire(sender, wired, letter.body, at_us)
                receivers = tuple([receiver for receiver in receivers if receiver not in wired])
            if link.model.radio and (devices := [each for each in receivers if link.is_direct(sender, each)]):
                if link.goes_on_air_once(devices):
                    self._send_copies(copies, times_us)
                    self._transmit(sender, devices, letter.body, at_us)
                    copies, times_us, receivers = [], [], tuple([r for r in receivers if r not in devices])
                elif not link.is_cut_off(sender, at_us):
                    link.count_airtime(len(letter.body))
            if len(receivers) == 1 == len(letter.receivers):
                copies.append(letter)
                times_us.append(at_us)
            else:
                copies += map(Letter, repeat(sender), zip(receivers), repeat(letter.body))
                times_us += repeat(at_us, len(receivers))
        self._send_copies(copies, times_us)

    def send_later(self, letters: Sequence[Letter], sent_us: Iterable[int]) -> None:
        self._unsent += zip(sent_us, map(_SENDER, letters), self._numbers, letters, strict=False)
        self._unsent.sort()

    def call_at(self, at_us: int, action: Callable[[int], None]) -> None:
        """Call `action` with the time, just before that time's letters arrive."""
        heappush(self._actions, (at_us, next(self._numbers), action))

    def unload(self, now_us: int) -> tuple[list[Letter], list[Letter]]:
        """The letters that arrive now, by sender; and those that are to be sent now."""
        while self._actions[0][0] == now_us and (action := heappop(self._actions)[2]):
            action(now_us)
        due, arrived = [], list[Letter]()
        while self._parcels[0][0] == now_us:
            due.append(heappop(self._parcels))
        for _, _, _, letter, sent_us, fate in due:
            if fate == _LEAVING:
                self._pass_on(letter, sent_us, now_us, now_us)
            else:
                self._log.note((letter,), now_us, fate, sent_us, now_us)
                arrived.append(letter)
        unsent = [*map(LETTER, self._take_unsent(now_us + 1))] if self._unsent else []
        return _merged(arrived) if len(arrived) > 1 else arrived, unsent

    def next_arrival(self, before_us: int) -> tuple[Parcel, int] | None:
        """The next parcel, if nothing else happens first; and the time until which nothing else will.

        Answers that are due to leave before it are sent on the way.
        """
        before_us, unsent = min(before_us, self._actions[0][0]), self._unsent
        while unsent and unsent[0][0] < (stop_us := min(before_us, self._parcels[0][0])):
            # Once the first of them has arrived, somebody else may send.
            due = self._take_unsent(min(stop_us, unsent[0][0] + max(self.link.least_delay_us, 1)))
            self.send([*map(LETTER, due)], map(DUE_US, due))
        if unsent:
            before_us = min(before_us, unsent[0][0] + self.link.least_delay_us)
        return (self._parcels[0], before_us) if self._parcels[0][0] < before_us else None

    def take_while(self, before_us: int, most: int, is_wanted: Callable[[Letter], bool]) -> list[Parcel]:
        """The next arrivals, for as long as each is wanted. `settle_up` must follow."""
        parcels, taken = self._parcels, []
        while (next_ := parcels[0])[0] < before_us and next_[5] is not _LEAVING and is_wanted(next_[3]):
            taken.append(heappop(parcels))
            if len(taken) == most:
                break
        return taken

    def settle_up(self, taken: list[Parcel], heard: int) -> None:
        """The first so many were heard. The others are put back."""
        for parcel in taken[heard:]:
            heappush(self._parcels, parcel)
        taken = taken[:heard]
        self._log.note_arrivals(*([*map(column, taken)] for column in (LETTER, DUE_US, FATE, SENT_US)))

    def finish(self, now_us: int) -> None:
        """Account for those that are still on their way."""
        self._parcels.sort()
        for _, _, _, letter, sent_us, fate in self._parcels[:-1]:
            self._log.note((letter,), now_us, IN_FLIGHT, sent_us)
            if fate == DUPLICATE:
                self._log.traffic.discount_copy(letter)
        del self._parcels[:-1], self._actions[:]
        self._actions.append((NEVER, 0, None))

    def _take_unsent(self, before_us: int) -> list[tuple[int, str, int, Letter]]:
        due = self._unsent[: bisect_left(self._unsent, (before_us,))]
        del self._unsent[: len(due)]
        return due

    def _send_copies(self, letters: list[Letter], sent_us: list[int]) -> None:
        """Draw the fates of letters that have one receiver each."""
        if not letters:
            return
        link, parcels, numbers, senders = self.link, self._parcels, self._numbers, [*map(_SENDER, letters)]
        self.copies_sent += len(letters)
        receivers, latency_us = [letter.receivers[0] for letter in letters], link.model.latency_us
        fates = link.leave(sent_us, senders, receivers, map(len, map(_BODY, letters)))
        for letter, sender, at_us, left in zip(letters, senders, sent_us, fates, strict=True):
            if isinstance(left, str):
                self._log.note((letter,), at_us, left, at_us)
            elif link.treats_all_alike:
                heappush(parcels, (left + latency_us, sender, next(numbers), letter, at_us, DELIVERED))
            else:
                self._carry(letter, at_us, left)

    def _send_by_wire(self, sender: str, servers: list[str], body: bytes, now_us: int) -> None:
        """A wire loses nothing, unless a server at one of its ends is down."""
        link, at_us = self.link, now_us + self.link.model.wire_us
        self.copies_sent += len(servers)
        for letter in (Letter(sender, (server,), body) for server in servers):
            if link.is_cut_off(sender, now_us) or link.is_cut_off(letter.receivers[0], at_us):
                self._log.note((letter,), now_us, OUTAGE, now_us)
            else:
                self._ship(at_us, letter, now_us, DELIVERED)

    def _transmit(self, sender: str, devices: list[str], body: bytes, now_us: int) -> None:
        left_us, by_loss = self.link.transmit(now_us, sender, devices, len(body))
        for loss, receivers in by_loss.items():
            letter = Letter(sender, tuple(receivers), body)
            self.copies_sent += len(receivers)
            if loss:
                self._log.note((letter,), now_us, loss, now_us)
            elif (at_us := self.link.common_arrival_us(left_us, receivers)) is not None:
                self._ship(at_us, letter, now_us, DELIVERED)
            else:
                for receiver in receivers:
                    self._carry(Letter(sender, (receiver,), body), now_us, left_us)

    def _carry(self, letter: Letter, now_us: int, left_us: int) -> None:
        if left_us > now_us and self.link.has_line(letter.receivers[0]):
            # The receiver's line serves messages in the order in which they reach it.
            self._ship(left_us, letter, now_us, _LEAVING)
        else:
            self._pass_on(letter, now_us, left_us, now_us)

    def _pass_on(self, letter: Letter, sent_us: int, left_us: int, now_us: int) -> None:
        arrivals_us = self.link.arrive(left_us, letter.receivers[0], len(letter.body))
        if isinstance(arrivals_us, str):
            self._log.note((letter,), now_us, arrivals_us, sent_us)
            return
        if len(arrivals_us) > 1:
            self._log.traffic.note_copies(letter, len(arrivals_us) - 1)
        for at_us, fate in zip(arrivals_us, (DELIVERED, DUPLICATE), strict=False):
            self._ship(at_us, letter, sent_us, fate)

    def _ship(self, at_us: int, letter: Letter, sent_us: int, fate: str) -> None:
        heappush(self._parcels, (at_us, letter.sender, next(self._numbers), letter, sent_us, fate))


def _merged(arrived: list[Letter]) -> list[Letter]:
    """The copies of a broadcast that arrive together become one letter again, which is decoded once."""
    letters = []
    for (sender, body), alike in groupby(arrived, attrgetter("sender", "body")):
        receivers = [receiver for letter in alike for receiver in letter.receivers]
        if len(set(receivers)) == len(receivers):
            letters.append(Letter(sender, tuple(receivers), body))
        else:
            letters += [Letter(sender, (receiver,), body) for receiver in receivers]
    return letters
