"""The lock step between the broker and a node, which is a socket with a group of agents behind it."""

from msgspec import Struct

from broker.port import Command, Signal
from broker.records import Decision
from broker.values import Amount, Reading


class Letter(Struct, frozen=True, gc=False, array_like=True):
    """One encoded message, for one receiver or many."""

    sender: str
    receivers: tuple[str, ...]
    body: bytes


class Turn(Struct, tag_field="frame", tag="turn"):
    """What happens to a node's agents at one instant: signals, or letters, or alarms."""

    now_us: int
    readings: dict[str, Reading] = {}
    """For each taxi that this turn wakes."""
    signals: list[tuple[str, Signal]] = []
    letters: list[Letter] = []
    alarms: list[tuple[str, str]] = []


class Reply(Struct, tag_field="frame", tag="reply", omit_defaults=True):
    """What they did about it. Each entry begins with the address of the agent that acted."""

    letters: list[Letter] = []
    commands: list[tuple[str, Command]] = []
    alarms: list[tuple[str, str, Amount | None]] = []
    """Name and time. Setting a name again moves its alarm, and None clears it."""
    decisions: list[tuple[str, Decision]] = []
    tallies: list[tuple[str, str, Amount]] = []
    """Name and amount of something to count, such as `work`."""
    cpu_s: float = 0.0
