"""OOMMF's outcome and frequency beside the model's, with its input and its last magnetization."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.micromagnetics.section import Micromagnetics
from stnolib.analyses.micromagnetics.verdict import TOLERANCE, deviation, verdicts
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.devices import device_by_device
from stnolib.analyses.shared.wording import counted
from stnolib.grids.grid import Grid
from stnolib.methods.oommf import program
from stnolib.methods.oommf.mesh import FINER, default_cell_nm
from stnolib.methods.oommf.problem import Problem
from stnolib.model.parameters import swept
from stnolib.results.axes import NO_GAP, in_words
from stnolib.results.schema import CONNECTION, CURRENT, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_WORKER = f"{__package__}.worker"
_POINT = (CONNECTION, CURRENT, SEPARATION)
_OSCILLATOR = Column("oscillator", "Its number, from 1; in a stack, from the bottom", "integer")
_CELL = Column("cell_nm", "The width of a cell")

MICROMAGNETICS = Table(
    "micromagnetics",
    "Each oscillator in OOMMF and in the model, from the same start",
    (*_POINT, _OSCILLATOR),
    (
        Column("outcome", "In OOMMF: S, solo, PL, AS, outside or unresolved", "string"),
        Column("f_GHz", "In OOMMF, on the mesh asked for; 0 at rest, and null unless steady"),
        Column("model_outcome", "In the model of the device's kind", "string"),
        Column("model_GHz", "The model's frequency; 0 at rest"),
        Column("deviation_percent", "100 (model_GHz/f_GHz − 1); null unless both turn"),
        Column("uniformity", "The mean size of ⟨m⟩ in OOMMF, which is 1 for a macrospin"),
        Column("verdict", "agrees (within 5 %), differs, or unresolved", "string"),
        Column("reason", "Why it differs or is unresolved", "string"),
        _CELL,
        Column("finer_GHz", "As `f_GHz`, with cells two thirds as wide"),
        Column("time_ns", "How long OOMMF's run lasted"),
    ),
)
MAGNETIZATION = Table(
    "micromagnetics_cells",
    "The magnetization at the end of OOMMF's run, in up to 32 × 32 cells of each magnet",
    (*_POINT, _OSCILLATOR, *(Column(f"{a}_nm", f"{a}, from oscillator 1's centre") for a in "xy")),
    tuple(Column(f"m{a}", f"m along {a}, as a mean over the thickness") for a in "xyz"),
)
INPUTS = Table(
    "micromagnetics_inputs",
    "OOMMF's input for each run",
    (*_POINT, _CELL),
    (Column("mif", "The text of its file in the folder `oommf`", "string"),),
    has_csv=False,
)


def grids(study: Study, section: Micromagnetics) -> Iterator[Grid]:
    """For each connection, the mesh asked for and then the finer one."""
    device, gaps = study.physics(), section.gaps_nm(study) or [math.nan]
    cell = section.cell_nm or default_cell_nm(device)
    for connection in sorted(study.connections):
        for is_finer in (False, True):
            settings = {
                "connection": connection,
                "stiffness": device["exchange_stiffness"].tolist(),
                "cell_nm": section.cell_nm,
                "is_finer": is_finer,
                "longest_ns": section.longest_ns,
            }
            own = cell * (FINER if is_finer else 1)
            seconds = Problem(device, 0.0, own, gaps[-1], connection, section.longest_ns).seconds
            axes = section.box()
            yield Grid(program.NAME, _WORKER, device, settings, axes, seconds, 6e4, most_cells=1)


def _steady_GHz(outcome: str, f_GHz: float) -> float:
    return math.nan if outcome in ("unresolved", "outside") else f_GHz


def _compared(rows: list[Any], finer: list[Any], is_vortex: bool) -> dict[str, Any]:
    words, reasons = zip(*verdicts(rows, finer, is_vortex), strict=True)
    kept = ("oscillator", "outcome", "model_outcome", "uniformity", "cell_nm", "time_ns")
    return {name: [getattr(row, name) for row in rows] for name in kept} | {
        "f_GHz": [_steady_GHz(row.outcome, row.f_GHz) for row in rows],
        "finer_GHz": [_steady_GHz(row.outcome, row.f_GHz) for row in finer],
        "model_GHz": [_steady_GHz(row.model_outcome, row.model_GHz) for row in rows],
        "deviation_percent": [100 * deviation(row) for row in rows],
        "verdict": list(words),
        "reason": [reason or None for reason in reasons],
    }


def reduce(study: Study, section: Micromagnetics, parts: Parts) -> Pieces:
    import pandas as pd

    keys, is_vortex = ["connection", *section.box()], study.physics().kind_name == "vortex"
    frames = [parts.frame(grid).fillna({"why": ""}) for grid in grids(study, section)]
    for meshes in zip(frames[::2], frames[1::2], strict=True):
        groups = (mesh.groupby(keys, observed=True) for mesh in meshes)
        for (place, asked), (_, checked) in zip(*groups, strict=True):
            point = dict(zip(keys, place, strict=True))
            rows, finer = (list(each.itertuples()) for each in (asked, checked))
            yield MICROMAGNETICS, pd.DataFrame(point | _compared(rows, finer, is_vortex))
            inputs = [{"cell_nm": row.cell_nm, "mif": row.mif} for row in (rows[0], finer[0])]
            yield INPUTS, pd.DataFrame(inputs).assign(**point)
            for row in rows:
                cells = np.reshape(row.texture, (-1, 5))
                cells = pd.DataFrame(cells[cells.any(axis=1)], columns=MAGNETIZATION.names[-5:])
                yield MAGNETIZATION, cells.assign(**point, oscillator=row.oscillator)


def input_files(tables: Frames, study: Study) -> dict[str, str]:
    """Each is named by its connection and its numbers."""
    files, rows = {}, tables[INPUTS.name]
    for connection in study.connections:
        for _, row in rows[rows["connection"] == connection].iterrows():
            point = row[[*swept(rows), "current_mA", "separation_nm"]].astype(float).dropna()
            place = "".join(f"_{column}_{value:.12g}" for column, value in point.items())
            files[f"{connection}{place}_cell_nm_{row['cell_nm']:.3g}"] = row["mif"]
    return files


def pictures(study: Study, section: Micromagnetics) -> Iterator[Picture]:
    yield Picture(
        "micromagnetics",
        "frequencies",
        "The frequency in OOMMF, on two meshes, and in the model. A magnet at rest is drawn at 0.",
    )
    yield Picture(
        "micromagnetics_cells",
        "magnetization",
        "The magnetization at the end of OOMMF's runs. Arrows show its part in the plane.",
    )


def _place(study: Study, rows: pd.DataFrame, row: Any) -> str:
    varied = (name for name in (*swept(rows), "separation_nm") if rows[name].nunique() > 1)
    point = {
        name: row[name]
        for name in ("current_mA", *varied)
        if row[name] != NO_GAP or name != "separation_nm"
    }
    return in_words(point) + f", {row['connection']}" * (len(study.connections) > 1)


def _headline(study: Study, rows: pd.DataFrame) -> str:
    device = study.physics()
    model = "Thiele's equation" if device.kind_name == "vortex" else "the macrospin"
    points = rows.groupby(
        ["connection", "current_mA", "separation_nm", *swept(rows)], observed=True
    )
    # A point is as bad as its worst oscillator, and the words sort that way.
    count = points["verdict"].agg(lambda words: max(map(str, words))).value_counts()
    agree, differ, unresolved = (count.get(w, 0) for w in ("agrees", "differs", "unresolved"))
    judged, sentences = rows[rows["verdict"] != "unresolved"], []
    if len(judged):
        total = counted(agree + differ, "resolved point" if unresolved else "point")
        sentences.append(
            f"OOMMF agrees with {model} within {100 * TOLERANCE:g} % at {agree} of {total}."
        )
    if resting := sum(
        (each["outcome"].eq("S") & each["verdict"].eq("agrees")).all() for _, each in points
    ):
        sentences.append(f"At {resting} of those both are at rest.")
    if judged["deviation_percent"].notna().any():
        row = judged.loc[judged["deviation_percent"].abs().idxmax()]
        whose = f" for oscillator {row['oscillator']}" * (device.count > 1)
        sentences.append(
            f"The frequencies are farthest apart at {_place(study, rows, row)}: OOMMF gives "
            f"{row['f_GHz']:.4g} GHz{whose}, and {model} {row['model_GHz']:.4g} GHz "
            f"({row['deviation_percent']:+.1f} %)."
        )
    is_other = judged["deviation_percent"].isna()
    is_other |= judged["outcome"].astype(str) != judged["model_outcome"].astype(str)
    if len(others := judged[is_other & (judged["verdict"] == "differs")]):
        row = others.iloc[0]
        sentences.append(f"At {_place(study, rows, row)}, {row['reason']}.")
    elif locked := sum(
        each["outcome"].eq("PL").all() and each["verdict"].ne("unresolved").all()
        for _, each in points
    ):
        sentences.append(f"Both lock at {counted(locked, 'point')}.")
    if unresolved:
        row = rows[rows["verdict"] == "unresolved"].iloc[0]
        sentences.append(
            f"Unresolved: {counted(unresolved, 'point')}. "
            f"At {_place(study, rows, row)}, {row['reason']}."
        )
    return " ".join(sentences)


def findings(tables: Frames, study: Study, section: Micromagnetics) -> Iterator[Finding]:
    rows = tables[MICROMAGNETICS.name]
    yield Finding(_headline(study, rows), is_headline=True)
    keys = ("connection", *swept(rows), "separation_nm", "oscillator")
    shown = [name for name in keys if rows[name].nunique() > 1]
    shown += [
        "current_mA",
        "outcome",
        "f_GHz",
        "model_outcome",
        "model_GHz",
        "uniformity",
        "verdict",
    ]
    yield Finding("OOMMF's input files are in the folder `oommf`.", rows[shown].round(4).head(60))


_ONE = Analysis(
    Micromagnetics,
    "Micromagnetic check",
    (MICROMAGNETICS, MAGNETIZATION, INPUTS),
    grids,
    reduce,
    pictures,
    findings,
    file_sets={"oommf/stno_{}.mif": input_files},
)
ANALYSIS = replace(_ONE, pictures=device_by_device(_ONE).pictures)
