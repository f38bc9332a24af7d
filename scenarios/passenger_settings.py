"""What passengers ask for, and how they behave."""

from pydantic import Field

from scenarios.section import Seconds, Section, Share


class PassengerSettings(Section):
    wait_limit_s: Seconds = 600
    """The waiting limit of Eq. 2."""
    max_detour: float = Field(default=0.5, ge=0, le=100)
    """The detour magnification: a ride may be this share longer than the direct route."""
    patience_s: Seconds | None = None
    """A passenger with no taxi this long after asking gives up."""
    override_rate: Share = 0
    """The chance of overriding each offer."""
    answer_s: Seconds = 0
    """How long a passenger takes to answer an offer."""
    cancel_rate: Share = 0
    """The share who cancel at a random time within their waiting limit, unless collected first."""
