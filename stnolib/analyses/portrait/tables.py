"""What every study shows of its device: a sketch, and one orbit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from stnolib.analyses.portrait.section import Portrait
from stnolib.analyses.shared import headlines
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.wording import whole
from stnolib.model.system import System
from stnolib.results.axes import few
from stnolib.results.schema import CONNECTION, CURRENT, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_MOST_FOLLOWED, _MOST_TRIED = 3, 16
_VERBS = {"macrospin": "precesses", "vortex": "gyrates"}
_ORBITS = {
    "macrospin": "m on the unit sphere",
    "vortex": "the core, within the disc's rim and the dashed circle at which it is expelled",
    "universal": "the amplitude c, within the circle of full power",
}

PORTRAIT = Table(
    "portrait",
    "The motion after a slow rise of the current; at rest, what follows a push",
    (
        Column("oscillator", "From 1; in a stack, the layer from the bottom", "integer"),
        Column("time_ns", "Since the first sample"),
    ),
    (
        Column("mx", "A macrospin's m_x, a vortex core's x over the radius, or Re c"),
        Column("my", "A macrospin's m_y, a vortex core's y over the radius, or Im c"),
        Column("mz", "A macrospin's m_z; 0 for the other kinds"),
        CONNECTION,
        CURRENT,
        Column(SEPARATION.name, "A pair's, edge to edge; null for a stack or a lone oscillator"),
        Column(
            "outcome", "S, PL, AS, solo, unresolved, or outside: one row, with no state", "string"
        ),
        Column("f_GHz", "The frequency about the orbit's own axis; 0 if it is stopped"),
        Column("reason", "Which limit of the model a run that is outside has passed", "string"),
    ),
    may_be_missing=True,
)


def reduce(study: Study, section: Portrait, parts: Parts) -> Pieces:
    from stnolib.analyses.portrait.motion import motion, precessing_current

    device, _, gap = section.scene(study)
    followed = [[n] for n in few(range(device.count), _MOST_FOLLOWED)]
    if gap or device.is_stack:
        followed = [list(range(device.count))]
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
    device = study.physics()
    what = "The stack, with layer 1 at the bottom," if device.is_stack else "The free layers"
    curls = "each vortex's curl and core, " * (device.kind_name == "vortex")
    layers = (
        f"{what} to scale, with {curls}the polarizer p and any field H; θ counts from z, and φ "
        "from x. "
    )
    orbit = _ORBITS.get(device.kind_name, "the state")
    caption = layers * device.kind.has_shape + (
        f"Where it was computed, the orbit of {orbit}; the component with the largest amplitude; "
        "and the spectrum of all components. A short trace gives the lines their width."
    )
    if device.kind.has_shape and any(getattr(e, "is_large", 0) for e in study.analyses().values()):
        caption += " Only the array's first oscillators are drawn."
    is_swept = any(each.swept for each in study.analyses().values())
    yield Picture(
        "portrait", "draw", caption + " No swept parameter is applied." * is_swept, (section,)
    )


def _motion_in_words(rows: pd.DataFrame, study: Study, is_alone: bool) -> str:
    device, outcome = study.physics(), rows["outcome"].iloc[0]
    verb = _VERBS.get(device.kind_name, "oscillates")
    said = [
        "is unresolved" if math.isnan(f) else f"{verb} at {f:.4g} GHz" if f else "is at rest"
        for f in rows["f_GHz"]
    ]
    for index, row in enumerate(rows.itertuples()):
        if row.outcome == "outside":
            said[index] = f"is outside the model, since {row.reason}"
    if len(rows) == 1:
        return f"the oscillator {said[0]}"
    if outcome == "PL" and rows["f_GHz"].all():
        return f"{whole(study)} is locked, and {said[0]}"
    if not is_alone and (outcome == "outside" or (device.is_stack and not rows["f_GHz"].any())):
        return f"{whole(study)} {said[0]}"
    noun, each = (
        "layer" if device.is_stack else "oscillator",
        zip(rows["oscillator"], said, strict=True),
    )
    return headlines.listed([f"{noun} {n}{' alone' * is_alone} {what}" for n, what in each])


def findings(tables: Frames, study: Study, section: Portrait) -> Iterator[Finding]:
    rows = tables["portrait"].drop_duplicates("oscillator")
    if rows.empty:
        yield Finding("These results hold no orbit.", in_summary=False)
        return
    device, first = study.physics(), rows.iloc[0]
    is_alone = not (device.is_stack or rows["separation_nm"].any())
    text = _motion_in_words(rows, study, is_alone)
    connection = first["connection"] * (not is_alone or device.count == 1)
    point = first[["current_mA", "separation_nm"]].dropna().to_dict()
    where = headlines.place(study, connection, point)
    text = headlines.sentence(
        where + ", reached slowly from zero" * bool(first["current_mA"]), text
    )
    if (rows["outcome"] == "S").any():
        text += " What is at rest is pushed, and the figure shows what follows."
    if section.drive_mA is None and not rows["f_GHz"].any():
        text += " None of the few currents tried gave an orbit."
    if "fit" in study.analyses():
        text += " This is the device of the first guess; run fitted.yaml to see the fitted one."
    is_asked = "portrait" in study.analyses()
    yield Finding(text, in_summary=is_asked, is_headline=is_asked)


ANALYSIS = Analysis(Portrait, "Device", (PORTRAIT,), lambda *_: (), reduce, pictures, findings)
