"""The keys of the sections that follow curves along the current or the separation."""

from collections.abc import Sequence
from typing import ClassVar

from stnolib.study.analysis import AnalysisSection
from stnolib.study.axes import CurrentAxis, SeparationAxis
from stnolib.study.section import key

# Generous allowances: they serve the limit on a study's size, not the estimate of its time.
_RUNS_PER_POINT = 20
_RUNS_PER_CURVE = 3000


class Sweep(AnalysisSection):
    along: ClassVar[str] = "current_mA"
    held: ClassVar[str] = "separation_nm"  # each of its values gives a curve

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
        curves = len(models) * len(connections) * len(getattr(self, self.held))
        return curves * (_RUNS_PER_CURVE + _RUNS_PER_POINT * len(getattr(self, self.along)))
