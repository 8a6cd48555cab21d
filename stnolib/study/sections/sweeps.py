"""Frequency and locked angle along the current or the separation."""

from collections.abc import Sequence

from stnolib.study.axes import CurrentAxis, SeparationAxis
from stnolib.study.section import key
from stnolib.study.sections.base import Analysis

# Generous allowances: they serve the limit on a study's size, not the estimate of its time.
_RUNS_PER_POINT = 20
_RUNS_PER_CURVE = 3000


class _AlongCurrent(Analysis):
    current_mA: CurrentAxis = key(
        "Currents through oscillator 1",
        alias="current",
        example="{from: -0.45 mA, to: 0.45 mA, step: 0.005 mA}",
    )
    separation_nm: SeparationAxis = key(
        "Edge-to-edge distances between the discs; a set of curves for each",
        alias="separation",
        example="[20 nm]",
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        curves = len(models) * len(connections) * len(self.separation_nm)
        return curves * (_RUNS_PER_CURVE + _RUNS_PER_POINT * len(self.current_mA))


class CurrentSweep(_AlongCurrent):
    """Each polarity is swept from zero to its end of the axis, and back."""


class LockedAngle(_AlongCurrent):
    """The locked state wherever it exists, however it is reached."""


class SelfConsistent(_AlongCurrent):
    """The theory needs no simulation; the comparison needs the macrospin model."""


class SeparationSweep(Analysis):
    current_mA: CurrentAxis = key(
        "Currents through oscillator 1; a sweep for each", alias="current", example="[-0.4 mA]"
    )
    separation_nm: SeparationAxis = key(
        "Edge-to-edge distances; the critical ones are sought between the first and the last",
        alias="separation",
        example="{from: 5 nm, to: 60 nm, step: 0.5 nm}",
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        curves = len(models) * len(connections) * len(self.current_mA)
        return curves * (_RUNS_PER_CURVE + _RUNS_PER_POINT * len(self.separation_nm))
