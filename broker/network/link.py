"""What the network does to each message, in simulated time."""

import copy
import math
import random
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from broker.network.cellular import Cellular, Profile
from broker.network.crowding import Crowding
from broker.network.radio import Fading, Radio
from broker.network.spells import Spells
from broker.protocol.directory import MOBILE, Directory
from broker.protocol.values import (
    BY_RADIO,
    CLOUD,
    DEVICE_PREFIXES,
    PASSENGER_PREFIX,
    TAXI_PREFIX,
    is_device,
    is_nearby,
)

DELIVERED = "delivered"
DUPLICATE = "duplicate"
IN_FLIGHT = "in_flight"
LOST, OUTAGE, DEAD_ZONE, OUT_OF_RANGE, CONGESTED, FADED, SPLIT = LOSSES = (
    "lost",
    "outage",
    "dead_zone",
    "out_of_range",
    "congested",
    "faded",
    "split",
)

Point = tuple[float, float]


class Plane(Protocol):
    """Where the devices are, in metres."""

    def locate(self, address: str) -> Point: ...

    def devices(self, group: str, now_us: int) -> tuple[Sequence[str], NDArray[np.complex128]]:
        """All the taxis, waiting phones or servers in the street, and their points as x + iy."""


@dataclass(frozen=True)
class Outage:
    address: str
    from_us: int
    until_us: int


@dataclass(frozen=True)
class Circle:
    centre_m: Point
    radius_m: float

    def __contains__(self, point: Point) -> bool:
        return math.dist(point, self.centre_m) <= self.radius_m


@dataclass(frozen=True)
class Split:
    """A fault in which, for a while, the devices in a circle reach only each other."""

    circle: Circle
    from_us: int
    until_us: int


@dataclass(frozen=True)
class LinkModel:
    latency_us: int = 0
    jitter_us: int = 0
    profile: Profile | None = None
    """Of the mobile network. Its delay comes on top of these two."""
    loss: float = 0
    burst_us: int | None = None
    """The mean length of a spell of loss. None when losses are independent."""
    duplicate: float = 0
    device_bits_per_s: float | None = None
    cloud_bits_per_s: float | None = None
    longest_queue_us: int = 0
    radio: Radio | None = None
    """None when nobody talks by direct radio."""
    directory: Directory = field(default_factory=Directory)
    """Where there is a radio, it says who uses it."""
    wires: Mapping[str, frozenset[int]] = field(default_factory=dict, compare=False)
    """The numbers of the wires that each server is on."""
    wire_us: int = 0
    beacon_interval_us: int | None = None
    dead_zones: tuple[Circle, ...] = ()
    outages: tuple[Outage, ...] = ()
    splits: tuple[Split, ...] = ()

    @property
    def is_perfect(self) -> bool:
        return self == LinkModel(longest_queue_us=self.longest_queue_us)


