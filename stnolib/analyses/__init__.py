"""One module for each analysis section of the study file, named after it."""

from importlib import import_module

from stnolib.analyses.base import Analysis
from stnolib.results.schema import Table
from stnolib.study import Study


def analysis_named(section: str) -> Analysis:
    return import_module(f"stnolib.analyses.{section}").ANALYSIS


def every_analysis() -> list[Analysis]:
    return [analysis_named(section) for section in Study.analysis_keys()]


def analyses_of(study: Study) -> list[Analysis]:
    return [analysis_named(section) for section in study.analyses()]


def tables_of(study: Study) -> list[Table]:
    return [table for analysis in analyses_of(study) for table in analysis.tables]
