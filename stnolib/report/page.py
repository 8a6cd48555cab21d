"""The report: one HTML file that holds all that it shows."""

import base64
import json
import re
import struct
from collections.abc import Mapping
from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from stnolib.analyses.catalog import analyses_of
from stnolib.analyses.shared.analysis import Finding, Picture
from stnolib.analyses.shared.request import Request
from stnolib.analyses.shared.wording import counted
from stnolib.report.diagram import packed_diagram
from stnolib.report.downloads import downloads
from stnolib.report.markup import ShownTable, typeset
from stnolib.results import parquet
from stnolib.results.files import FORMAT_VERSION
from stnolib.results.folder import Folder
from stnolib.results.tables import Tables
from stnolib.study import Study, study_warnings
from stnolib.study.doubts import macrospin_doubts
from stnolib.study.facts import derived_facts
from stnolib.study.loading import yaml_text

# Type that suits a journal column reads well on a screen at this scale.
_SCREEN_PIXELS_PER_INCH = 135
_MOST_UNFOLDED = 4  # sections: in a larger study, one with no headline keeps its figure folded
_NOTE = re.compile(rb'tEXtComment\0("(?:[^"\\]|\\.)*")')


def page_text(
    folder: Folder, tables: Tables, study: Study, findings: Mapping[str, list[Finding]]
) -> str:
    """`findings` are each analysis', by its title."""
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
    analyses.sort(key=lambda each: each.section != "portrait")
    images = {
        each.section: [_image(folder, p, study) for p in each.pictures()] for each in analyses
    }
    order = ["fit", "spread", "phase_diagram", "characteristics", *study.analyses()]
    main = next((one for key in order for one in images.get(key, [])[:1] if not one["note"]), None)
    said: set[str] = set()
    sections = [
        _section(each, findings[each.title], images[each.section], main, said) for each in analyses
    ]
    doubts = macrospin_doubts(study)
    return environment.get_template("page.html.j2").render(
        name=study.name,
        format_version=FORMAT_VERSION,
        facts=derived_facts(study),
        kind=study.device.kind,
        has_reduced_model=study.models != (study.device.kind,),
        doubts=doubts,
        warnings=[each for each in study_warnings(study) if each not in doubts],
        sections=sections,
        main=main,
        downloads=downloads(folder, [table for each in analyses for table in each.tables]),
        counted=counted,
        diagram=next(diagrams, None),
        study_yaml=yaml_text(study.as_file()),
        versions=_versions(folder, analyses),
        inlined=_inlined,
    )


def _section(
    analysis: Request, findings: list[Finding], images: list[Any], main: Any, said: set[str]
) -> dict[str, Any]:
    """What is in view and what is folded. A figure that holds only a note gives way to it."""
    headlines = [each.text for each in findings if each.is_headline]
    shown: list[tuple[str, ShownTable | None]] = []
    folded: list[tuple[str, ShownTable | None]] = []
    is_device = analysis.section == "portrait"
    for each in (each for each in findings if not each.is_headline):
        table = None if each.rows is None or each.rows.empty else ShownTable.of(each.rows)
        (shown if each.in_summary or is_device else folded).append((each.text, table))
    for note in (image["note"] for image in images):
        shown += [(note, None)] * bool(note and note not in said)
        said.add(note)
    drawn = [image for image in images if not image["note"] and image is not main]
    has_main = any(image is main for image in images)
    is_small = len(analysis.study.analyses()) <= _MOST_UNFOLDED
    count = int(not has_main and (bool(headlines) or is_device or is_small))
    tables = sum(table is not None for _, table in folded)
    parts = {"figure": len(drawn[count:]), "table": tables, "note": len(folded) - tables}
    return {
        "key": analysis.section,
        "title": analysis.title,
        "headlines": headlines,
        "has_main": has_main,
        "shown": shown,
        "folded": folded,
        "figures": drawn[:count],
        "folded_figures": drawn[count:],
        "folded_words": ", ".join(
            counted(number, noun) for noun, number in parts.items() if number
        ),
    }


def _image(folder: Folder, picture: Picture, study: Study) -> dict[str, Any]:
    png = (folder.figures / f"{picture.name}.png").read_bytes()
    scale, note = _SCREEN_PIXELS_PER_INCH / study.figures.dpi, _NOTE.search(png)
    width, height = (round(scale * pixels) for pixels in struct.unpack_from(">II", png, 16))
    return {
        "name": picture.name,
        "caption": picture.caption,
        "note": json.loads(note[1]) if note else "",
        "base64": base64.b64encode(png).decode(),
        "width": width,
        "height": height,
    }


def _versions(folder: Folder, analyses: list[Request]) -> dict[str, list[str]]:
    """Those that wrote the tables, which may stem from different runs."""
    versions: dict[str, set[str]] = {}
    for table in (table for analysis in analyses for table in analysis.tables):
        if (path := folder.tables / f"{table.name}.parquet").exists():
            for package, version in parquet.about(path, check=False)["versions"].items():
                versions.setdefault(package, set()).add(version)
    return {package: sorted(found) for package, found in versions.items()}


def _inlined(package: str, name: str) -> Markup:
    """A script or style sheet that ships with a package."""
    text = resources.files(package).joinpath(name).read_text(encoding="utf-8")
    return Markup(text.replace("</script", r"<\/script"))