class Link:
    """Draws happen in the broker's order of sending, so they are the same wherever the agents live."""

    def __init__(self, model: LinkModel, rng: random.Random, plane: Plane) -> None:
        self.model = model
        self.transmissions = self.transmitted_bytes = 0
        """On direct radio, where a message counts once however many it is for."""
        self._rng, self._plane, self.locate = rng, plane, plane.locate
        # Each stage has a stream of its own, so that it does not matter how many messages pass together.
        seeds = copy.copy(rng)
        self._arrival_rng, cellular_rng = (random.Random(seeds.getrandbits(128)) for _ in range(2))
        self._cellular = Cellular(model.profile, cellular_rng) if model.profile else None
        self._crowding = Crowding(model.radio) if isinstance(model.radio, Fading) else None
        self._spells = Spells(model.loss, model.burst_us, rng) if model.burst_us else None
        self._outages: dict[str, list[Outage]] = {}
        for outage in model.outages:
            self._outages.setdefault(outage.address, []).append(outage)
        self.with_outages = frozenset(self._outages)
        self.switched_on_us: dict[str, range] = {}
        """For each device whose radio is not always on, when it is. While off, it is in no one's reach."""
        self._is_direct: dict[tuple[str, str], bool] = {}
        self._sending_until_us: dict[str, int] = {}
        self._receiving_until_us: dict[str, int] = {}
        self.treats_all_alike = not (
            model.jitter_us
            or model.duplicate
            or model.outages
            or self.has_line(TAXI_PREFIX)
            or self.has_line(CLOUD)
        )
        """Whether every message that has left arrives once, after just the latency."""
        by_mobile_us = model.profile.least_ms * 500 if model.profile and not model.radio else 0
        self.least_delay_us = model.latency_us + int(by_mobile_us)
        """Of any message to a device or from one."""

    def leave(
        self, sent_us: Sequence[int], senders: Sequence[str], receivers: Sequence[str], sizes: Iterable[int]
    ) -> list[int | str]:
        """When each message has passed its sender's line and the mobile network, or how it is lost."""
        model, fates = self.model, list[int | str](sent_us)
        if (
            model.outages
            or model.radio
            or model.dead_zones
            or model.device_bits_per_s
            or model.cloud_bits_per_s
        ):
            fates = [*map(self._leave_sender, sent_us, senders, receivers, sizes)]
        if model.loss or model.splits:
            fates = [
                fate if type(fate) is str else self.loss_on_the_way(at_us, sender, receiver) or fate
                for fate, at_us, sender, receiver in zip(fates, sent_us, senders, receivers, strict=True)
            ]
        if self._cellular:
            delay_us = self._cellular.delay_us
            for row, (fate, at_us, *ends) in enumerate(zip(fates, sent_us, senders, receivers, strict=True)):
                if type(fate) is int and not (model.radio and self.is_direct(*ends)):
                    for end in ends:
                        if end.startswith(DEVICE_PREFIXES):
                            if (way_us := delay_us(end, at_us)) is None:
                                fates[row] = LOST
                                break
                            fates[row] = fate = fate + way_us
        return fates

    def is_direct(self, sender: str, receiver: str) -> bool:
        """Whether they talk by radio, and not over the mobile network or a wire."""
        if not self.model.radio:
            return False
        ends = _standing_for(sender), _standing_for(receiver)
        if (is_direct := self._is_direct.get(ends)) is None:
            is_direct = self._is_direct[ends] = self.model.directory.link_between(*ends) != MOBILE
        return is_direct

    def is_wired(self, sender: str, receiver: str) -> bool:
        return not self.model.wires[sender].isdisjoint(self.model.wires.get(receiver, ()))

    def goes_on_air_once(self, receivers: Sequence[str]) -> bool:
        """Whether to `transmit` to these devices. On a disc, each named receiver's copy leaves by itself."""
        return isinstance(self.model.radio, Fading) or any(map(is_nearby, receivers))

    def transmit(
        self, now_us: int, sender: str, receivers: Sequence[str], size: int
    ) -> tuple[int, dict[str, list[str]]]:
        """When one transmission has passed its sender's line; and its receivers by their loss, or by "".

        Those whom `NEARBY` stands for become receivers only if they hear it.
        """
        if self.is_cut_off(sender, now_us):
            return now_us, {OUTAGE: [*receivers]}
        if (left_us := self._queue(self._sending_until_us, sender, now_us, size)) is None:
            return now_us, {CONGESTED: [*receivers]}
        self.count_airtime(size)
        point = self.locate(sender)
        lots = self._crowding.lots(now_us, point, size) if self._crowding else 0
        by_loss: dict[str, list[str]] = {}
        receivers = [receiver.removeprefix(BY_RADIO) for receiver in receivers]
        for receiver in receivers:
            if not is_nearby(receiver):
                loss = self._loss_on_air(
                    now_us, sender, receiver, math.dist(point, self.locate(receiver)), lots
                )
                by_loss.setdefault(loss, []).append(receiver)
                continue
            near = self.unfaded(*self.within_reach(now_us, point, receiver, (sender, *receivers)), lots)
            if self.model.loss or self.model.splits:
                near = [device for device in near if not self.loss_on_the_way(now_us, sender, device)]
            by_loss.setdefault("" if near else OUT_OF_RANGE, []).extend(near or [receiver])
        return left_us, by_loss

    def count_airtime(self, size: int) -> None:
        self.transmissions += 1
        self.transmitted_bytes += size

    def within_reach(
        self, now_us: int, point: Point, group: str, but: Container[str]
    ) -> tuple[list[str], list[float]]:
        """Those of a group in `NEARBY` whom a radio at this point may reach, and how far off each is."""
        assert self.model.radio
        addresses, points_m = self._plane.devices(group, now_us)
        apart_m, on_us = np.abs(points_m - complex(*point)), self.switched_on_us
        near = [
            n for n in (apart_m <= self.model.radio.reach_m).nonzero()[0].tolist() if addresses[n] not in but
        ]
        if on_us:
            near = [n for n in near if addresses[n] not in on_us or now_us in on_us[addresses[n]]]
        return [*map(addresses.__getitem__, near)], apart_m[near].tolist()

    def unfaded(self, devices: list[str], apart_m: list[float], lots: float) -> list[str]:
        """Those of these devices, all within reach, for which one transmission's signal is good enough."""
        if not self._crowding:
            return devices
        draw, chances = self._rng.random, self._crowding.deliveries(apart_m, lots)
        return [device for device, chance in zip(devices, chances, strict=True) if draw() < chance]

    def crowding_at(self, now_us: int, listener: str, beacons_per_s: float) -> float:
        """The channel's load, in lots, around a device within whose reach so many beacons are sent."""
        if not self._crowding:
            return 0
        self._crowding.note_beacons(point := self.locate(listener), beacons_per_s)
        return self._crowding.lots(now_us, point)

    def arrive(self, left_us: int, receiver: str, size: int) -> list[int] | str:
        """When each copy arrives, or how it is lost. For a receiver that `has_line`, call in time order."""
        model = self.model
        received_us = self._queue(self._receiving_until_us, receiver, left_us, size)
        if received_us is None:
            return CONGESTED
        copies = 2 if model.duplicate and self._arrival_rng.random() < model.duplicate else 1
        arrivals_us = sorted(received_us + self._delay_us() for _ in range(copies))
        heard_us = [at_us for at_us in arrivals_us if not self.is_cut_off(receiver, at_us)]
        return heard_us or OUTAGE

    def common_arrival_us(self, left_us: int, devices: Sequence[str]) -> int | None:
        """When a transmission reaches all these devices, if nothing can set one apart."""
        model = self.model
        differs = model.jitter_us or model.duplicate or model.device_bits_per_s
        differs = differs or (model.cloud_bits_per_s and not all(map(is_device, devices)))
        return None if differs or not self.with_outages.isdisjoint(devices) else left_us + model.latency_us

    def has_line(self, address: str) -> bool:
        """Whether its bandwidth is limited."""
        return self._bits_per_s(address) is not None

    def has_signal(self, device: Point) -> bool:
        """Whether the mobile network reaches this point."""
        return not any(device in zone for zone in self.model.dead_zones)

    def is_cut_off(self, address: str, at_us: int) -> bool:
        outages = self._outages.get(address)
        return outages is not None and any(outage.from_us <= at_us < outage.until_us for outage in outages)

    def _leave_sender(self, now_us: int, sender: str, receiver: str, size: int) -> int | str:
        if self.is_cut_off(sender, now_us):
            return OUTAGE
        if blocked := self._blocked_by_place(sender, receiver):
            return blocked
        left_us = self._queue(self._sending_until_us, sender, now_us, size)
        return CONGESTED if left_us is None else left_us

    def _delay_us(self) -> int:
        model = self.model
        return model.latency_us + (self._arrival_rng.randint(0, model.jitter_us) if model.jitter_us else 0)

    def _blocked_by_place(self, sender: str, receiver: str) -> str | None:
        """Dead zones are gaps in the mobile network. They spare direct radio, and wires between servers."""
        radio, ends = self.model.radio, (sender, receiver)
        if radio and self.is_direct(sender, receiver):
            return OUT_OF_RANGE if math.dist(*map(self.locate, ends)) > radio.reach_m else None
        if self.model.dead_zones and not is_nearby(receiver):
            return None if all(self.has_signal(self.locate(e)) for e in ends if is_device(e)) else DEAD_ZONE
        return None

    def _loss_on_air(self, now_us: int, sender: str, receiver: str, apart_m: float, lots: float) -> str:
        if not self.model.radio or apart_m > self.model.radio.reach_m:
            return OUT_OF_RANGE
        return (
            self.loss_on_the_way(now_us, sender, receiver)
            if self.unfaded([receiver], [apart_m], lots)
            else FADED
        )

    def loss_on_the_way(self, now_us: int, sender: str, receiver: str) -> str:
        """How a split or the link's own loss takes a message, or ""."""
        model = self.model
        for split in model.splits:
            if split.from_us <= now_us < split.until_us and self._is_in(split, sender) != self._is_in(
                split, receiver
            ):
                return SPLIT
        if self._spells:
            # One end's spells decide, so that `loss` stays the share of all messages.
            return LOST if self._spells.is_bad(receiver if is_device(receiver) else sender, now_us) else ""
        return LOST if model.loss and self._rng.random() < model.loss else ""

    def _is_in(self, split: Split, address: str) -> bool:
        return is_device(address) and self.locate(address) in split.circle

    def _bits_per_s(self, address: str) -> float | None:
        return self.model.device_bits_per_s if is_device(address) else self.model.cloud_bits_per_s

    def _queue(self, busy_until_us: dict[str, int], address: str, from_us: int, size: int) -> int | None:
        """When the message has passed one end's line, first in, first out; None if the queue is too long."""
        bits_per_s = self._bits_per_s(address)
        if bits_per_s is None:
            return from_us
        begins_us = max(from_us, busy_until_us.get(address, 0))
        if begins_us - from_us > self.model.longest_queue_us:
            return None
        busy_until_us[address] = begins_us + round(size * 8e6 / bits_per_s)
        return busy_until_us[address]


def _standing_for(address: str) -> str:
    """All taxis have the same links, and so have all phones."""
    if address.startswith(TAXI_PREFIX):
        return TAXI_PREFIX
    return PASSENGER_PREFIX if address.startswith(PASSENGER_PREFIX) else address
