"""Who was served, by their trip's length and by where it began. A count hides who is turned away."""

import numpy as np
import pandas as pd

from sim.results.streets import MapDrawing

GROUPS = 5


def served_by_length(requests: pd.DataFrame) -> pd.DataFrame:
    """The requests in five equal groups, from the shortest direct distance to the longest."""
    asked = _possible(requests).sort_values("direct_m", kind="stable")
    table = _shares(asked, np.arange(len(asked)) * GROUPS // max(len(asked), 1))
    return table.assign(longest_m=asked.direct_m.to_numpy()[table.requests.cumsum() - 1])


def served_by_area(requests: pd.DataFrame, streets: MapDrawing) -> pd.DataFrame:
    """The map in five strips of equal street length across its long axis, from the south or the west."""
    first, asked = streets.first_point, _possible(requests)
    middles_m = np.add.reduceat(streets.points_m.astype(float), first[:-1]) / np.diff(first)[:, None]
    axis = np.linalg.eigh(np.cov(middles_m.T))[1][:, -1]
    order = np.argsort(middles_m @ (axis * np.sign(axis[abs(axis).argmax()])), kind="stable")
    lengths_cm = streets.length_cm[order].astype(float)
    strips = np.empty(len(order), int)
    strips[order] = np.minimum(
        (lengths_cm.cumsum() - lengths_cm / 2) * GROUPS // lengths_cm.sum(), GROUPS - 1
    )
    return _shares(asked, pd.Series(strips, streets.edge_ids)[asked.origin_edge].to_numpy())


def _possible(requests: pd.DataFrame) -> pd.DataFrame:
    return requests[requests.status != "rejected"]


def _shares(asked: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
    is_delivered = (asked.status == "delivered").groupby(groups + 1)
    table = pd.DataFrame({"requests": is_delivered.size(), "delivered": is_delivered.sum()})
    return table.assign(served_rate=table.delivered / table.requests).rename_axis("group")
