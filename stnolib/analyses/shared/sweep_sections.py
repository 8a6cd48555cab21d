"""What the sections along one axis share."""

from collections.abc import Sequence

from stnolib.study.analysis import AnalysisSection
from stnolib.study.axes import CurrentAxis, SeparationAxis
from stnolib.study.section import key

# Generous allowances: they serve the limit on a study's size, not the estimate of its time.
RUNS_PER_POINT = 20
RUNS_PER_CURVE = 3000


class AlongCurrent(AnalysisSection):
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
        return curves * (RUNS_PER_CURVE + RUNS_PER_POINT * len(self.current_mA))
