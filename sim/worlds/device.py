"""The seam through which a feature meters the vehicles, or acts on them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from broker.alarms import NEVER
from broker.protocol.port import TaxiCommand
from broker.protocol.records import Record
from broker.protocol.values import Reading
from sim.worlds.world import SendSignal, World


class Vehicles(NamedTuple):
    """What a device is fitted to: the taxis by their addresses, and the ways to reach them and the trace."""

    taxis: Sequence[str]
    world: World
    signal: SendSignal
    record: Callable[[str, Record], None]


class Device:
    """Equipment that every vehicle has, such as a meter. By default it does nothing."""

    def next_event_us(self) -> int:
        return NEVER

    def advance(self, now_us: int) -> None:
        """Move to this time, after the world has."""

    def add_to(self, taxi: str, reading: Reading) -> Reading:
        """The reading as the taxi gets it."""
        return reading

    def obey(self, taxi: str, command: TaxiCommand, is_free: bool) -> bool:
        """Carry out an allowed command for this device, or give False. A free taxi has no booking."""
        return False

    def holds(self, taxi: str) -> bool:
        """Whether the vehicle cannot drive off now."""
        return False

    def has_disabled(self, taxi: str) -> bool:
        """Whether the vehicle has stopped for good, so that no breakdown or repair befalls it."""
        return False

    def finish(self, taxi: str) -> None:
        """Record its last readings of a vehicle, as the run ends."""
