"""Background traffic: cars at a chosen level, a route file, or a `.sumocfg`'s own."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.sumo_time import sumo_seconds
from scenarios.maps.road_map import RoadMap
from scenarios.maps.sumo_config import SumoConfig
from scenarios.settings.baselines import dispatcher_of
from scenarios.settings.run import Settings
from scenarios.streams import stream
from scenarios.sumo.paths import MISREAD, SumoPaths
from scenarios.traffic.adapted_files import FileAdapter
from scenarios.traffic.closures import Closure
from scenarios.traffic.route_files import RouteSurvey, require_route_file


class BackgroundTraffic:
    """All that SUMO simulates besides the fleet. SUMO's time `begin_s` is second 0 of the run."""

    def __init__(self, settings: Settings) -> None:
        self._settings, wanted = settings, settings.traffic
        self._sumo_dispatches = bool(dispatcher_of(settings))
        self.config = config = SumoConfig.of_map(settings.map)
        self.route_files = config.route_files + ([wanted.file] if wanted.file else [])
        self.begin_s = int(config.begin_s) if wanted.begin_s is None else wanted.begin_s

    @cached_property
    def survey(self) -> RouteSurvey:
        survey = RouteSurvey()
        for path in self.route_files + self.config.additional_files:
            survey.add(path, is_additional=path not in self.route_files)
        return survey

    @cached_property
    def closures(self) -> list[Closure]:
        """Those that fall within the run."""
        settings = self._settings
        end_s = self.begin_s + settings.duration_s + settings.drain * settings.drain_limit_s
        return [c for c in self.survey.closures if c.begin_s <= end_s and c.end_s > self.begin_s]

    def sumo_options(self, road_map: RoadMap, folder: Path, paths: SumoPaths) -> dict[str, str]:
        """The cars of `traffic.level` are written to `folder`."""
        options, offset_s = dict(self.config.options), 0.0
        if self._sumo_dispatches:
            offset_s = max(0, sumo_seconds(options.pop("random-depart-offset", "0")))
        if self.route_files and (offset_s or not self.survey.is_sorted):
            options["route-steps"] = "0"  # Otherwise SUMO drops the vehicles that are out of order.
        rng = stream(self._settings.seed, "depart offsets")
        adaptation = FileAdapter(paths, self.survey.types, self._sumo_dispatches, offset_s, rng)
        routes, additionals = (
            [adaptation.copy_of(path) if offset_s or self._needs_copy(path) else path for path in files]
            for files in (self.route_files, self.config.additional_files)
        )
        if self._settings.traffic.cars_per_km:
            from scenarios.traffic.background_cars import write_cars  # SciPy takes a while to import.

            routes.append(folder / "background.rou.xml")
            closed = {edge for closure in self.closures for edge in closure.touched_edges}
            write_cars(routes[-1], self._settings, road_map, self.begin_s, closed)
        for name, files in (("route-files", routes), ("additional-files", additionals)):
            if files:
                options[name] = ",".join(map(paths.plain, files))
        if self.begin_s:
            options["begin"] = str(self.begin_s)
        return options

    def warnings(self) -> Iterator[str]:
        """What a user should know. Traffic that was asked for and cannot run is an error."""
        config, wanted, name = self.config, self._settings.traffic, Path(self._settings.map or "").name
        if self._settings.world == "graph":
            if wanted.file or wanted.cars_per_km:
                raise InputError(
                    "world=graph has no other vehicles; use world=sumo, or remove traffic.level and "
                    "traffic.file"
                )
            if config.route_files or config.additional_files:
                yield (
                    f"world=graph uses only the network of {name}, without its traffic, closures, speed "
                    "signs and persons"
                )
            return
        if wanted.file:
            require_route_file(wanted.file)
        if config.left_out:
            yield f"these options of {name} are not applied: {', '.join(config.left_out)}"
        if steering := sorted(self.survey.steering):
            yield f"the {', '.join(steering)} of {name} steers its own traffic, and not the fleet"
        yield from self.survey.ignored
        yield from self._taxi_warnings()
        yield from self._departure_warnings()

    def _needs_copy(self, path: Path) -> bool:
        survey = self.survey
        has_taxis = path in survey.files_with_taxis or path in survey.taxi_rides
        # Through a link under another name, SUMO would not find the files beside it.
        is_renamed = MISREAD.search(path.name) is not None
        return path in survey.steering_files or (has_taxis and self._sumo_dispatches) or is_renamed

    def _taxi_warnings(self) -> Iterator[str]:
        demand_file = self._settings.demand.file
        for path, count in self.survey.taxi_rides.items():
            if not (demand_file and demand_file.samefile(path)):
                riders = "1 taxi rider" if count == 1 else f"{count:,} taxi riders or flows of them"
                yield (
                    f"{path.name} is background traffic, so the requests leave out its {riders}; "
                    f"to serve them, add --demand {path}"
                )
        for path in sorted(self.survey.files_with_taxis):
            fate = "drive as plain cars" if self._sumo_dispatches else "carry only the background's persons"
            yield f"the taxis of {path.name} are no part of the fleet, and {fate}; see fleet.file"

    def _departure_warnings(self) -> Iterator[str]:
        departures_s, end_s = self.survey.departures_s, self.begin_s + self._settings.duration_s
        in_time = any(first_s < end_s and last_s >= self.begin_s for first_s, last_s in departures_s)
        if self.route_files and not departures_s:
            yield "the background traffic's route files hold no vehicles"
        elif departures_s and not in_time:
            yield (
                f"no background vehicle departs in the run, which is SUMO's seconds {self.begin_s} to "
                f"{end_s:g}; the first departs at {min(departures_s)[0]:g}. Set traffic.begin_s"
            )


def background_files(settings: Settings) -> list[Path]:
    background = BackgroundTraffic(settings)
    return background.route_files + background.config.additional_files if settings.world == "sumo" else []


def traffic_warnings(settings: Settings) -> list[str]:
    return list(BackgroundTraffic(settings).warnings())


def unused_options(settings: Settings) -> list[str]:
    """A note on those of a `.sumocfg`, unless a warning has named them."""
    config = SumoConfig.of_map(settings.map)
    names = config.unused + ([*config.options, *config.left_out] if settings.world == "graph" else [])
    return [f"not used in {Path(str(settings.map)).name}: {', '.join(names)}"] if names else []
