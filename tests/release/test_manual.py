"""The programs in the manual and the examples of da6bf6a run as they were written."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.program import PATIENCE_S, environment, forking_python, script

STORED = Path(__file__).with_name("stored-da6bf6a")


def run(program, work):
    programs = work.with_name("bin")
    programs.mkdir(exist_ok=True)
    python = script(programs / "python", forking_python())
    script(programs / "taxibid", python, "-m", "sim")
    interpreter = ["bash", "-euo", "pipefail"] if program.suffix == ".sh" else [python]
    variables = environment(PATH=f"{programs}{os.pathsep}{os.environ['PATH']}")
    done = subprocess.run(
        [*interpreter, "-c", program.read_text()],
        **{"cwd": work, "env": variables, "capture_output": True, "text": True, "timeout": PATIENCE_S},
    )
    assert done.returncode == 0, f"{program.name}\n{done.stderr}"


@pytest.mark.parametrize("page", sorted(page.name for page in (STORED / "manual").iterdir()))
def test_the_examples_of_a_page_run(page, tmp_path):
    work = shutil.copytree(STORED / "manual" / page, tmp_path / "work")
    shutil.copytree(STORED / "examples", work / "examples")
    programs = sorted(work.glob("[0-9].*"))
    assert programs
    for program in programs:
        run(program, work)
    for summary in work.glob("*/summary.json"):
        assert json.loads(summary.read_text())["delivered"] > 0, summary


def test_the_notebook_runs(tmp_path):
    cells = json.loads((STORED / "examples" / "tour.ipynb").read_text())["cells"]
    (work := tmp_path / "work").mkdir()
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    (work / "tour.py").write_text(code)
    run(work / "tour.py", work)
