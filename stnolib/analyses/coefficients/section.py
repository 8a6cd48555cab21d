"""The keys of `coefficients`."""

from collections.abc import Sequence
from typing import Self

from pydantic import model_validator

from stnolib.analyses.shared.sweep_sections import Sweep

_MOST_POINTS = 200_000


class Coefficients(Sweep):
    place = 70
    summary = "The reduced coefficients and the critical dampings"
    needs_theory = True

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
