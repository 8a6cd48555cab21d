"""The coefficients of the reduced models against current, and the critical dampings."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.coefficients.section import Coefficients
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.devices import device_by_device
from stnolib.analyses.shared.wording import counted
from stnolib.grids.boxes import cells_of
from stnolib.model import Array, Device
from stnolib.results.schema import CONNECTION, CURRENT, POLARITY, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts


def _oscillator_columns(i: int) -> tuple[Column, ...]:
    return (
        Column(f"p0_{i}", f"−m_z on the orbit of oscillator {i} alone"),
        Column(f"alpha_{i}", "Its damping α (1 − p0²) H, in units of γ μ0 Ms"),
        Column(f"force_{i}", "Its force α_i (k p0 + h_z), in units of (γ μ0 Ms)²"),
    )


def _phase_columns(phase: str, state: str) -> tuple[Column, ...]:
    return (
        Column(f"a_{phase}", f"The damping of the {phase} phase, in units of γ μ0 Ms"),
        Column(f"force_{phase}", "Its force F, in units of (γ μ0 Ms)²"),
        Column(f"g_{phase}", "Its coupling g, in the same units"),
        Column(
            f"critical_damping_{phase}",
            f"The Gilbert damping that gives a = (π/4) √g at this I/α; {state} needs less",
        ),
    )


COEFFICIENTS = Table(
    "coefficients",
    "The coefficients of the pendulum and analytic models",
    (CONNECTION, SEPARATION, CURRENT),
    (
        Column("inside_window", "Whether both orbits exist; if not, the rest is null", "boolean"),
        *_oscillator_columns(1),
        *_oscillator_columns(2),
        *_phase_columns("excitation", "S/PL"),
        *_phase_columns("locking", "PL/AS"),
    ),
)
CRITICAL_DAMPINGS = Table(
    "critical_dampings",
    "The Gilbert damping at which the analytic model's first range of hysteresis closes",
    (CONNECTION, SEPARATION, Column("state", "S/PL or PL/AS", "string"), POLARITY),
    (
        Column("critical_damping", "The range exists below this Gilbert damping"),
        Column("current_mA", "The current at which it closes, at that damping"),
        Column("status", "found, or absent if there is no such range at any damping", "string"),
    ),
)


def _coefficients(device: Device, connection: str, points: dict[str, Array]) -> dict[str, Any]:
    from stnolib.theory.critical_damping import PHASES, critical_gilbert
    from stnolib.theory.reduction import reduce_pair

    inside = device.discs.inside(connection, points["current_mA"])
    current = np.where(inside, points["current_mA"], 0.0)
    p0, velocity, damping = device.discs.orbit(connection, current)
    own = {"p0": p0, "alpha": damping, "force": damping * velocity}
    values = {f"{name}_{i + 1}": own[name][:, i] for name, i in product(own, range(2))}
    pair = reduce_pair(device, connection, current, points["separation_nm"])
    for name in PHASES.values():
        phase = getattr(pair, name)
        values |= {f"{field}_{name}": value for field, value in vars(phase).items()}
        values[f"critical_damping_{name}"] = critical_gilbert(device, phase)
    known = {name: np.where(inside, value, np.nan) for name, value in values.items()}
    return {"connection": connection, **points, "inside_window": inside, **known}


def reduce(study: Study, section: Coefficients, parts: Parts) -> Pieces:
    from stnolib.theory.critical_damping import PHASES, closing_point

    device = study.physics()
    separations = np.array(section.separation_nm)
    points = cells_of({"separation_nm": separations, "current_mA": section.current_mA})
    for connection in study.connections:
        yield COEFFICIENTS, _coefficients(device, connection, points)
        for state, polarity in product(PHASES, (-1, 1)):
            damping, current = closing_point(device, connection, separations, state, polarity)
            keys = {"connection": connection, "separation_nm": separations, "state": state}
            values = {"polarity": polarity, "critical_damping": damping, "current_mA": current}
            status = np.where(np.isnan(damping), "absent", "found")
            yield CRITICAL_DAMPINGS, {**keys, **values, "status": status}


def pictures(study: Study, section: Coefficients) -> Iterator[Picture]:
    nearest, *others = section.separation_nm
    names = ("coefficients", "coefficients_farthest")
    for name, separation in zip(names, [nearest, *others[-1:]], strict=False):
        yield Picture(
            name,
            "draw",
            f"The reduced coefficients at {separation:g} nm, with time in units of 1/(γ μ0 Ms). "
            "First come each lone oscillator's orbit p0 = −m_z, damping and force, then the "
            "excitation and locking phases as forced pendulums. A phase can lock while |F| < g. "
            "It has hysteresis only if the Gilbert damping is below the critical one, at which "
            "a = (π/4) √g on the same orbits.",
            (section.current_mA, separation),
        ).along(section.current_mA)


def findings(tables: Frames, study: Study, section: Coefficients) -> Iterator[Finding]:
    rows = tables["critical_dampings"]
    rows = rows.assign(
        separation=rows["separation_nm"].map("{:g} nm".format),
        side=rows["polarity"].map({-1: "I < 0", 1: "I > 0"}),
        value=[f"{value:.3g}" if value == value else "absent" for value in rows.critical_damping],
    )
    index = ["connection", "separation", "state"]
    yield Finding(
        "The Gilbert dampings below which the analytic model has its first range of S/PL and of "
        f"PL/AS. The device has {study.physics().discs.damping:g}.",
        rows.pivot_table("value", index, "side", "first", sort=False).reset_index(),
        in_summary=False,
    )
    inside = tables["coefficients"]["inside_window"].astype(bool)
    if not inside.all():
        share = f"{(~inside).sum():,} of {counted(len(inside), 'point')}"
        yield Finding(f"No coefficients outside the precession range: {share}.", in_summary=False)


ANALYSIS = device_by_device(
    Analysis(
        Coefficients,
        "Reduced coefficients",
        (COEFFICIENTS, CRITICAL_DAMPINGS),
        lambda *_: (),
        reduce,
        pictures,
        findings,
    )
)
