"""What SUMO is started with: the map, the fleet's vehicle type, the background and the outputs."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.sumo.paths import SumoPaths
from scenarios.traffic.options import BackgroundTraffic
from sim.worlds.sumo.session import SumoSession
from sim.worlds.sumo.vehicle import DECELERATION_MS2

ALWAYS = {"step-length": "1", "no-step-log": "true", "no-warnings": "true"}
ALWAYS |= {"xml-validation": "never", "xml-validation.net": "never"}
IN_GUI = {"start": "true", "quit-on-end": "true", "delay": "50", "window-size": "1200,850"}


def top_speed_ms(settings: Settings, road_map: RoadMap) -> float:
    return float(road_map.speed_limit_ms[: road_map.usable_edges].max()) * settings.fleet.speed_factor


def taxi_attributes(settings: Settings, road_map: RoadMap) -> str:
    """The attributes of the taxis' `vType`: no dawdling, and no spread of speeds between vehicles."""
    return (
        f'vClass="taxi" sigma="0" speedDev="0" speedFactor="{settings.fleet.speed_factor}" '
        f'maxSpeed="{top_speed_ms(settings, road_map)}" decel="{DECELERATION_MS2}"'
    )


class Launch:
    """The options and files with which SUMO is started."""

    def __init__(self, settings: Settings, road_map: RoadMap, folder: Path, gui: bool) -> None:
        self.background = BackgroundTraffic(settings)
        self._paths, self._log, self._gui = SumoPaths(), folder / "sumo.log", gui
        plain = self._paths.plain
        self.options = ALWAYS | {
            "net-file": plain(road_map.net_file),
            "seed": str(settings.seed),
            "time-to-teleport": str(settings.sumo.teleport_after_s or -1),
        }
        with self._cleared_on_failure():
            self.options |= self.background.sumo_options(road_map, folder, self._paths)
        if settings.sumo.outputs:
            for output, name in (("stop-output", "sumo-stops.xml"), ("tripinfo-output", "sumo-tripinfo.xml")):
                self.options |= {output: plain(folder / name), f"{output}.write-unfinished": "true"}
        if gui:
            self.options |= IN_GUI | {"gui-settings-file": plain(Path(__file__).with_name("view.xml"))}

    def start(self, fleet_elements: Iterable[str]) -> SumoSession:
        """Start SUMO, with the fleet's elements in an additional file apart from the user's."""
        with self._cleared_on_failure():
            with (path := self._paths.folder / "fleet.add.xml").open("w", encoding="utf-8") as file:
                file.writelines(["<additional>\n", *fleet_elements, "</additional>\n"])
            files = ",".join(filter(None, (self.options.get("additional-files"), str(path))))
            options = self.options | {"additional-files": files}
            words = [word for name, value in options.items() for word in (f"--{name}", value)]
            return SumoSession(words, self._log, self._gui, self._paths)

    @contextmanager
    def _cleared_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._paths.close()
            raise
