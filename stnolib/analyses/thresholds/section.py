"""The keys of `thresholds`."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import Annotated, Any

from stnolib.analyses.thresholds.published import PublishedRows, PublishedThreshold
from stnolib.study import Study
from stnolib.study.analysis import AnalysisSection, separations
from stnolib.study.axes import Axis, SeparationAxis
from stnolib.study.faults import Faults
from stnolib.study.quantities import CURRENT
from stnolib.study.section import key, key_faults

_RUNS_PER_THRESHOLD_SEARCH = 2000


_PUBLISHED = (
    Annotated[tuple[PublishedThreshold, ...] | None, PublishedRows(PublishedThreshold)],
    key("Values to compare the computed thresholds with; needs thresholds", default=None),
)


class Span(Axis):
    """Two ends, and no points between them."""

    def read(self, value: object) -> tuple[float, ...]:
        if isinstance(value, dict):
            ends = dict.fromkeys(("from", "to"), self.quantity.example)
            if faults := key_faults(value, ends, ends):
                raise Faults(faults)
            value = value | {"points": 2}
        if len(ends_found := super().read(value)) != 2:
            raise ValueError("a search needs two ends. Write it like `{from: -3 mA, to: 3 mA}`.")
        return ends_found

    def write(self, value: Any) -> Any:
        return value and dict(zip(("from", "to"), map(self.quantity.write, value), strict=True))

    def describe(self) -> str:
        return f"`{{from, to}}`; each {self.quantity.describe()}"

    def json_schema(self) -> dict[str, Any]:
        ends = dict.fromkeys(("from", "to"), self.quantity.json_schema())
        return {"type": ["object", "array"], "properties": ends, "required": list(ends)}


def published_in(study: Study) -> tuple[PublishedThreshold, ...]:
    return dict(study)["published"] or ()


class Thresholds(AnalysisSection):
    place = 10
    summary = "Finds the critical currents"
    takes_one = True
    in_template = True
    companions = MappingProxyType({"published": _PUBLISHED})

    separation_nm: SeparationAxis = separations()
    within_mA: Annotated[tuple[float, float] | None, Span(CURRENT)] = key(
        "Where to search; by default the precession range, or one from the linear instability",
        alias="current",
        default=None,
        example="{from: -3 mA, to: 3 mA}",
    )

    def largest_current_mA(self) -> float:
        return max(map(abs, self.within_mA or [float("inf")]))

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        searches = len(models) * len(connections) * len(self.separation_nm)
        return searches * _RUNS_PER_THRESHOLD_SEARCH
