"""What every study shows of its device: a sketch, and one orbit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from stnolib.analyses.portrait.section import Portrait
from stnolib.analyses.shared import headlines
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.model.system import System
from stnolib.results.axes import few
from stnolib.results.schema import CONNECTION, CURRENT, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_MOST_FOLLOWED, _MOST_TRIED = 3, 16

PORTRAIT = Table(
    "portrait",
    "The motion after a slow rise of the current; at rest, the ring-down after a push",
    (Column("oscillator", "From 1", "integer"), Column("time_ns", "Since the first sample")),
    (
        *(
            Column(f"m{axis}", f"The state along {axis}: for a macrospin, the unit vector m")
            for axis in "xyz"
        ),
        CONNECTION,
        CURRENT,
        Column(SEPARATION.name, "A pair's, edge to edge; null for an oscillator taken alone"),
        Column("outcome", "S, PL, AS, solo or unresolved", "string"),
        Column("f_GHz", "The frequency about the orbit's own axis; 0 if it is stopped"),
    ),
    may_be_missing=True,
)


def reduce(study: Study, section: Portrait, parts: Parts) -> Pieces:
    from stnolib.analyses.portrait.motion import motion, precessing_current

    device, _, gap = section.scene(study)
    followed = [[0, 1]] if gap else [[n] for n in few(range(device.count), _MOST_FOLLOWED)]
    connection = study.connections[0] if gap or device.count == 1 else "parallel"
    axes = (getattr(each, "current_mA", None) for each in study.analyses().values())
    asked = few(next(filter(None, axes), ()), _MOST_TRIED)
    current = section.drive_mA
    for indices in followed:
        system = System(
            device.of_oscillators(indices), device.kind_name, connection, study.tolerance
        )
        if current is None:
            current = precessing_current(system, asked, gap or math.nan)
        for index, rows in zip(indices, motion(system, current, gap or math.nan), strict=False):
            yield PORTRAIT, rows | {"oscillator": index + 1}


def pictures(study: Study, section: Portrait) -> Iterator[Picture]:
    kind = study.physics().kind
    layers = (
        "The free layers to scale, with the polarizer p and any field H; θ counts from z, and φ "
        "from x. "
    )
    orbit = "the state (x, y) in its plane" if kind.surface.is_flat else "m on the unit sphere"
    caption = layers * kind.has_shape + (
        f"Where it was computed, the orbit of {orbit}, the component with the largest amplitude, "
        "and the spectrum of all components. A short trace gives the lines their width."
    )
    is_swept = any(each.swept for each in study.analyses().values())
    yield Picture(
        "portrait", "draw", caption + " No swept parameter is applied." * is_swept, (section,)
    )


def findings(tables: Frames, study: Study, section: Portrait) -> Iterator[Finding]:
    rows = tables["portrait"].drop_duplicates("oscillator")
    if rows.empty:
        yield Finding("These results hold no orbit.", in_summary=False)
        return
    first, is_alone = rows.iloc[0], not rows["separation_nm"].any()
    said = [
        "is unresolved" if math.isnan(f) else f"precesses at {f:.4g} GHz" if f else "is at rest"
        for f in rows["f_GHz"]
    ]
    if first["outcome"] == "PL":
        text = f"the pair is locked, and {said[0]}"
    elif len(rows) == 1:
        text = f"the oscillator {said[0]}"
    else:
        each = zip(rows["oscillator"], said, strict=True)
        text = headlines.listed([f"oscillator {n}{' alone' * is_alone} {what}" for n, what in each])
    connection = first["connection"] * (not is_alone or study.physics().count == 1)
    point = {"current_mA": first["current_mA"], "separation_nm": first["separation_nm"]}
    where = headlines.place(study, connection, point)
    text = headlines.sentence(
        where + ", reached slowly from zero" * bool(first["current_mA"]), text
    )
    if (rows["outcome"] == "S").any():
        text += " The figure shows how an oscillator at rest rings down after a push."
    if section.drive_mA is None and not rows["f_GHz"].any():
        text += " None of the few currents tried gave an orbit."
    if "fit" in study.analyses():
        text += " This is the device of the first guess; run fitted.yaml to see the fitted one."
    is_asked = "portrait" in study.analyses()
    yield Finding(text, in_summary=is_asked, is_headline=is_asked)


ANALYSIS = Analysis(Portrait, "Device", (PORTRAIT,), lambda *_: (), reduce, pictures, findings)
