"""How a run shows itself in a notebook."""

from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sim.metrics.showing import cut_off_note, heading_of, lines_of
from sim.results.metric import Summary

if TYPE_CHECKING:
    from sim.drawing import Picture

FRAME_HEIGHT_PX = 760


@dataclass(frozen=True)
class Replay:
    """A run's report. It is stored in the notebook, and needs no server."""

    page: str = field(repr=False)

    def _repr_html_(self) -> str:
        return framed(self.page, "The run's replay")


def framed(page: str, title: str) -> str:
    """The page in a frame, which keeps its styles and scripts apart from the notebook's."""
    style = f"width: 100%; height: {FRAME_HEIGHT_PX}px; border: 1px solid #ccd"
    return f'<iframe title="{escape(title)}" style="{style}" srcdoc="{escape(page)}"></iframe>'


def summary_html(summary: Summary) -> str:
    """The figures that `taxibid run` prints, with their groups side by side."""
    tables = []
    for heading, lines in lines_of(summary).items():
        rows = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in line)}</tr>" for line in lines)
        tables.append(f'<table style="margin: 0"><tr><th colspan="3">{heading}</th></tr>{rows}</table>')
    note = cut_off_note(summary)
    return (
        f"<p><b>{escape(', '.join(heading_of(summary)))}</b></p>"
        + (f"<p>Note: {escape(note)}.</p>" if note else "")
        + f'<div style="display: flex; flex-wrap: wrap; gap: 1em; align-items: start">{"".join(tables)}</div>'
    )


def run_figure(summary: Summary, requests: pd.DataFrame) -> "Picture":
    """How many riders wait and ride over time, and how long they all waited."""
    from sim.drawing import COLOURS, Picture, house_style  # matplotlib takes a while to import.

    end_s = float(summary["simulated_s"] or 0)
    asked = requests[requests.status != "rejected"]
    ready_s = asked.earliest_pickup_s.fillna(asked.request_s)
    asked, ready_s = asked[ready_s <= end_s], ready_s[ready_s <= end_s]
    waited_until_s = asked.pickup_s.fillna(asked.left_s).fillna(end_s).clip(lower=ready_s)
    collected = asked[asked.pickup_s.notna()]
    spans = {
        "Waiting": (ready_s, waited_until_s),
        "Riding": (collected.pickup_s, collected.dropoff_s.fillna(collected.left_s).fillna(end_s)),
    }
    with house_style():
        figure = Picture((8, 3), layout="constrained")
        figure.suptitle(", ".join(heading_of(summary)), fontsize=10)
        over_time, waits = figure.subplots(1, 2)
        times_s = np.linspace(0, end_s, 400, endpoint=False)
        for (label, ends_s), colour in zip(spans.items(), COLOURS, strict=False):
            begun, ended = (np.searchsorted(np.sort(each), times_s, "right") for each in ends_s)
            over_time.plot(times_s, begun - ended, color=colour, label=label)
        over_time.set(xlabel="Time, s", ylabel="Riders")
        over_time.legend(frameon=False)
        waits.hist(waited_until_s - ready_s, bins=20, color=COLOURS[0])
        waits.set(xlabel="Wait, served or not, s", ylabel="Riders")
    return figure
