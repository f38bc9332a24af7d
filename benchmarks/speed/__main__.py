"""python -m benchmarks.speed [PART]... [--south MAP] [--island MAP]"""

import argparse
import importlib.util
import sys

from benchmarks.speed import commands, messages, peers, scale, searches


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description="Speed and scale.")
    parts = {
        "small": lambda: peers.compare(peers.SIZES["small"], given.ridepy_python, given.ridepy_cpu_s),
        "large": lambda: peers.compare(peers.SIZES["large"], given.ridepy_python, given.ridepy_cpu_s),
        "link": messages.real_link,
        "before": lambda: messages.against(given.before),
        "fleet": lambda: scale.fleet(given.south),
        "cold": peers.cold_start,
        "overhead": lambda: commands.overhead_in_sumo(given.south),
        "island": lambda: scale.island(given.island, "graph"),
        "island-sumo": lambda: scale.island(given.island, "sumo"),
        "hour": lambda: peers.beside_insertion(given.hour, given.insertion),
        "saturated": lambda: scale.saturated(given.south, given.trips),
        "area": scale.area,
        "big-map": scale.big_map,
        "hosts": scale.hosts,
        "duration": scale.duration,
        "bid": searches.ten_stops,
        "startup": commands.startup,
        "workers": commands.workers,
    }
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}; by default all")
    parser.add_argument("--south", metavar="MAP", help="south Manhattan, for `overhead` and `fleet`")
    parser.add_argument("--before", metavar="FOLDER", help="an earlier checkout, for `before`")
    parser.add_argument("--island", metavar="MAP", help="all of Manhattan, for `island` and `island-sumo`")
    parser.add_argument("--trips", metavar="FILE", help="a morning's trips on that map, for `saturated`")
    parser.add_argument("--hour", metavar="SCENARIO", help="the Manhattan benchmark's hour, for `hour`")
    parser.add_argument("--insertion", metavar="COMMAND", help="plain insertion on that hour")
    parser.add_argument(
        "--ridepy-python", default=sys.executable, metavar="PYTHON", help="one that has RidePy"
    )
    parser.add_argument(
        "--ridepy-cpu-s", type=float, default=0, metavar="S", help="stop RidePy after this long"
    )
    given = parser.parse_args()
    if unknown := set(given.parts) - parts.keys():
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(parts)}")

    lacks = {}
    if given.ridepy_python == sys.executable and not importlib.util.find_spec("ridepy"):
        lacks |= dict.fromkeys(peers.SIZES, "RidePy; `make benchmark` installs it")
    if not given.south:
        lacks |= dict.fromkeys(("overhead", "fleet"), "--south MAP")
    if not given.before:
        lacks["before"] = "--before FOLDER"
    if not (given.south and given.trips):
        lacks["saturated"] = "--south MAP and --trips FILE"
    if not (given.hour and given.insertion):
        lacks["hour"] = "--hour SCENARIO and --insertion COMMAND"
    if not given.island:
        lacks |= dict.fromkeys(("island", "island-sumo"), "--island MAP")
    for name in given.parts or parts:
        print(f"\n[{name}]", flush=True)
        if name in lacks:
            print(f"Not measured: it needs {lacks[name]}")
        else:
            parts[name]()


main()
