"""`analyse`: one section of a study, with no workflow and no files."""

import pandas as pd

from stnolib.catalog import request_of
from stnolib.grids.reading import ComputedParts
from stnolib.results.tables import frames_of
from stnolib.study import Study


def analyse(study: Study, section: str) -> dict[str, pd.DataFrame]:
    """Compute one section's tables in this process, on one core. No results folder is touched.

    Args:
        study: What `load_study` returns.
        section: The key of one of the study's analysis sections, such as `"thresholds"`.

    Returns:
        The tables that `stno run` would write for it, by name. A column's unit ends its name:
        `current_mA` is in mA, `separation_nm` in nm and `f1_GHz` in GHz.

    Examples:
        >>> cells = analyse(load_study("my.yaml"), "phase_diagram")["phase_diagram"]
        >>> "PL/AS" in set(cells.state)
        True
    """
    if not isinstance(study, Study):
        raise TypeError("study: expected what load_study() returns.")
    if not isinstance(section, str) or section not in study.analyses():
        known = ", ".join(study.analyses()) or "none"
        raise ValueError(f"section: the study has no analysis {section!r}. It has {known}.")
    request = request_of(study, section)
    return frames_of(request.tables, request.pieces(ComputedParts()))
