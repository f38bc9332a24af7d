"""The settings of costs and emissions. docs/how-to/operations.md gives the defaults' sources."""

from typing import Annotated

from pydantic import Field

from scenarios.settings.operations import Money
from scenarios.settings.section import Section


class CostSettings(Section):
    per_km: Money = 0.42
    """What each kilometre costs the operator. Costs and CO2 are reported with fares, or if one is changed."""
    per_taxi_hour: Money = 0
    """What each taxi costs in an hour on duty, driving or not."""
    co2_g_per_km: Annotated[float, Field(ge=0, le=1e6)] | None = None
    """With `none`, it follows from `costs.emission_class`, and is 0 with a battery."""
    emission_class: Annotated[str, Field(pattern=r"^[\w/.+-]+$")] = "HBEFA4/PC_petrol_Euro-6d"
    """SUMO's emission class of taxis that have no battery."""


SECTIONS = {"costs": CostSettings}
