"""Each reduced model's errors against the full one: in thresholds, states, frequency and angle."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.model_errors.section import ModelErrors
from stnolib.analyses.phase_diagram import tables as phase_diagram
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.devices import device_by_device
from stnolib.analyses.thresholds import tables as thresholds
from stnolib.grids.grid import Grid
from stnolib.methods.start_names import PHASE_MODEL
from stnolib.results.schema import CONNECTION, CURRENT, MODEL, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts
    from stnolib.model import Array

THRESHOLD_ERRORS = Table(
    "threshold_errors",
    "Each reduced model's thresholds beside the full model's",
    thresholds.THRESHOLDS.keys,
    (
        Column(
            "status",
            "both (have it), missed (only the full model has it), spurious (only the reduced one), "
            "absent (neither has it), unresolved (in either) or outside (a model)",
            "string",
        ),
        Column("current_mA", "The model's signed threshold"),
        Column("macrospin_mA", "The full model's, of whatever kind"),
        Column("error_mA", "The model's less the full model's"),
        Column("uncertainty_mA", "Of that error: the sum of both searches' uncertainties"),
        Column("relative_error", "The error over the full model's; positive if too far from zero"),
    ),
)
STATE_ERRORS = Table(
    "state_errors",
    "Each reduced model's states beside the full model's, where both apply",
    (MODEL, CONNECTION, CURRENT, SEPARATION),
    (
        Column("state", "The model's outcomes, joined by /", "string"),
        Column("macrospin_state", "The full model's, of whatever kind", "string"),
        Column(
            "agreement",
            "same, solo missed (the only difference), different, or unresolved (runs that did not "
            "settle could explain the difference)",
            "string",
        ),
        Column("f_PL_relative_error", "The locked frequency over the full model's, less 1"),
        Column("f_AS_relative_error", "The same in AS, for the oscillator that is farther off"),
        Column("angle_error_rad", "The locked angle less the full model's"),
    ),
    is_streamed=True,
)
# Each error that the summary averages: its column, and the ending of the summary's columns.
_AVERAGED = {
    "threshold": ("relative_error", "relative_error"),
    "f_PL": ("f_PL_relative_error", "relative_error"),
    "f_AS": ("f_AS_relative_error", "relative_error"),
    "angle": ("angle_error_rad", "error_rad"),
}
_COUNTED = {
    "thresholds_missed": "missed",
    "thresholds_spurious": "spurious",
    "thresholds_unresolved": "unresolved",
    "points_same": "same",
    "points_solo_missed": "solo missed",
    "points_different": "different",
    "points_unresolved": "unresolved",
}
SUMMARY = Table(
    "error_summary",
    "The sizes of each reduced model's errors, over its ramp thresholds and over all points",
    (MODEL, CONNECTION),
    (
        *(
            Column(name, f"How many {name.partition('_')[0]} are marked {mark}", "integer")
            for name, mark in _COUNTED.items()
        ),
        *(
            column
            for name, (source, ending) in _AVERAGED.items()
            for column in (
                Column(f"{name}_compared", f"How many rows have a value of {source}", "integer"),
                Column(f"{name}_mean_{ending}", "The mean size of those values"),
                Column(f"{name}_largest_{ending}", "Their largest size"),
            )
        ),
    ),
)


def compared_models(study: Study) -> list[str]:
    """The reduced models; none if the study has no full model to compare them with."""
    return [model for model in study.models if model != study.device.kind and study.has_full_model]


def grids(study: Study, section: ModelErrors) -> Iterator[Grid]:
    """Those that `thresholds` and `phase_diagram` would declare, so that their parts serve."""
    if compared_models(study):
        yield from thresholds.grids(study, section.searches())
        yield from phase_diagram.grids(study, section)


def reduce(study: Study, section: ModelErrors, parts: Parts) -> Pieces:
    named = {(grid.name, *grid.labels.values()): grid for grid in grids(study, section)}
    for model in sorted(compared_models(study)):
        for connection in sorted(study.connections):
            searches, runs = (
                [named[name, each, connection] for each in (model, study.device.kind)]
                for name in ("thresholds", "runs")
            )
            labels = {"model": model, "connection": connection}
            rows = _threshold_errors(*(thresholds.searched(parts, [grid]) for grid in searches))
            yield THRESHOLD_ERRORS, rows
            tallies = [_tally("thresholds", rows[rows["protocol"] == "ramp"], "status")]
            for own, reference in _side_by_side(parts, *runs):
                rows = _state_errors(own, reference, model).assign(**labels)
                yield STATE_ERRORS, rows
                tallies.append(_tally("points", rows, "agreement"))
            yield SUMMARY, _summary(tallies) | labels


def _threshold_errors(own: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    keys = [key.name for key in THRESHOLD_ERRORS.keys if key != MODEL]
    rows = own.dropna(subset="threshold").merge(reference, on=keys, suffixes=("", "_reference"))
    status = rows[["status", "status_reference"]]
    has_reason = rows[["reason", "reason_reference"]].notna().any(axis=1).to_numpy()
    has, should = (status == "found").to_numpy().T
    marks = {
        "outside": (status == "outside").any(axis=1).to_numpy() & has_reason,
        "unresolved": status.isin(["unresolved", "outside"]).any(axis=1).to_numpy(),
        "both": has & should,
        "missed": should,
        "spurious": has,
    }
    error = rows["current_mA"] - rows["current_mA_reference"]
    uncertainty = rows["uncertainty_mA"] + rows["uncertainty_mA_reference"]
    return rows.assign(
        status=np.select(list(marks.values()), list(marks), "absent"),
        macrospin_mA=rows["current_mA_reference"],
        error_mA=error,
        uncertainty_mA=uncertainty.where(error.notna()),
        relative_error=error / rows["current_mA_reference"],
    )


def _points(parts: Parts, grid: Grid) -> Iterator[pd.DataFrame]:
    """The rows of a phase diagram, each with the angle of its first locked run."""
    import pandas as pd

    for slab in parts.slabs(grid, whole="start"):
        angle = pd.Series(slab.numbers("locked_angle_rad"))
        first = angle.groupby(slab.point).first()
        yield pd.DataFrame(phase_diagram.states_in(slab)).assign(angle=first)


def _side_by_side(
    parts: Parts, grid: Grid, reference: Grid
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """The points at which both apply. Their slabs differ, since their numbers of starts do."""
    import pandas as pd

    coming, held = _points(parts, grid), pd.DataFrame()
    for wanted in _points(parts, reference):
        while len(held) < len(wanted):
            held = pd.concat([held, next(coming)])
        own = held.iloc[: len(wanted)].reset_index(drop=True)
        if (inside := (own["state"] != "outside") & (wanted["state"] != "outside")).any():
            yield own[inside], wanted[inside]
        held = held.iloc[len(wanted) :]


def _state_errors(own: pd.DataFrame, reference: pd.DataFrame, model: str) -> pd.DataFrame:
    def relative(column: str) -> Array:
        return (own[column] / reference[column] - 1).to_numpy()

    first, second = relative("f1_AS_GHz"), relative("f2_AS_GHz")
    return own.assign(
        macrospin_state=reference["state"],
        agreement=_agreement(own, reference, knows_rest=model != PHASE_MODEL),
        f_PL_relative_error=relative("f_PL_GHz"),
        f_AS_relative_error=np.where(np.abs(first) > np.abs(second), first, second),
        angle_error_rad=(own["angle"] - reference["angle"] + np.pi) % (2 * np.pi) - np.pi,
    )


def _agreement(own: pd.DataFrame, reference: pd.DataFrame, knows_rest: bool) -> Array:
    """A state is surely lacking only where all runs of the model that lacks it have settled."""
    has, should = (
        rows["state"].str.get_dummies("/").reindex(columns=phase_diagram.OUTCOMES, fill_value=0) > 0
        for rows in (own, reference)
    )
    has["S"] = has["S"] if knows_rest else should["S"]
    missed = (should & ~has).mul(own["unresolved_runs"] == 0, axis=0)
    spurious = (has & ~should).mul(reference["unresolved_runs"] == 0, axis=0)
    differs = has != should
    marks = {
        "different": missed.drop(columns="solo").any(axis=1) | spurious.any(axis=1),
        "unresolved": (differs & ~missed).any(axis=1) | ~should.any(axis=1),
        "solo missed": missed["solo"],
    }
    return np.select(list(marks.values()), list(marks), "same")


def _tally(things: str, rows: pd.DataFrame, marks: str) -> dict[str, float]:
    """What the summary needs of a piece, since the whole table may outgrow memory."""
    tally = {n: (rows[marks] == mark).sum() for n, mark in _COUNTED.items() if things in n}
    for name, (source, ending) in _AVERAGED.items():
        sizes = rows.reindex(columns=[source])[source].abs()
        tally |= {f"{name}_compared": sizes.count(), name: sizes.sum()}
        tally[f"{name}_largest_{ending}"] = sizes.max()
    return tally


def _summary(tallies: list[dict[str, float]]) -> dict[Any, Any]:
    import pandas as pd

    pieces = pd.DataFrame(tallies, columns=[*SUMMARY.names, *_AVERAGED], dtype=float)
    row = pieces.sum().to_dict() | pieces.filter(like="_largest_").max().to_dict()
    for name, (_, ending) in _AVERAGED.items():
        row[f"{name}_mean_{ending}"] = row[name] / (row[f"{name}_compared"] or np.nan)
    return row


def pictures(study: Study, section: ModelErrors) -> Iterator[Picture]:
    if not compared_models(study):
        return
    yield Picture(
        "threshold_errors",
        "draw_thresholds",
        "The error of each reduced model's ramp thresholds, relative to the full model's. A "
        "positive one lies too far from zero current. Bars give the searches' uncertainty. Marks "
        "in the grey band stand for thresholds that only one of the two models has. Precession "
        "begins at I_b, and rest ends at I_c. Asynchronous precession exists from I'_b to I''_b. "
        "Locking ends at I'_c, and returns at I''_c.",
    )
    for connection in study.connections:
        yield Picture(
            f"state_errors_{connection}",
            "draw_states",
            f"Each reduced model against the full model, in {connection} connection and where it "
            "applies: whether both have the same set of states, and the sizes of the errors of the "
            "frequency in phase locking (PL) and in asynchronous precession (AS), and of the "
            "locked angle. A map is white where either model lacks the state or its number.",
            (connection,),
        )


def findings(tables: Frames, study: Study, section: ModelErrors) -> Iterator[Finding]:
    import pandas as pd

    if not compared_models(study):
        yield Finding(
            f"Nothing is compared: `models` must list {study.device.kind} and at least one other."
        )
        return
    rows = tables["error_summary"]

    def sizes(name: str, scale: float) -> list[str]:
        both = rows[[f"{name}_{kind}_{_AVERAGED[name][1]}" for kind in ("mean", "largest")]]
        return [
            f"{mean:.2g} ({float(f'{largest:.2g}'):g})" if mean == mean else "none"
            for mean, largest in scale * both.to_numpy()
        ]

    points = rows.filter(like="points_").sum(axis=1)
    for model, own in rows.groupby("model", observed=True, sort=False):
        worst = 100 * own[f"threshold_largest_{_AVERAGED['threshold'][1]}"].max()
        if total := points[own.index].sum():
            text = (
                f"The {model} model has other states than the full model at "
                f"{own['points_different'].sum():,} of {total:,} points"
            )
            also = f", and misses its thresholds by up to {float(f'{worst:.2g}'):g} %"
            yield Finding(f"{text}{also * bool(worst == worst)}.", is_headline=True)
    shown = {
        "model": rows["model"],
        "connection": rows["connection"],
        "thresholds (%)": sizes("threshold", 100),
        "missed": rows["thresholds_missed"],
        "spurious": rows["thresholds_spurious"],
        "states differ at": [
            f"{count:,} of {total:,}"
            for count, total in zip(rows["points_different"], points, strict=True)
        ],
        "locked frequency (%)": sizes("f_PL", 100),
        "unlocked frequency (%)": sizes("f_AS", 100),
        "locked angle (rad)": sizes("angle", 1),
    }
    yield Finding(
        "Errors against the full model where a model applies: the mean size, and in brackets the "
        "largest. Missed and spurious count the ramp thresholds that only one model has.",
        pd.DataFrame(shown),
    )
    left_out = {
        "points_solo_missed": "points at which a model lacks only the full model's solo state",
        "points_unresolved": "unresolved points",
        "thresholds_unresolved": "unresolved thresholds",
    }
    if said := [f"{what} ({n:,})" for name, what in left_out.items() if (n := rows[name].sum())]:
        yield Finding(f"Not counted above: {'; '.join(said)}.")


ANALYSIS = device_by_device(
    Analysis(
        ModelErrors,
        "Errors of the reduced models",
        (THRESHOLD_ERRORS, STATE_ERRORS, SUMMARY),
        grids,
        reduce,
        pictures,
        findings,
    )
)
