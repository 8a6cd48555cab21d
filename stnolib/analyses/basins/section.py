"""The keys of `basins`."""

from collections.abc import Sequence
from typing import Annotated

from stnolib.methods.start_names import STARTED_MODELS
from stnolib.study.analysis import AnalysisSection, separations
from stnolib.study.axes import CurrentAxis, SeparationAxis
from stnolib.study.quantities import Count
from stnolib.study.section import key


class Basins(AnalysisSection):
    place = 130
    summary = "How likely each outcome is"
    takes_one = True

    current_mA: CurrentAxis = key(
        "Currents through oscillator 1",
        alias="current",
        example="{from: -0.45 mA, to: 0.45 mA, step: 0.05 mA}",
    )
    separation_nm: SeparationAxis = separations()
    initial_conditions: Annotated[int, Count(1, 2**20)] = key(
        "Quasi-random starts at each point; a power of two does best", default=256
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        points = len(connections) * len(self.current_mA) * len(self.separation_nm)
        return len(set(models) & set(STARTED_MODELS)) * points * self.initial_conditions
