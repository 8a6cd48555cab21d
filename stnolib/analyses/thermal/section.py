"""The macrospin pair under thermal noise."""

from collections.abc import Sequence
from typing import Annotated

from stnolib.study.analysis import AnalysisSection
from stnolib.study.axes import Axis, CurrentAxis, SeparationAxis
from stnolib.study.quantities import Count, Quantity
from stnolib.study.section import key

_TEMPERATURE = Quantity("a temperature", "K", "300 K", 0, 2000, too_low="is below absolute zero")
_DURATION = Quantity("a time", "ns", "500 ns", 1, 1e7)


class Thermal(AnalysisSection):
    place = 170
    summary = "Frequencies, phase slips and linewidths under thermal noise"

    temperature_K: Annotated[tuple[float, ...], Axis(_TEMPERATURE)] = key(
        "Temperatures of the noise; the material's constants stay as given",
        alias="temperature",
        example="[30 K, 300 K]",
    )
    current_mA: CurrentAxis = key(
        "Currents through oscillator 1", alias="current", example="[-0.4 mA]"
    )
    separation_nm: SeparationAxis = key(
        "Edge-to-edge distances between the discs", alias="separation", example="[20 nm]"
    )
    duration_ns: Annotated[float, _DURATION] = key(
        "The time measured in each run; it resolves lines down to 8/duration",
        alias="duration",
        default="500 ns",
    )
    realizations: Annotated[int, Count(1, 4096)] = key(
        "Independent runs at each point; a multiple of 8 does best", default=32
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        points = len(self.temperature_K) * len(self.current_mA) * len(self.separation_nm)
        return 2 * len(connections) * points * self.realizations
