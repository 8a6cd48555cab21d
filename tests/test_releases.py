"""Studies that cover every section give the tables that release 0.2.0 wrote for them.

Never rewrite those archives. A later release may add tables, columns and rows.
"""

import zipfile

import pandas as pd
import pytest
from studies import ROOT, make_tables, tables_in

from stnolib import load_study, open_results
from stnolib.analyses.catalog import SECTIONS, tables_of

ARCHIVES = sorted(ROOT.glob("tests/data/release-0.2.0/*.zip"))
# They describe how an answer was reached, and are no part of it.
EFFORT = {"time_ns", "step_ns", "reason", "start", "searched_from_mA", "searched_to_mA"}


def study_in(archive, folder):
    with zipfile.ZipFile(archive) as opened:
        return load_study(opened.extract("study.yaml", folder))


def test_the_studies_cover_every_section_of_the_release(tmp_path):
    covered = {name for each in ARCHIVES for name in study_in(each, tmp_path).analyses()}
    assert len(covered | {"portrait"}) == 22
    assert covered <= SECTIONS.keys()


def stated_error(both, column):
    """What the two tables claim for a column: an uncertainty, or five standard errors."""
    stem, _, unit = column.rpartition("_")
    factors = {f"{column}_error": 5, f"{stem}_error_{unit}": 5, f"uncertainty_{unit}": 1}
    factors |= {f"{column.removesuffix('_per_ns')}_error_per_ns": 5}
    factors |= {"error": 0.1} if column == "value" else {}
    for name, factor in factors.items():
        if f"{name} old" in both:
            return factor * both[[f"{name} old", f"{name} new"]].fillna(0).sum(axis=1)
    return 0.1 * column.startswith("core_share")  # a share of a noisy spectrum, with no error


def differences(table, old, new):
    """Each column that has changed, with its first rows."""
    if list(old) != [name for name in new if name in old]:
        yield f"{table.name}: the columns have changed"
        return
    if table.name == "thermal_spectra":  # Its bins follow the noise. `thermal` has its lines.
        return
    # An edge's current and a sample's time are keys, but also results.
    results = ["current_mA"] * table.name.endswith(("_edges", "_jumps")) + ["time_ns"]
    keys = [key.name for key in table.keys if key.name in old and key.name not in results]
    old, new = (
        rows.assign(
            nth=rows.groupby(keys, dropna=False, observed=True).cumcount() if keys else rows.index
        )
        for rows in (old, new)
    )
    both = old.merge(new, on=[*keys, "nth"], suffixes=(" old", " new"))
    if len(both) < len(old):
        yield f"{table.name}: {len(old) - len(both)} of {len(old)} rows are lost"
    for column in old.columns.drop([*keys, "nth"]):
        if column in EFFORT or "uncertainty" in column or "error" in column.split("_"):
            continue
        was, now = both[f"{column} old"], both[f"{column} new"]
        if pd.api.types.is_float_dtype(was):
            allowed = 1e-3 * was.abs() + 1e-4 * was.abs().max() + stated_error(both, column) + 1e-6
            is_same = (was - now).abs() <= allowed
        else:
            is_same = was.astype(str) == now.astype(str)
        if not (is_same := is_same | (was.isna() & now.isna())).all():
            shown = both.loc[~is_same, [*keys, f"{column} old", f"{column} new"]]
            yield f"{table.name}.{column}: {len(shown)} rows\n{shown[:4].to_string()}"


@pytest.mark.long
@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.stem)
def test_a_study_gives_the_tables_of_the_release(archive, tmp_path):
    study, old = study_in(archive, tmp_path), open_results(archive)
    make_tables(study, tmp_path)
    new, kinds = tables_in(tmp_path, study.name), {table.name: table for table in tables_of(study)}
    assert len(old) > 8
    changed = [text for name in old for text in differences(kinds[name], old[name], new[name])]
    assert not changed, "\n".join(changed)
