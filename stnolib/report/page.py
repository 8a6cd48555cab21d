"""The report: one HTML file that holds all that it shows."""

import base64
import struct
from importlib import resources
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from stnolib.analyses.shared.request import Request
from stnolib.catalog import analyses_of
from stnolib.report.device import derived_facts
from stnolib.report.diagram import packed_diagram
from stnolib.report.markup import ShownTable, typeset
from stnolib.results import parquet
from stnolib.results.files import FORMAT_VERSION
from stnolib.results.folder import Folder
from stnolib.results.tables import Tables
from stnolib.study import Study, study_warnings
from stnolib.study.loading import yaml_text

# Type that suits a journal column reads well on a screen at this scale.
_SCREEN_PIXELS_PER_INCH = 135


def page_text(folder: Folder, tables: Tables, study: Study) -> str:
    environment = Environment(
        loader=PackageLoader("stnolib.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"typeset": typeset, "grouped": "{:,}".format}
    analyses = analyses_of(study)
    diagrams = (
        packed_diagram(each.seen_at({}, tables)[0]["phase_diagram"], study)
        for each in analyses
        if each.section == "phase_diagram"
    )
    return environment.get_template("page.html.j2").render(
        name=study.name,
        format_version=FORMAT_VERSION,
        facts=derived_facts(study),
        warnings=study_warnings(study),
        sections=[_section(analysis, folder, tables, study) for analysis in analyses],
        diagram=next(diagrams, None),
        study_yaml=yaml_text(study.resolved()),
        versions=_versions(folder, analyses),
        inlined=_inlined,
    )


def _section(analysis: Request, folder: Folder, tables: Tables, study: Study) -> dict[str, Any]:
    return {
        "key": analysis.section,
        "title": analysis.title,
        "findings": [
            (each, None if each.rows is None or each.rows.empty else ShownTable.of(each.rows))
            for each in analysis.findings(tables)
        ],
        "figures": [
            (each, _image(folder.figures / f"{each.name}.png", study.figures.dpi))
            for each in analysis.pictures()
        ],
        "tables": analysis.tables,
    }


def _image(path: Path, dpi: float) -> dict[str, Any]:
    png = path.read_bytes()
    pixels = struct.unpack_from(">II", png, 16)
    width, height = (round(count / dpi * _SCREEN_PIXELS_PER_INCH) for count in pixels)
    return {"base64": base64.b64encode(png).decode(), "width": width, "height": height}


def _versions(folder: Folder, analyses: list[Request]) -> dict[str, list[str]]:
    """Those that wrote the tables, which may stem from different runs."""
    versions: dict[str, set[str]] = {}
    for table in (table for analysis in analyses for table in analysis.tables):
        about = parquet.about(folder.tables / f"{table.name}.parquet", check=False)
        for package, version in about["versions"].items():
            versions.setdefault(package, set()).add(version)
    return {package: sorted(found) for package, found in versions.items()}


def _inlined(package: str, name: str) -> Markup:
    """A script or style sheet that ships with a package."""
    text = resources.files(package).joinpath(name).read_text(encoding="utf-8")
    return Markup(text.replace("</script", r"<\/script"))
