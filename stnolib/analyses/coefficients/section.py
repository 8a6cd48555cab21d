"""The keys of `coefficients`."""

from collections.abc import Sequence
from typing import Self

from pydantic import model_validator

from stnolib.study.analysis import AnalysisSection
from stnolib.study.axes import CurrentAxis, SeparationAxis
from stnolib.study.section import key

_MOST_POINTS = 200_000


class Coefficients(AnalysisSection):
    place = 70
    summary = "The reduced coefficients and the critical dampings"
    needs_theory = True

    current_mA: CurrentAxis = key(
        "Currents through oscillator 1",
        alias="current",
        example="{from: -0.5 mA, to: 0.5 mA, step: 0.005 mA}",
    )
    separation_nm: SeparationAxis = key(
        "Edge-to-edge distances between the discs", alias="separation", example="[20 nm]"
    )

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if (points := len(self.current_mA) * len(self.separation_nm)) > _MOST_POINTS:
            raise ValueError(
                f"current and separation give {points:,} points, past the limit of "
                f"{_MOST_POINTS:,}. Take coarser axes."
            )
        return self

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return 0
