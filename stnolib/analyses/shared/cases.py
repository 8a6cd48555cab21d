"""Single points, for sections that list them in place of axes."""

from typing import Annotated

from stnolib.study.choices import CONNECTION
from stnolib.study.quantities import CURRENT, SEPARATION
from stnolib.study.section import Rows, Section, key

_MOST_CASES = 50  # each gets a figure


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
