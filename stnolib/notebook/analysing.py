"""`analyse`: one section of a study, with no workflow and no files."""

from stnolib.analyses.catalog import SECTIONS, analyses_of, awaited_by, completed, request_of
from stnolib.grids.reading import ComputedParts
from stnolib.results.tables import Results, frames_of
from stnolib.study import Study
from stnolib.study.doubts import warn_if_doubtful


def analyse(study: Study, section: str) -> Results:
    """Compute one section's tables in this process, on one core. No results folder is touched.

    Args:
        study: What `load_study` returns.
        section: The key of one of the study's analysis sections, such as `"thresholds"`.

    Returns:
        A dict of the tables that `stno run` would write for it, which `draw` takes. A column's unit
        ends its name: `current_mA` is in mA, `separation_nm` in nm and `f1_GHz` in GHz.

    Examples:
        >>> cells = analyse(load_study("my.yaml"), "phase_diagram")["phase_diagram"]
        >>> "PL/AS" in set(cells.state)
        True
    """
    if not isinstance(study, Study):
        raise TypeError("study: expected what load_study() returns.")
    parts = ComputedParts()
    is_asked = isinstance(section, str) and section in SECTIONS
    while is_asked and awaited_by(study, section):  # A fit may add the section `spread`.
        study = completed(study, parts)
    requests = [each.section for each in analyses_of(study)]
    if not is_asked or section not in requests:
        known = ", ".join(requests)
        raise ValueError(f"section: the study has no analysis {section!r}. It has {known}.")
    keys = study.analyses().get(section)
    request = request_of(study, section)
    if keys:
        warn_if_doubtful(study.physics(), keys.swept, keys.largest_current_mA())
    return Results(frames_of(request.tables, request.pieces(parts)), study.resolved())
