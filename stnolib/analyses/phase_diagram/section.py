"""The keys of `phase_diagram`."""

from collections.abc import Sequence
from typing import Annotated

from stnolib.methods.start_names import STARTED_MODELS
from stnolib.study.analysis import AnalysisSection, separations
from stnolib.study.axes import CurrentAxis, SeparationAxis
from stnolib.study.quantities import Count
from stnolib.study.section import key

# Generous allowances: they serve the limit on a study's size, not the estimate of its time.
_NAMED_STARTS = 20


class PhaseDiagram(AnalysisSection):
    place = 20
    summary = "Maps the states over current and separation"
    takes_one = True
    in_template = True

    current_mA: CurrentAxis = key(
        "Currents through oscillator 1",
        alias="current",
        example="{from: -0.45 mA, to: 0.45 mA, step: 0.015 mA}",
    )
    separation_nm: SeparationAxis = separations("{from: 5 nm, to: 60 nm, step: 5 nm}")
    initial_conditions: Annotated[int, Count(0, 10**6)] = key(
        "Quasi-random starts at each point, on top of the named ones", default=8
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        starts = self.initial_conditions + _NAMED_STARTS
        runs_per_point = sum(starts if model in STARTED_MODELS else 1 for model in models)
        return len(connections) * len(self.current_mA) * len(self.separation_nm) * runs_per_point
