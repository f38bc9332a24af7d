import re
import sys
from types import ModuleType

import pytest

from scenarios import features
from tests.support.program import ROOT
from tests.support.town import ride, run_town


@pytest.fixture
def homing(monkeypatch):
    """The part that docs/development.md shows."""
    (code,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs" / "development.md").read_text(), re.DOTALL)
    module = ModuleType("agents.features.homing")
    module.__spec__ = sys.modules[__name__].__spec__
    exec(code, vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setattr(features, "FEATURES", (*features.FEATURES, "homing"))
    features.provided.cache_clear()
    yield
    features.provided.cache_clear()


def test_a_part_needs_only_its_module_and_its_name_in_the_list(homing, tmp_path):
    """The taxi stands where ann got on, and is back there for bob."""
    rides = [ride("ann", 1, "a0b0", "d0e0"), ride("bob", 300, "a0b0", "b0c0")]
    assert list(run_town(tmp_path, {"t": "a0b0"}, rides).requests.wait_s) == [0, 0]
