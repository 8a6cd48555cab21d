"""The files that a study's results consist of, besides its parts.

Each step leaves a stamp, whose name is a hash of all that the step depends on. A changed study or
changed code therefore asks for a stamp that does not exist yet, and the step runs again.
"""

from functools import cached_property
from pathlib import Path
from typing import Any

from stnolib.analyses.catalog import analyses_of, awaited_in, tables_of
from stnolib.analyses.shared.request import Request
from stnolib.grids.grid import Grid
from stnolib.pipeline.stages import as_far_as_known
from stnolib.results.folder import Folder
from stnolib.study import Study
from stnolib.support.fingerprint import code_digest, digest, library_versions, module_digest

FIGURE_FORMATS = ("png", "pdf")


class Targets:
    """`given` is the study as its file has it, and `study` the same with all that it awaited.

    With `by_stage`, the targets of a study that still awaits a section are those of that section.
    `fault` says why `study` lacks a section that waited in vain.
    """

    def __init__(self, study: Study, folder: Folder | None = None, by_stage: bool = False) -> None:
        self.folder = folder or Folder.of_study(study.name)
        self.given, (self.study, self.fault) = study, as_far_as_known(study, self.folder)
        self.awaited, self.analyses = awaited_in(self.study), analyses_of(self.study)
        if by_stage and self.awaited:
            self.analyses = [each for each in self.analyses if each.section == self.awaited]

    @cached_property
    def grids(self) -> dict[str, list[Grid]]:
        return {each.section: each.grids() for each in self.analyses}

    @cached_property
    def staged(self) -> dict[str, Path]:
        """The stamp of each analysis' tables, which wait beside it until all are ready."""
        writers = [module_digest("stnolib.pipeline.aggregate"), library_versions()]
        stamps = {}
        for each in self.analyses:
            section, grids = each.section, self.grids[each.section]
            code = module_digest(f"{each.analysis.package}.tables")
            science = digest(self.study.science(section))
            name = digest([science, writers, code, [grid.folder for grid in grids]])
            stamps[section] = self.folder.staging / f"{section}-{name}" / "stamp.json"
        return stamps

    @cached_property
    def published(self) -> Path:
        return self._stamp("tables", [path.parent.name for path in self.staged.values()])

    def drawn(self, analysis: Request) -> Path:
        drawing = (f"{analysis.analysis.package}.figure", "stnolib.pipeline.drawing")
        looks = [self.study.resolved()["figures"], *map(module_digest, drawing)]
        return self._stamp(f"figures_{analysis.section}", [self.published.name, looks])

    @cached_property
    def reported(self) -> Path:
        figures = [self.drawn(analysis).name for analysis in self.analyses]
        code = [code_digest("report"), module_digest("stnolib.report.writing")]
        return self._stamp("report", [self.published.name, figures, code])

    def tables(self, analysis: Request | None = None) -> list[Path]:
        tables = analysis.tables if analysis else tables_of(self.study)
        return [self.folder.tables / name for table in tables for name in table.files]

    def written(self) -> list[Path]:
        """What is made with the report."""
        names = [name for each in self.analyses for name in each.analysis.files]
        return [self.folder.summary, self.folder.report, *map(self.folder.root.joinpath, names)]

    def figures(self, analysis: Request, formats: tuple[str, ...] = FIGURE_FORMATS) -> list[Path]:
        pictures = analysis.pictures()
        return [self.folder.figures / f"{each.name}.{end}" for each in pictures for end in formats]

    def _stamp(self, step: str, depends_on: Any) -> Path:
        return self.folder.stamps / f"{step}-{digest(depends_on)}.json"
