"""The keys of `basin_maps`."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import model_validator

from stnolib.analyses.shared.cases import CaseRows, TransientCase
from stnolib.study.analysis import AnalysisSection
from stnolib.study.choices import numerical
from stnolib.study.quantities import Count, Quantity
from stnolib.study.section import key

_MOST_MAPPED_STARTS = 2_500_000  # the figures hold them all in memory


class BasinMaps(AnalysisSection):
    place = 140
    summary = "The outcome over a plane of starts"
    needs_theory = True

    cases: Annotated[tuple[TransientCase, ...], CaseRows(TransientCase)] = key(
        "The points to map",
        example="- {connection: parallel, current: -0.1 mA, separation: 20 nm}",
    )
    resolution: Annotated[int, Count(3, 1501)] = key(
        "Starts along each side of a map; an even number is raised by one", default=101
    )
    reach: Annotated[float, Quantity("a number", "", "3", 1e-3, 1e3)] = key(
        "The largest mismatch, in units of 2√g: the most that the coupling can hold", default=3
    )

    @property
    def side(self) -> int:
        """Odd, so that the aligned state is one of the starts."""
        return self.resolution | 1

    @property
    def separation_nm(self) -> tuple[float, ...]:
        """For the warning about strong coupling."""
        return tuple(sorted(case.separation_nm for case in self.cases))

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if (starts := len(self.cases) * self.side**2) > _MOST_MAPPED_STARTS:
            raise ValueError(
                f"cases and resolution give {starts:,} starts, past the limit of "
                f"{_MOST_MAPPED_STARTS:,}. List fewer cases, or lower the resolution."
            )
        return self

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return len(numerical(models)) * len(self.cases) * self.side**2
