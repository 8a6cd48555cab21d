"""Each oscillator alone."""

from collections.abc import Sequence
from typing import Annotated

from stnolib.study.analysis import AnalysisSection
from stnolib.study.axes import Axis, CurrentAxis
from stnolib.study.quantities import TEMPERATURE
from stnolib.study.section import key


class Characteristics(AnalysisSection):
    place = 25
    summary = "Each oscillator alone: resonance, frequency, agility, relaxation and linewidth"
    needs_pair = False

    current_mA: CurrentAxis = key(
        "Currents through each oscillator",
        alias="current",
        default="0 mA",
        example="{from: -1 mA, to: 0.6 mA, step: 0.05 mA}",
    )
    temperature_K: Annotated[tuple[float, ...], Axis(TEMPERATURE)] = key(
        "For the linewidth", alias="temperature", default="300 K"
    )

    def box(self) -> dict[str, list[float]]:
        return super().box() | {"temperature_K": list(self.temperature_K)}

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return 20 * len(self.current_mA) * len(self.temperature_K)
