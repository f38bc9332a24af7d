"""What the terminal shows of a run and of a study."""

import shutil

import pytest

import sim
from sim.cli.printing import print_summary
from sim.cli.study_printing import print_study
from sim.study.design.loading import load_study
from tests.support.program import ROOT
from tests.support.town import ride, run_town

STORED = ROOT / "tests" / "release" / "stored"


def printed(capsys):
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 100
    return [" ".join(line.split()) for line in lines if line.strip()]


def test_a_run_leads_with_kept_and_says_whom_its_means_leave_out(tmp_path, capsys):
    """At the end, ann is delivered, bob has waited too long for a taxi, and cy is aboard."""
    rides = [
        ride("ann", 0, "b0c0", "c0d0"),
        ride("bob", 1, "i2j2", "j2j1", wait_limit_s=5),
        ride("cy", 50, "d0e0", "i0j0"),
    ]
    print_summary(run_town(tmp_path, {"t1": "a0b0"}, rides, {"duration_s": 80}).summary)
    lines = printed(capsys)
    assert lines[2] == "Since asking kept 50.0% leaves out 1"
    assert "Delivered mean wait 10.0 s leaves out 2" in lines
    assert "mean time to assignment 0.0 s leaves out 1" in lines
    assert "limits at dispatch broken 0.0% leaves out 1" in lines
    assert "Note: the run was cut off with 2 of its 3 requests still open." in " ".join(lines)

    print_summary(run_town(tmp_path, {"t1": "a0b0"}, rides[:1], {"duration_s": 80}).summary)
    assert not any("leaves out" in line or "cut off" in line for line in printed(capsys))


@pytest.mark.filterwarnings("ignore")
def test_a_wide_study_goes_on_below_and_one_of_older_code_has_no_kept_rate(tmp_path, capsys):
    folder, study = shutil.copytree(STORED / "sharing", tmp_path / "out"), tmp_path / "sharing.toml"
    study.write_text((STORED / "sharing.toml").read_text().replace("metrics =", "# metrics ="))
    with pytest.warns(UserWarning, match="4 of the runs in .* have other settings or seeds"):
        print_study(sim.sweep(study, out=folder, collect=True, seeds=1))
    lines = printed(capsys)
    means = lines[lines.index("Means") : next(n for n, line in enumerate(lines) if line.startswith("Paired"))]
    first, second = (line for line in means if line.startswith("alone, fleet.size=2"))
    assert first.split()[2:4] == ["–", "2.00"] and len(f"{first} {second}".split()) == 2 * 2 + 7


@pytest.mark.parametrize("name", ["architectures", "market", "operations", "paper", "policies"])
def test_the_bundled_studies_lead_with_kept(name):
    assert {experiment.metrics[0] for experiment in load_study(name, quick=True).experiments} == {"kept_rate"}
