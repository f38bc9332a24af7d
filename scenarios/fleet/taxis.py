"""The taxis of a run, whatever their source."""

from dataclasses import dataclass, field

from scenarios.files.unused import Findings
from scenarios.units import to_us

NO_END_US = 2**56


@dataclass(frozen=True, slots=True)
class TaxiSpec:
    """A taxi, and the place on a usable edge where it is parked at second 0. None is the usual value."""

    id: str
    edge: str
    pos_cm: int
    seats: int
    operator: str = ""
    """With none, taxis are dealt out by the operators' shares."""
    from_s: float = 0
    until_s: float | None = None
    """Its hours on duty, in seconds of the run. One that was off duty before the run began has 0 for both."""
    cost_per_km: float | None = None
    strategy: float | str | None = None
    """A factor on its true cost, or a plug-in as `file.py:name` with the file's whole path."""
    battery_kwh: float | None = None
    start_charge: float | None = None
    """The share of its battery that is full at second 0."""
    steps_per_s: float | None = None
    group: str = ""

    @property
    def hours_us(self) -> tuple[int, int] | None:
        """When its shift begins and ends. None if it is always on duty."""
        if not self.from_s and self.until_s is None:
            return None
        return to_us(self.from_s), NO_END_US if self.until_s is None else to_us(self.until_s)


@dataclass
class Fleet:
    """The taxis, and how their file was understood."""

    taxis: list[TaxiSpec] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)
