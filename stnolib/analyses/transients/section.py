"""The keys of `transients`."""

from collections.abc import Sequence
from typing import Annotated

from stnolib.analyses.shared.cases import CaseRows, TransientCase
from stnolib.study.analysis import AnalysisSection
from stnolib.study.section import key

_RUNS_PER_CASE = 1000


class Transients(AnalysisSection):
    place = 80
    summary = "How the pair settles into locking"
    needs_theory = True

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
