"""When do dipolar-coupled spin-torque oscillators synchronize?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stnolib.analyses.catalog import load_study
    from stnolib.archive.opening import open_results
    from stnolib.notebook.analysing import analyse
    from stnolib.notebook.restyling import draw
    from stnolib.notebook.simulation import simulate, trajectory
    from stnolib.study import StudyError
    from stnolib.teaching.averaging import AutoOscillator, CoupledOscillators
    from stnolib.teaching.pendulums.classes import DrivenPendulum, ForcedPendulum, PendulumPair

__all__ = [
    "AutoOscillator",
    "CoupledOscillators",
    "DrivenPendulum",
    "ForcedPendulum",
    "PendulumPair",
    "StudyError",
    "analyse",
    "draw",
    "load_study",
    "open_results",
    "simulate",
    "trajectory",
]

# Imported on first use, so that a compute job pays for neither pandas nor pydantic.
_HOMES = {
    "AutoOscillator": "teaching.averaging",
    "CoupledOscillators": "teaching.averaging",
    "DrivenPendulum": "teaching.pendulums.classes",
    "ForcedPendulum": "teaching.pendulums.classes",
    "PendulumPair": "teaching.pendulums.classes",
    "StudyError": "study",
    "analyse": "notebook.analysing",
    "draw": "notebook.restyling",
    "load_study": "analyses.catalog",
    "open_results": "archive.opening",
    "simulate": "notebook.simulation",
    "trajectory": "notebook.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stnolib' has no attribute {name!r}")
    return getattr(import_module(f"stnolib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
