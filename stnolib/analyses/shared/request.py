"""An analysis as one study asks for it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.grids.grid import Grid
from stnolib.study import Study

if TYPE_CHECKING:
    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts


class Request:
    def __init__(self, analysis: Analysis[Any], study: Study) -> None:
        self.analysis, self.study = analysis, study
        self.section, self.title, self.tables = analysis.section, analysis.title, analysis.tables
        self.keys = study.analyses()[self.section]

    def grids(self) -> list[Grid]:
        return list(self.analysis.grids(self.study, self.keys))

    def pieces(self, parts: Parts) -> Pieces:
        return self.analysis.reduce(self.study, self.keys, parts)

    def pictures(self) -> list[Picture]:
        return list(self.analysis.pictures(self.study, self.keys))

    def findings(self, tables: Frames) -> list[Finding]:
        return list(self.analysis.findings(tables, self.study, self.keys))
