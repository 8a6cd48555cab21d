"""The keys of `sketch`."""

from collections.abc import Sequence
from typing import Annotated

from stnolib.study.analysis import AnalysisSection
from stnolib.study.quantities import SEPARATION
from stnolib.study.section import key


class Sketch(AnalysisSection):
    place = 90
    summary = "The device and its wiring, to scale"
    needs_theory = True

    gap_nm: Annotated[float, SEPARATION] = key(
        "The edge-to-edge distance to draw", alias="separation", example="20 nm"
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return 0
