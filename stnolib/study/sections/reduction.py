"""The pair as two forced pendulums: coefficients and transients. And the device's sketch."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import model_validator

from stnolib.study.axes import CurrentAxis, SeparationAxis
from stnolib.study.choices import CONNECTION
from stnolib.study.quantities import CURRENT, SEPARATION
from stnolib.study.section import Rows, Section, key
from stnolib.study.sections.base import Analysis

_MOST_POINTS = 200_000
_MOST_CASES = 50  # each gets a figure
_RUNS_PER_CASE = 1000


class Coefficients(Analysis):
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


class TransientCase(Section):
    connection: Annotated[str, CONNECTION] = key(
        "The case is skipped unless this is among the study's connections", example="parallel"
    )
    current_mA: Annotated[float, CURRENT] = key(
        "The current through oscillator 1", alias="current", example="-0.5 mA"
    )
    separation_nm: Annotated[float, SEPARATION] = key(
        "Edge-to-edge distance", alias="separation", example="20 nm"
    )

    @property
    def point(self) -> tuple[str, float, float]:
        return self.connection, self.current_mA, self.separation_nm


class CaseRows(Rows):
    """Sorted, with each case once."""

    def read(self, value: object) -> tuple[TransientCase, ...]:
        cases = {case.point: case for case in super().read(value)}
        if len(cases) > _MOST_CASES:
            raise ValueError(
                f"{len(cases)} cases are past the limit of {_MOST_CASES}. Each gets a figure of "
                "its own, so list fewer."
            )
        return tuple(cases[point] for point in sorted(cases))


class Transients(Analysis):
    cases: Annotated[tuple[TransientCase, ...], CaseRows(TransientCase)] = key(
        "The points to follow in time",
        example="- {connection: parallel, current: -0.5 mA, separation: 20 nm}",
    )

    @property
    def separation_nm(self) -> tuple[float, ...]:
        """For the warning about strong coupling."""
        return tuple(sorted(case.separation_nm for case in self.cases))

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return len(self.cases) * len(models) * _RUNS_PER_CASE


class Sketch(Analysis):
    gap_nm: Annotated[float, SEPARATION] = key(
        "The edge-to-edge distance to draw", alias="separation", example="20 nm"
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return 0
