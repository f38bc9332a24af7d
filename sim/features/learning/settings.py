"""The settings of taxis that learn. docs/how-to/learning.md explains them."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from scenarios.settings.parts import Part, one_of
from scenarios.settings.section import LONGEST_S, Section

if TYPE_CHECKING:
    from scenarios.settings.run import Settings


class LearningSettings(Section):
    policy: Annotated[Part | None, one_of()] = None
    """A trained policy: a plug-in that turns a taxi's observation into its action."""
    observation: Annotated[Part | None, one_of()] = None
    """A plug-in that makes a learner's observation, in place of the usual one."""
    step_s: int = Field(default=30, ge=1, le=LONGEST_S)
    """The time between a learner's actions."""
    share: float = Field(default=1, gt=0, le=1)
    """The share of the taxis that are learners. The others keep the scenario's policy."""
    cell_m: float = Field(default=500, ge=50, le=100_000)
    """The side of the square cells in which a learner counts requests and taxis, and by which it steers."""


SECTIONS = {"learning": LearningSettings}


def without_effect(given: Mapping[str, Any], settings: "Settings") -> Iterator[str]:
    for name in (learning := settings.section(LearningSettings)).model_dump(exclude_defaults=True):
        if f"learning.{name}" in given and not learning.policy:
            yield f"learning.{name} has no effect without learning.policy"
