"""The CO2 of a taxi that has no battery."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path

from scenarios.errors import InputError
from scenarios.sumo.programs import environment, first_error, program, require_system_libraries
from sim.features.accounts.settings import CostSettings

PETROL_CLASS, PETROL_G_PER_KM = CostSettings().emission_class, 251
TOWN_SPEED_MS = 8


def usual_g_per_km(emission_class: str) -> float:
    """The petrol car's figure, scaled by how SUMO's models of the two compare at a steady town speed."""
    if emission_class == PETROL_CLASS:
        return PETROL_G_PER_KM
    return PETROL_G_PER_KM * _steady_mg_per_s(emission_class) / _steady_mg_per_s(PETROL_CLASS)


@cache
def _steady_mg_per_s(emission_class: str) -> float:
    point = {"v": TOWN_SPEED_MS, "a": 0, "s": 0}
    bounds = [f"--{axis}-{end}={value}" for axis, value in point.items() for end in ("min", "max")]
    command = [program("emissionsMap"), f"--emission-class={emission_class}", *bounds, "--output=map.csv"]
    with tempfile.TemporaryDirectory(prefix="taxibid-") as folder:
        done = subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True)
        if done.returncode:
            require_system_libraries()
            raise InputError(f"costs.emission_class: {first_error(done.stderr)} Name one of SUMO's.")
        rows = (line.split(";") for line in Path(folder, "map.csv").read_text().splitlines())
    return next(float(amount) for *_, gas, amount in rows if gas == "CO2")
