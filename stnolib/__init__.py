"""When do dipolar-coupled spin-torque oscillators synchronize?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stnolib.catalog import load_study
    from stnolib.simulation import simulate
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
    "load_study",
    "simulate",
]

# Imported on first use, so that a compute job pays for neither pandas nor pydantic.
_HOMES = {
    "AutoOscillator": "theory.averaging",
    "CoupledOscillators": "theory.averaging",
    "DrivenPendulum": "theory.pendulums",
    "ForcedPendulum": "theory.pendulums",
    "PendulumPair": "theory.pendulums",
    "StudyError": "study",
    "load_study": "catalog",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stnolib' has no attribute {name!r}")
    return getattr(import_module(f"stnolib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
