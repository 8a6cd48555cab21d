"""How fast the current may rise for a pair at rest to lock."""

from collections.abc import Sequence
from typing import Annotated

from stnolib.study.analysis import AnalysisSection
from stnolib.study.axes import CurrentAxis, SeparationAxis
from stnolib.study.choices import numerical
from stnolib.study.quantities import Quantity
from stnolib.study.section import key

# A generous allowance: it serves the limit on a study's size, not the estimate of its time.
_RUNS_PER_POINT = 600


class SwitchOn(AnalysisSection):
    place = 150
    summary = "How fast the current may rise for the pair to lock"

    current_mA: CurrentAxis = key(
        "Final currents through oscillator 1",
        alias="current",
        example="{from: -0.45 mA, to: 0.45 mA, step: 0.03 mA}",
    )
    separation_nm: SeparationAxis = key(
        "Edge-to-edge distances between the discs", alias="separation", example="[20 nm]"
    )
    longest_rise_ns: Annotated[float, Quantity("a time", "ns", "100 ns", 0.1, 1e4)] = key(
        "The slowest linear rise to try", alias="longest_rise", default="100 ns"
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        points = len(connections) * len(self.current_mA) * len(self.separation_nm)
        return len(numerical(models)) * points * _RUNS_PER_POINT
