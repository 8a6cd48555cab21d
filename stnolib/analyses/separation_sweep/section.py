"""The keys of `separation_sweep`."""

from collections.abc import Sequence

from stnolib.analyses.shared.sweep_sections import RUNS_PER_CURVE, RUNS_PER_POINT
from stnolib.study.analysis import AnalysisSection
from stnolib.study.axes import CurrentAxis, SeparationAxis
from stnolib.study.section import key


class SeparationSweep(AnalysisSection):
    place = 40
    summary = "Frequency against separation, and the critical separations"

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
        return curves * (RUNS_PER_CURVE + RUNS_PER_POINT * len(self.separation_nm))
