"""The keys of `thresholds`."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import Annotated

from stnolib.analyses.thresholds.published import PublishedRows, PublishedThreshold
from stnolib.study import Study
from stnolib.study.analysis import AnalysisSection
from stnolib.study.axes import SeparationAxis
from stnolib.study.section import key

_RUNS_PER_THRESHOLD_SEARCH = 2000


_PUBLISHED = (
    Annotated[tuple[PublishedThreshold, ...] | None, PublishedRows(PublishedThreshold)],
    key("Values to compare the computed thresholds with; needs thresholds", default=None),
)


def published_in(study: Study) -> tuple[PublishedThreshold, ...]:
    return dict(study)["published"] or ()


class Thresholds(AnalysisSection):
    place = 10
    summary = "Finds the critical currents"
    in_template = True
    companions = MappingProxyType({"published": _PUBLISHED})

    separation_nm: SeparationAxis = key(
        "Edge-to-edge distances between the discs", alias="separation", example="[20 nm]"
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        searches = len(models) * len(connections) * len(self.separation_nm)
        return searches * _RUNS_PER_THRESHOLD_SEARCH
