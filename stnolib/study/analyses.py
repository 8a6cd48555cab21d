"""The sections that each switch an analysis on.

To add one, subclass `Analysis` and give `Study` an optional field of that type. Axes named
`current_mA` and `separation_nm` get the warnings about the window and about strong coupling.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, ClassVar

from stnolib.study.axes import CurrentAxis, SeparationAxis
from stnolib.study.quantities import Count
from stnolib.study.section import Section, key

# Generous allowances: they serve the limit on a study's size, not the estimate of its time.
_NAMED_STARTS = 20
_RUNS_PER_THRESHOLD_SEARCH = 2000


class Analysis(Section):
    # A pair has two oscillators and the study's connections. Otherwise all carry one current.
    needs_pair: ClassVar[bool] = True

    @abstractmethod
    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        """About how many runs the section asks for."""


class Thresholds(Analysis):
    in_template = True

    separation_nm: SeparationAxis = key(
        "Edge-to-edge distances between the discs", alias="separation", example="[20 nm]"
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        searches = len(models) * len(connections) * len(self.separation_nm)
        return searches * _RUNS_PER_THRESHOLD_SEARCH


class PhaseDiagram(Analysis):
    in_template = True

    current_mA: CurrentAxis = key(
        "Currents through oscillator 1",
        alias="current",
        example="{from: -0.45 mA, to: 0.45 mA, step: 0.015 mA}",
    )
    separation_nm: SeparationAxis = key(
        "Edge-to-edge distances between the discs",
        alias="separation",
        example="{from: 5 nm, to: 60 nm, step: 5 nm}",
    )
    initial_conditions: Annotated[int, Count(0, 10**6)] = key(
        "Quasi-random starts at each point, on top of the named ones", default=8
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        starts = self.initial_conditions + _NAMED_STARTS
        runs_per_point = sum(1 if model == "analytic" else starts for model in models)
        return len(connections) * len(self.current_mA) * len(self.separation_nm) * runs_per_point
