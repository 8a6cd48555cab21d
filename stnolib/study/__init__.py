"""The study file: its schema, how it is read, and the documents drawn from it.

It knows no analysis by name: `stnolib.analyses.catalog` adds their sections.
"""

from stnolib.study.cautions import study_warnings
from stnolib.study.faults import StudyError
from stnolib.study.schema import Study

__all__ = ["Study", "StudyError", "study_warnings"]
