"""Runs and studies show themselves in a notebook."""

import html
import re

import matplotlib
import nbformat
import pytest
from nbclient import NotebookClient

import sim
from tests.support.program import PATIENCE_S, ROOT, environment
from tests.support.town import ride, run_town


def test_the_tour_runs_in_a_real_kernel_and_shows_everything(tmp_path, browser):
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    client = NotebookClient(notebook, timeout=PATIENCE_S, resources={"metadata": {"path": tmp_path}})
    client.execute(env=environment())
    shown = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    summary, figure, replay, study, differences, tradeoff, messages = (o.data for o in shown if "data" in o)
    assert "riders kept" in summary["text/html"] and "tiny: policy best" in summary["text/html"]
    assert "image/png" in figure and "image/png" in tradeoff
    assert "Paired differences from central" in html.unescape(study["text/html"])
    assert "peer" in differences["text/plain"] and "call" in messages["text/plain"]
    assert any(re.match(r"Request r\d+: delivered", output.get("text", "")) for output in shown)

    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.set_content(replay["text/html"])
    page.frame_locator("iframe").get_by_text("Kept").first.wait_for()
    assert errors == []


def test_a_runs_figure_counts_who_waits_and_rides(tmp_path):
    """ann waits 10 s and rides on, and bob is never collected."""
    rides = [ride("ann", 0, "b0c0", "i0j0"), ride("bob", 5, "i2j2", "j2j1", wait_limit_s=5)]
    run = run_town(tmp_path, {"t1": "a0b0"}, rides, {"duration_s": 40})
    with matplotlib.rc_context({"font.size": 14}):
        over_time, waits = run.figure().axes
    waiting, riding = ([line.get_ydata()[10 * at_s] for at_s in (2, 7, 20)] for line in over_time.lines)
    assert (waiting, riding) == ([1, 2, 1], [0, 0, 1])
    first, *_, last = waits.patches
    assert (first.get_x(), last.get_x() + last.get_width()) == pytest.approx((10, 35))
    assert waits.xaxis.label.get_fontsize() == 14


def test_a_stored_run_of_the_release_shows_itself():
    run = sim.load(ROOT / "tests" / "release" / "stored" / "paper-sumo")
    assert "mean wait" in run._repr_html_() and run.figure().axes and "<canvas" in run.replay().page
