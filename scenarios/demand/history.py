"""The trips of earlier days, at the hours of the run. They are read as the run's own demand is."""

from dataclasses import replace

from scenarios.cache import file_digest
from scenarios.demand.trips import Demand
from scenarios.errors import InputError
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.units import clock_text

BEYOND_THE_END_S = 1800
S_PER_DAY = 86_400


def load_history(settings: Settings, road_map: RoadMap, today: Demand) -> list[Demand]:
    """A day for each file of `demand.history`: its first, from the run's time of day."""
    if not settings.demand.history:
        return []
    from scenarios.demand.file_trips import file_demand  # Its libraries take a while to import.

    own = settings.demand.file
    start = _as_text(today.start_s) if own else settings.demand.start
    wanted = settings.demand.model_copy(update={"start": start})
    longer = settings.model_copy(
        update={"demand": wanted, "duration_s": settings.duration_s + BEYOND_THE_END_S}
    )
    days = []
    for path in settings.demand.history:
        if own and file_digest(path) == file_digest(own):
            raise InputError(
                f"demand.history: {path} holds the run's own requests, which nobody may know in advance; "
                "give the trips of other days"
            )
        try:
            day = file_demand(path, longer, road_map)
        except InputError as error:
            raise InputError(f"demand.history: {error}") from None
        days.append(replace(day, warnings=tuple(f"demand.history: {each}" for each in day.warnings)))
    return days


def _as_text(start_s: float) -> str:
    """Every kind of clock can read a time of day."""
    return clock_text(start_s) if 0 <= start_s < S_PER_DAY and not start_s % 1 else f"{start_s:.6f}"
