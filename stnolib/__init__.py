"""When do dipolar-coupled spin-torque oscillators synchronize?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stnolib.analysing import analyse
    from stnolib.archive.opening import open_results
    from stnolib.catalog import load_study
    from stnolib.restyling import draw
    from stnolib.simulation import simulate, trajectory
    from stnolib.study import StudyError
    from stnolib.theory.averaging import AutoOscillator, CoupledOscillators
    from stnolib.theory.pendulums import DrivenPendulum, ForcedPendulum, PendulumPair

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
    "AutoOscillator": "theory.averaging",
    "CoupledOscillators": "theory.averaging",
    "DrivenPendulum": "theory.pendulums",
    "ForcedPendulum": "theory.pendulums",
    "PendulumPair": "theory.pendulums",
    "StudyError": "study",
    "analyse": "analysing",
    "draw": "restyling",
    "load_study": "catalog",
    "open_results": "archive.opening",
    "simulate": "simulation",
    "trajectory": "simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stnolib' has no attribute {name!r}")
    return getattr(import_module(f"stnolib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
