"""What makes the suite quick: work that is done once for all workers, and the option --fast."""

import functools
import gc
import os
import shutil
import subprocess
import threading
from pathlib import Path

import pytest

from tests.support.program import SHARED_FORKS, forking_python

MOST_FAST_REQUESTS = 12
SLOW_FIXTURES = {"browser", "shared_data"}


@pytest.fixture(scope="module")
def browser(pytestconfig):
    sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    is_firefox = pytestconfig.getoption("firefox")
    names = ("firefox", "firefox-esr") if is_firefox else ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip(f"no {names[0]} on the PATH")
    with sync_api.sync_playwright() as playwright:
        if is_firefox:  # This channel drives an ordinary Firefox, by WebDriver BiDi.
            yield playwright.firefox.launch(executable_path=program, channel="moz-firefox")
        else:
            yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


def pytest_addoption(parser):
    parser.addoption("--firefox", action="store_true", help="open the pages in Firefox, and not in Chromium")
    parser.addoption(
        "--fast",
        action="store_true",
        help="skip each test once it does something slow; docs/development.md has the rule",
    )


def pytest_configure(config):
    gc.set_threshold(50_000)
    if config.getoption("numprocesses", None) and not config.getoption("fast"):
        os.environ[SHARED_FORKS] = str(forking_python())


def pytest_collection_finish(session):
    if SHARED_FORKS in os.environ:
        # The fork server answers once it has compiled the numba kernels, which the workers then only load.
        subprocess.run([forking_python(), "-c", ""], check=False)
    if session.config.getoption("fast"):
        _skip_what_is_slow(session.items)
    gc.freeze()  # A study collects garbage after each run, and need not go through all that was imported.


def _skip_what_is_slow(tests):
    from matplotlib.figure import Figure

    from sim.model import TaxiModel
    from sim.worlds.sumo.session import SumoSession

    def is_not_netconvert(process, args, *more, **options):
        return Path(args[0]).stem != "netconvert"  # It builds the tests' small maps.

    def is_large(model):
        if large := len(model.inputs.demand.trips) > MOST_FAST_REQUESTS:
            model.close()
        return large

    _skip_on(SumoSession, "__init__", lambda *arguments, **options: True, "starts SUMO")
    _skip_on(Figure, "__init__", lambda *arguments, **options: True, "draws a figure")
    _skip_on(subprocess.Popen, "__init__", is_not_netconvert, "starts a process")
    _skip_on(TaxiModel, "play_second", is_large, f"runs more than {MOST_FAST_REQUESTS} requests")
    for test in tests:
        for name in SLOW_FIXTURES.intersection(test.fixturenames):
            test.add_marker(pytest.mark.skip(f"it uses the fixture {name}"))


def _skip_on(owner, name, is_slow, reason):
    method = getattr(owner, name)

    @functools.wraps(method)
    def guarded(*arguments, **options):
        if threading.current_thread() is threading.main_thread() and is_slow(*arguments, **options):
            pytest.skip(f"it {reason}")
        return method(*arguments, **options)

    setattr(owner, name, guarded)
