"""Self-consistent locking against current, beside the macrospin."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.self_consistent.section import SelfConsistent
from stnolib.analyses.shared import sweeps
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.devices import device_by_device
from stnolib.analyses.shared.wording import counted
from stnolib.grids.grid import Grid
from stnolib.model import Array, Device
from stnolib.results.schema import CONNECTION, CURRENT, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_POINT = ["connection", "separation_nm", "current_mA"]
_SCAN_POINTS = 512
_MOST_ENDS_SHOWN = 40

LOCKING = Table(
    "self_consistent",
    "Self-consistent locking, and the macrospin's locked state where the study has that model",
    (CONNECTION, SEPARATION, CURRENT),
    (
        Column(
            "status",
            "locked, slipping (the coupling is too weak), at rest (below I_b) or no balance",
            "string",
        ),
        Column("f_GHz", "The locked frequency; null unless locked"),
        Column("locked_angle_rad", "φ1 − s φ2"),
        Column("mz1", "m_z of oscillator 1"),
        Column("mz2", "m_z of oscillator 2"),
        Column("free_mean_GHz", "The mean of the two lone frequencies; null unless both precess"),
        Column("macrospin_f_GHz", "The macrospin's locked frequency; null unless it locks"),
        Column("macrospin_angle_rad", "Its locked angle"),
        Column("macrospin_AS_mean_GHz", "The mean of its two frequencies in AS, if that exists"),
        Column("f_relative_error", "The locked frequency over the macrospin's, less 1"),
        Column("angle_error_rad", "The locked angle less the macrospin's"),
    ),
)
ENDS = Table(
    "self_consistent_edges",
    "The currents in the precession range at which self-consistent locking ends or returns",
    (CONNECTION, SEPARATION, CURRENT),
    (Column("edge", "ends or begins, going outward from zero", "string"),),
)


def grids(study: Study, section: SelfConsistent) -> Iterator[Grid]:
    if "macrospin" in study.models:
        yield sweeps.state_grid(study, section)


def reduce(study: Study, section: SelfConsistent, parts: Parts) -> Pieces:
    device = study.physics()
    rows = sweeps.self_consistent_points(study, section).set_index(_POINT)
    rows = rows.assign(
        f_GHz=rows["f1_GHz"],
        macrospin_f_GHz=np.nan,
        macrospin_angle_rad=np.nan,
        macrospin_AS_mean_GHz=np.nan,
    )
    for grid in grids(study, section):
        states = parts.frame(grid).query("model == 'macrospin'").set_index(_POINT)
        locked, slipping = (states[states["state"] == state] for state in ("PL", "AS"))
        rows["macrospin_f_GHz"] = locked["f1_GHz"]
        rows["macrospin_angle_rad"] = locked["locked_angle_rad"]
        rows["macrospin_AS_mean_GHz"] = (slipping["f1_GHz"] + slipping["f2_GHz"]) / 2
    rows["f_relative_error"] = rows["f_GHz"] / rows["macrospin_f_GHz"] - 1
    rows["angle_error_rad"] = rows["locked_angle_rad"] - rows["macrospin_angle_rad"]
    for connection in study.connections:
        own = rows.reset_index()
        own = own[own["connection"] == connection]
        free = _free_mean(device, connection, own["current_mA"].to_numpy())
        yield LOCKING, own.assign(free_mean_GHz=free)
        for separation in section.separation_nm:
            for edge in _edges(device, connection, separation):
                yield ENDS, {"connection": connection, "separation_nm": separation, **edge}


def _free_mean(device: Device, connection: str, current: Array) -> Array:
    inside = device.discs.inside(connection, current)
    _, velocity, _ = device.discs.orbit(connection, np.where(inside, current, 0.0))
    return np.where(inside, np.abs(velocity).mean(axis=1) * device.frequency_unit_GHz, np.nan)


def _edges(device: Device, connection: str, separation: float) -> Iterator[dict[str, Any]]:
    from stnolib.methods.thresholds import currents, labels, theories
    from stnolib.theory.self_consistent import self_consistent_locking

    def locks(current: Array) -> Array:
        if not current.size:
            return np.zeros(current.shape, dtype=bool)
        return np.isfinite(self_consistent_locking(device, connection, current, separation).angle)

    grid = currents.grid(device, connection, separation, _SCAN_POINTS, theories.MARGIN)
    for edge in labels.boundaries({"PL": theories.scan(locks, grid)}):
        yield {"current_mA": edge.current_mA, "edge": edge.edge}


def pictures(study: Study, section: SelfConsistent) -> Iterator[Picture]:
    caption = (
        "Self-consistent locking against current: the locked frequency, how far it lies from the "
        "mean of the two lone frequencies, and the locked angle."
    )
    if "macrospin" in study.models:
        caption += (
            " The lowest panels show the size of its errors against the macrospin. They grow near "
            "zero current, where the macrospins precess unevenly, and where locking ends."
        )
    for file, separation, end in sweeps.per_separation("self_consistent", section):
        yield Picture(file, "draw", caption + end, (section.current_mA, separation)).along(
            section.current_mA
        )


def findings(tables: Frames, study: Study, section: SelfConsistent) -> Iterator[Finding]:
    rows = tables["self_consistent"]
    for connection in study.connections:
        own = rows[rows["connection"] == connection]
        text = _errors(own) if "macrospin" in study.models else ""
        yield Finding(f"{connection.capitalize()}: {text}{_order(own, study)}", in_summary=False)
    edges = tables["self_consistent_edges"]
    if edges.empty:
        yield Finding(
            "Self-consistent locking holds across the precession range.", in_summary=False
        )
    elif len(edges) <= _MOST_ENDS_SHOWN:
        shown = edges[["connection"]].assign(
            separation=edges["separation_nm"].map("{:g} nm".format),
            locking=edges["edge"],
            **{"at (mA)": edges["current_mA"].map("{:+.5g}".format)},
        )
        yield Finding("The edges of self-consistent locking, going outward.", shown, False)


def _errors(rows: pd.DataFrame) -> str:
    frequency, angle = 100 * rows["f_relative_error"].abs(), rows["angle_error_rad"].abs()
    one_only = (rows["f_GHz"].isna() != rows["macrospin_f_GHz"].isna()).sum()
    both = counted(frequency.count(), "point")
    text = f"Theory and macrospin both lock at {both}, and only one of them at {one_only:,}. "
    if frequency.count():
        text += (
            f"The median errors are {frequency.median():.2g} % in frequency and "
            f"{angle.median():.2g} rad in angle; the largest are {frequency.max():.3g} % and "
            f"{angle.max():.2g} rad. "
        )
    return text


def _order(rows: pd.DataFrame, study: Study) -> str:
    """Whether the locked frequency lies below the pair's mean."""
    comparisons = [("The theory's locked frequency", "f_GHz", "the lone", "free_mean_GHz")]
    if "macrospin" in study.models:
        comparisons.append(
            ("The macrospin's", "macrospin_f_GHz", "its AS", "macrospin_AS_mean_GHz")
        )
    sentences = []
    for subject, locked, kind, mean in comparisons:
        shift = (rows[locked] / rows[mean] - 1).dropna()
        if len(shift):
            below, above = ((side * shift > 2 * study.tolerance).sum() for side in (-1, 1))
            sentences.append(
                f"{subject} lies below the mean of {kind} frequencies at {below:,} of "
                f"{len(shift):,} points and above it at {above:,}; the shift runs from "
                f"{100 * shift.min():+.2f} to {100 * shift.max():+.2f} %."
            )
    return " ".join(sentences) or "The theory does not lock at these currents."


ANALYSIS = device_by_device(
    Analysis(
        SelfConsistent,
        "Self-consistent locking",
        (LOCKING, ENDS),
        grids,
        reduce,
        pictures,
        findings,
    )
)
