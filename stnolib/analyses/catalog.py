"""The analyses, found by their folders, and the study that has a section for each."""

import re
from collections.abc import Iterator
from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, Any

from stnolib.analyses.shared.analysis import Analysis
from stnolib.analyses.shared.request import Request
from stnolib.results.schema import Table
from stnolib.study import Study
from stnolib.study.analysis import AnalysisSection
from stnolib.study.faults import Fault, Faults, study_error
from stnolib.study.loading import Source, read_study
from stnolib.study.starter import template_of
from stnolib.support.fingerprint import PACKAGE

if TYPE_CHECKING:
    from stnolib.grids.reading import Parts


def _sections() -> Iterator[tuple[str, type[AnalysisSection]]]:
    for file in sorted(PACKAGE.glob("*/*/section.py")):
        module = import_module(".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts))
        for keys in vars(module).values():
            is_own = isinstance(keys, type) and keys.__module__ == module.__name__
            if is_own and issubclass(keys, AnalysisSection):
                yield file.parent.name, keys


SECTIONS = dict(sorted(_sections(), key=lambda found: found[1].place))
FullStudy = Study.with_sections(SECTIONS, __name__)


def load_study(path: Source) -> Study:
    """Read and check a study. For `simulate` and `trajectory` it needs no analysis section.

    Args:
        path: A study file, or a dict with the same keys. Each quantity in it is text with its
            unit, such as `"60 nm"`. A dict with no `name` is called `study`.

    Returns:
        The study, to hand to `simulate`, `trajectory` or `analyse`.

    Raises:
        StudyError: With every fault in it.

    Examples:
        >>> device = {"diameter": "60 nm", "thickness": "3 nm", "damping": 0.02}
        >>> device["magnetization"] = "866 kA/m"
        >>> device["oscillators"] = [{"efficiency": 0.3}]
        >>> load_study({"device": device}).models
        ('macrospin',)
    """
    return read_study(FullStudy, path)


def load_runnable_study(path: str | PathLike[str]) -> Study:
    """The same, for the workflow. A device alone serves `simulate`, but gives it nothing to do."""
    study = load_study(path)
    if not study.analyses():
        message = f"it asks for no analysis. Add a section: {', '.join(SECTIONS)}."
        raise study_error(str(path), [Fault((), message)], {(): 1})
    if variable := re.search("<[a-z][a-z0-9_]*>", study.name):
        message = (
            f"it holds {variable[0]}, which Snakemake would replace in the results' paths. "
            "Set `name` to one without angle brackets."
        )
        raise study_error(str(path), [Fault(("name",), message)], {})
    return study


def template(name: str) -> str:
    return template_of(FullStudy, name)


def analysis_named(section: str) -> Analysis[Any]:
    return import_module(SECTIONS[section].__module__.removesuffix("section") + "tables").ANALYSIS


def every_analysis() -> list[Analysis[Any]]:
    return [analysis_named(section) for section in SECTIONS]


def request_of(study: Study, section: str) -> Request:
    return Request(analysis_named(section), study)


def analyses_of(study: Study) -> list[Request]:
    """Those that it asks for, and those that every study has."""
    implied = {name for name, keys in SECTIONS.items() if keys.is_implied and study.has_device}
    return [request_of(study, name) for name in SECTIONS if name in {*study.analyses(), *implied}]


def awaited_by(study: Study, name: str) -> str:
    """The section whose tables this one needs first; empty if none. It need not be in the study."""
    sections = study.analyses()
    if name in sections and sections[name].awaited():
        return sections[name].awaited()
    leaders = (other for other, each in sections.items() if each.leads() and other != name)
    return next(leaders, "") if SECTIONS[name].needs_device else ""


def awaited_in(study: Study) -> str:
    """The section that must be computed before the study is complete; empty if it is."""
    awaited = (each.awaited() or name * each.leads() for name, each in study.analyses().items())
    return next((name for name in awaited if name and not _waits(study, name)), "")


def _waits(study: Study, name: str) -> bool:
    return name in study.analyses() and bool(study.analyses()[name].awaited())


def completed(study: Study, parts: "Parts") -> Study:
    """One stage further: with what its sections take from the tables of the awaited one."""
    from stnolib.results.tables import frames_of

    request, given = request_of(study, awaited_in(study)), {}
    tables = frames_of(request.tables, request.pieces(parts))
    for name, section in study.analyses().items():
        try:
            if section.awaited() == request.section:
                given[name] = section.with_tables(study, tables)
            elif name == request.section and section.leads():
                return section.study_after(study, tables)
        except Faults as error:
            faults = [fault._replace(path=(name, *fault.path)) for fault in error.faults]
            raise study_error(study.name, faults, {}) from None
    return study.model_copy(update=given)


def tables_of(study: Study) -> list[Table]:
    return [table for request in analyses_of(study) for table in request.tables]
