"""Runs scenarios and shows their results. docs/how-to/python.md describes this public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.errors import InputError, PluginError, RunError, SetupError
    from sim import envs
    from sim.fault_check.checking import StressResult, stress
    from sim.model import TaxiModel
    from sim.result import Result, load
    from sim.runner import run
    from sim.study.result import StudyResult
    from sim.study.sweeping import sweep

__all__ = [
    "InputError",
    "PluginError",
    "Result",
    "RunError",
    "SetupError",
    "StressResult",
    "StudyResult",
    "TaxiModel",
    "envs",
    "load",
    "run",
    "stress",
    "sweep",
]

# Imported on first use: Mesa alone takes over a second, which `taxibid --help` should not pay.
_HOMES = {
    "InputError": "scenarios.errors",
    "PluginError": "scenarios.errors",
    "Result": "sim.result",
    "RunError": "scenarios.errors",
    "SetupError": "scenarios.errors",
    "StressResult": "sim.fault_check.checking",
    "StudyResult": "sim.study.result",
    "TaxiModel": "sim.model",
    "load": "sim.result",
    "run": "sim.runner",
    "stress": "sim.fault_check.checking",
    "sweep": "sim.study.sweeping",
}


def __getattr__(name: str) -> Any:
    if name == "envs":
        return import_module("sim.envs")
    if name not in _HOMES:
        raise AttributeError(f"module 'sim' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
