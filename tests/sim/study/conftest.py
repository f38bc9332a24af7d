import pandas as pd
import pytest

STUDY = """
scenario = "tiny"
seeds = 3
metrics = ["delivered"]  # Drawing a panel takes longer than a run.
settings = { world = "graph", duration_s = 300, demand.count = 16 }
variants = { solo = { policy = "solo" }, paper = { policy = "paper" } }
grid = { fleet.size = [3, 6] }
"""
MEASURED = ["wall_s", "world_s", "cloud_cpu_s", "taxi_cpu_s", "cloud_cpu_ms_per_request"]


@pytest.fixture
def study(tmp_path):
    """Twelve short runs, in study.toml."""
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


@pytest.fixture
def figures_in():
    """A study folder's table of runs, without what depends on the machine."""
    return lambda folder: pd.read_parquet(folder / "runs.parquet").drop(columns=MEASURED)
