"""The locked angle against current, and the summed output power that follows from it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from stnolib.analyses.locked_angle.section import LockedAngle
from stnolib.analyses.shared import sweeps
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.devices import device_by_device
from stnolib.analyses.shared.wording import OUTSIDE
from stnolib.grids.grid import Grid
from stnolib.results.schema import CONNECTION, CURRENT, SEPARATION, Column, Table
from stnolib.study import Study
from stnolib.theory.output_power import power_gains

if TYPE_CHECKING:
    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

ANGLES = Table(
    "locked_angle",
    "The locked state's angle, and the pair's summed power relative to two unlocked oscillators",
    (sweeps.MODEL_OR_THEORY, CONNECTION, SEPARATION, CURRENT),
    (
        Column("status", "locked, unlocked (no PL found), outside or unresolved", "string"),
        Column(
            "locked_angle_rad",
            "Mean of φ1 − s φ2, in (−π, π]; null unless that phase locks",
        ),
        Column("gain_along", "With both analysers along the line between the discs; 0 to 2"),
        Column(
            "gain_across", "With both analysers across that line; null but for macrospins about z"
        ),
    ),
)


def grids(study: Study, section: LockedAngle) -> Iterator[Grid]:
    yield sweeps.state_grid(study, section)


def reduce(study: Study, section: LockedAngle, parts: Parts) -> Pieces:
    import pandas as pd

    device = study.physics()
    states = parts.frame(sweeps.state_grid(study, section))
    states = states.sort_values("state", key=lambda state: state != "PL", kind="stable")
    states = states.drop_duplicates(sweeps.POINT)
    words = {"PL": "locked", "outside": "outside", "unresolved": "unresolved"}
    states = states.assign(status=[words.get(state, "unlocked") for state in states["state"]])
    theory = sweeps.self_consistent_points(study, section)
    theory["status"] = theory["status"].where(theory["status"] == "locked", "unlocked")
    for connection, rows in pd.concat([states, theory]).groupby("connection"):
        locking = (rows[name].to_numpy(float) for name in ("locked_angle_rad", "mz1", "mz2"))
        along, _ = power_gains(str(connection), *locking)
        # The gains are those of unit vectors on circles about z.
        along = along if device.is_axial and device.kind_name == "macrospin" else np.nan * along
        sense = device.kind.sense(device, str(connection), rows["current_mA"].to_numpy(float))
        across = 1 + sense * (along - 1)
        yield ANGLES, rows.assign(gain_along=along, gain_across=across)


def pictures(study: Study, section: LockedAngle) -> Iterator[Picture]:
    for file, separation, end in sweeps.per_separation("locked_angle", section):
        yield Picture(
            file,
            "draw",
            "The locked angle against current, and the gain in summed power that it gives, with "
            "both analysers along or across the line between the discs. A gain of 1 is that of an "
            "unlocked pair; at 2 the signals are in phase, and at 0 they cancel. Grey marks where "
            "the model named in the legend locks." + end,
            (section.current_mA, separation),
        ).along(section.current_mA)


def findings(tables: Frames, study: Study, section: LockedAngle) -> Iterator[Finding]:
    rows = tables["locked_angle"]
    rows = rows[rows["status"] == "locked"]
    if rows.empty:
        device, currents = study.physics(), section.current_mA
        applies = study.has_full_model or any(
            device.discs.inside(connection, currents).any() for connection in study.connections
        )
        text = "No model locks at these currents." if applies else f"All currents lie {OUTSIDE}."
        yield Finding(text, in_summary=False)
        return
    names = {
        "locked_angle_rad": "angle (rad)",
        "gain_along": "gain along",
        "gain_across": "gain across",
    }
    ranges = rows.groupby(["connection", "model"], observed=True)[list(names)].agg(
        lambda values: f"{values.min():.2f} to {values.max():.2f}" if values.count() else ""
    )
    yield Finding(
        "The range of the locked angle, and of the gain in summed power with both analysers along "
        "or across the line between the discs.",
        ranges.rename(columns=names).reset_index(),
        in_summary=False,
    )


ANALYSIS = device_by_device(
    Analysis(LockedAngle, "Locked angle", (ANGLES,), grids, reduce, pictures, findings)
)
