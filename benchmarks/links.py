"""Whether each link preset reproduces its source, as a run's link delivers it. See docs/reference/network.md.

python -m benchmarks.links ROUND_TRIPS.csv DELIVERY.csv

The first table has `run,sent_ms,rtt_ms`, with runs named `urban...` and `rural...`. The second has
`distance_m` and the columns of `CURVES`. Each preset's parameters are also fitted anew, and printed.
"""

import random
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import cast

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

from broker.network.cellular import PROFILES
from broker.network.link import Link, LinkModel, Plane
from broker.network.profile_fit import Drive, figures_of, fit_profile, interval_of, probe
from broker.network.radio import FADING_RADIOS, Fading

CURVES = {
    "802.11p": "p80211_light",
    "802.11p-busy": "p80211_busy",
    "c-v2x": "cv2x_light",
    "c-v2x-busy": "cv2x_busy",
}


def drives_of(round_trips: Path, preset: str) -> list[Drive]:
    table = pd.read_csv(round_trips)
    runs = table[table["run"].str.startswith(preset.removeprefix("5g-"))].groupby("run")
    return [(run["sent_ms"].to_numpy(float), run["rtt_ms"].to_numpy(float)) for _, run in runs]


def cellular_table(round_trips: Path, probes: int) -> pd.DataFrame:
    """A preset is probed as often as its source was."""
    rows = {}
    for preset, profile in PROFILES.items():
        source = drives_of(round_trips, preset)
        for name, drives in (("source", source), ("preset", [probe(profile, interval_of(source), probes)])):
            median_ms, p99_ms, slow_share, stalls_ms = figures_of(drives)
            rows[preset, name] = {
                "median_ms": median_ms,
                "p99_ms": p99_ms,
                "slow_percent": 100 * slow_share,
                "stalls": len(stalls_ms),
                "median_stall_ms": np.median(stalls_ms),
                "mean_stall_ms": stalls_ms.mean(),
                "p99_stall_ms": np.percentile(stalls_ms, 99),
            }
    return pd.DataFrame(rows).T


def delivered_share(radio: Fading, distance_m: float, messages: int) -> float:
    plane = SimpleNamespace(locate={"taxi:a": (0, 0), "taxi:b": (distance_m, 0)}.get)
    link = Link(LinkModel(radio=radio), random.Random(round(distance_m)), cast(Plane, plane))
    return (
        sum("" in link.transmit(2_000_000 * n, "taxi:a", ["taxi:b"], 190)[1] for n in range(messages))
        / messages
    )


def radio_table(delivery: Path, messages: int) -> pd.DataFrame:
    """The percentage delivered at each distance."""
    source, rows = pd.read_csv(delivery, index_col="distance_m"), {}
    for preset, column in CURVES.items():
        rows[preset, "source"] = source[column].tolist()
        rows[preset, "preset"] = [delivered_share(FADING_RADIOS[preset], d, messages) for d in source.index]
    return 100 * pd.DataFrame(rows, source.index).T


def fit_radio(shares: "pd.Series[float]") -> list[float]:
    def curve(
        distances_m: list[float], best: float, decline_m: float, edge_m: float, steep: float
    ) -> list[float]:
        return [*map(Fading(best, decline_m, edge_m, steep, 0).delivery, distances_m)]

    bounds = [0, 50, 50, 1], [1, 1e5, 2000, 30]
    return [*curve_fit(curve, shares.index, shares, [0.98, 1500, 400, 6], bounds=bounds)[0].round(3).tolist()]


def main(round_trips: Path, delivery: Path) -> None:
    print(cellular_table(round_trips, 500_000).round(1).to_string(), end="\n\n")
    radios = radio_table(delivery, 20_000)
    gaps = (radios.xs("source", level=1) - radios.xs("preset", level=1)).abs().max(axis=1)
    print(
        radios.iloc[:, ::4].round(1).to_string(), "\nLargest gap at any distance:", gaps.round(1).to_string()
    )
    for preset in PROFILES:
        print(preset, fit_profile(drives_of(round_trips, preset)))
    for preset, column in CURVES.items():
        print(preset, fit_radio(pd.read_csv(delivery, index_col="distance_m")[column]))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
