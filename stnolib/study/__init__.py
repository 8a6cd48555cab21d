"""The study file: its schema, how it is read, and the documents drawn from it."""

from stnolib.study.cautions import study_warnings
from stnolib.study.faults import StudyError
from stnolib.study.loading import load_runnable_study, load_study
from stnolib.study.reference import json_schema, reference_page
from stnolib.study.schema import Study
from stnolib.study.starter import template

__all__ = [
    "Study",
    "StudyError",
    "json_schema",
    "load_runnable_study",
    "load_study",
    "reference_page",
    "study_warnings",
    "template",
]
