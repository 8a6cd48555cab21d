"""Packing results, reading them without stnolib, and redrawing from them."""

import hashlib
import json
import zipfile

import duckdb
import frictionless
import pandas as pd
import pytest
from studies import ROOT, assert_same_tables, make_tables, span, study_of, tables_in

from stnolib import load_study
from stnolib.analyses.catalog import analyses_of, tables_of
from stnolib.archive.packing import pack
from stnolib.archive.redrawing import redraw
from stnolib.results.folder import Folder
from stnolib.support.errors import StnoError

KEYS = {
    "name": "=Größe & 'x'",
    "models": ["analytic"],
    "thresholds": {"separation": "20 nm"},
    "phase_diagram": {"current": span(-1.5, 0.7, 0.1, "mA"), "separation": ["10 nm", "20 nm"]},
}


@pytest.fixture(scope="module")
def where(tmp_path_factory):
    where = tmp_path_factory.mktemp("archive")
    make_tables(study_of(**KEYS), where)
    pack(study_of(**KEYS), results_in(where), where / "my.zip")
    with zipfile.ZipFile(where / "my.zip") as archive:
        archive.extractall(where / "unpacked")
    return where


def results_in(where):
    return Folder(where / "results" / KEYS["name"])


def altered(where, target, name, change):
    with zipfile.ZipFile(where / "my.zip") as old, zipfile.ZipFile(target, "w") as new:
        for member in old.namelist():
            content = change(old.read(member)) if member == name else old.read(member)
            if content is not None:
                new.writestr(member, content)
    return target


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_frictionless_accepts_it(where, monkeypatch):
    monkeypatch.chdir(where)
    for source in ("my.zip", "unpacked/datapackage.json"):
        report = frictionless.validate(source)
        assert report.valid, report.flatten(["type", "note"])
        assert len(report.tasks) > 10


def test_it_is_read_without_stnolib(where):
    unpacked, tables = where / "unpacked", tables_in(where, KEYS["name"])
    assert_same_tables({p.stem: pd.read_parquet(p) for p in unpacked.glob("*/*.parquet")}, tables)
    runs = duckdb.read_parquet(str(unpacked / "tables" / "runs.parquet"))
    assert len(runs.fetchall()) == len(tables["runs"])
    for line in (unpacked / "SHA256SUMS").read_text().splitlines():
        checksum, name = line.split("  ")
        assert hashlib.sha256((unpacked / name).read_bytes()).hexdigest() == checksum
    for twin in unpacked.glob("tables/*.csv"):
        assert twin.read_bytes() == (results_in(where).tables / twin.name).read_bytes()
    assert load_study(unpacked / "study.yaml") == study_of(**KEYS)


def test_results_of_another_version_of_the_study_are_not_packed(where, tmp_path):
    with pytest.raises(StnoError, match=r"another version of the study\. Run the study first"):
        pack(study_of(**KEYS, seed=1), results_in(where), tmp_path / "my.zip")
    assert not any(tmp_path.iterdir())


def test_no_other_file_is_overwritten(where):
    with pytest.raises(StnoError, match="is no archive"):
        pack(study_of(**KEYS), results_in(where), where / "unpacked" / "study.yaml")


def newer(text):
    described = json.loads(text)
    described["stnolib"]["format_version"] += 1
    return json.dumps(described)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("tables/runs.parquet", lambda old: old[:99] + b"?" + old[100:], "is damaged"),
        ("tables/thresholds.csv", lambda old: old[:-9], "is damaged"),
        ("tables/windows.parquet", lambda old: None, "is missing"),
        ("study.yaml", lambda old: old.replace(b"60", b"61"), "is damaged"),
        ("datapackage.json", lambda old: old[:-9], "is damaged"),
        ("datapackage.json", newer, "has the newer format version"),
    ],
)
def test_a_damaged_file_or_a_newer_format_is_named(where, tmp_path, name, change, message):
    with pytest.raises(StnoError, match=f"bad.zip: {name} {message}"):
        redraw(altered(where, tmp_path / "bad.zip", name, change), Folder(tmp_path / "out"))
    assert [path.name for path in tmp_path.iterdir()] == ["bad.zip"]


def test_a_truncated_archive_is_named(where, tmp_path):
    (tmp_path / "cut.zip").write_bytes((where / "my.zip").read_bytes()[:5000])
    with pytest.raises(StnoError, match=r"cut\.zip is damaged"):
        redraw(tmp_path / "cut.zip", Folder(tmp_path / "out"))


@pytest.mark.parametrize("kept", sorted(ROOT.glob("tests/data/**/*.zip")), ids=lambda p: p.name)
def test_the_archives_of_all_releases_open_whole(kept, tmp_path):
    """Never rewrite these archives. A new format version adds one."""
    folder = Folder(tmp_path / "out")
    redraw(kept, folder)
    with zipfile.ZipFile(kept) as archive:
        study = load_study(archive.extract("study.yaml", tmp_path))
        stored = {name for name in archive.namelist() if name.startswith("tables/")}
    assert stored == {f"tables/{path.name}" for path in folder.tables.iterdir()}
    for table in (each for each in tables_of(study) if not each.may_be_missing):
        columns = list(pd.read_parquet(folder.tables / f"{table.name}.parquet"))
        # A later release may add columns, and keeps the others in their order.
        assert columns == [name for name in table.names if name in columns]
    pictures = [picture for each in analyses_of(study) for picture in each.pictures()]
    assert {path.stem for path in folder.figures.iterdir()} == {each.name for each in pictures}
    assert folder.report.read_text(encoding="utf-8").count("data:image/") >= len(pictures)
