"""Energy averaging, on each of the device's oscillators and on a PMA oscillator."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.devices import device_by_device
from stnolib.grids.grid import Grid
from stnolib.results.schema import Column, Table
from stnolib.study import Study
from stnolib.teaching.auto_oscillators.section import AutoOscillatorsSection

if TYPE_CHECKING:
    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_WORKER = f"{__package__}.worker"
_SECONDS, _BYTES = 0.25, 25_000
# The averages' errors are of the order of its square.
_STRONG_PERTURBATION = 0.1

_PERP = (
    Column("oscillator", "Its place in the device, from 1", "integer"),
    Column("current_mA", "The current through it"),
)
_PMA = (Column("drive", "The torque, as a multiple of the threshold"),)
_ACTION = Column("action", "The action p, which is −m_z here")
_AVERAGES = (
    Column("velocity", "H_O', the signed angular velocity; all is in reduced units"),
    Column("period", "2π over its size; null at a fixed point"),
    Column("S", "The damping function: damping changes p at the rate −α S H_O'"),
    Column("a", "The rate at which the torque changes p"),
    Column("H_O", "The energy"),
    Column("H_N", "H_O − ∫ a/(αS) dp, from the middle of the range of p"),
)
_ORBIT = Column("orbit", "Numbers the orbits by rising action; 0 if none is found", "integer")
_ORBITS = (
    Column("status", "stable, unstable, rest (a fixed point), none or unresolved", "string"),
    _ACTION,
    *_AVERAGES,
    Column("shift", "H_O'': positive for a blue shift, negative for a red shift"),
    Column("stability", "H_N'': positive on a stable orbit"),
    Column("damping", "The pendulum's α_eff = α S H_N''"),
    Column("force", "The pendulum's F = H_N'' a"),
    Column("perturbation", "Damping plus torque over the precession, as rms; it must be small"),
    Column("reason", "Why the orbits are unresolved; null otherwise", "string"),
)

PERP_AVERAGES = Table(
    "perp_averages",
    "The averaged functions of each of the device's oscillators",
    (*_PERP, _ACTION),
    _AVERAGES,
)
PERP_ORBITS = Table(
    "perp_orbits",
    "The steady orbits of each of the device's oscillators",
    (*_PERP, _ORBIT),
    (*_ORBITS, Column("f_GHz", "The size of the frequency")),
)
PMA_AVERAGES = Table(
    "pma_averages", "The PMA oscillator's averaged functions", (*_PMA, _ACTION), _AVERAGES
)
PMA_ORBITS = Table(
    "pma_orbits", "The PMA oscillator's steady orbits with m_z > 0", (*_PMA, _ORBIT), _ORBITS
)


def grids(study: Study, section: AutoOscillatorsSection) -> Iterator[Grid]:
    device = study.physics()
    numbers = list(range(1, len(device.discs.oscillators) + 1))
    axes = section.swept | {"oscillator": numbers, "current_mA": list(section.current_mA)}
    yield Grid("perp_averages", _WORKER, device, {}, axes, _SECONDS, _BYTES, "averagings")
    pma = section.pma
    layer = {"skew": pma.skew, "alpha": pma.damping, "kappa": pma.anisotropy, "h_z": pma.field}
    axes = section.swept | {"drive": list(pma.drive)}
    yield Grid(
        "pma_averages", _WORKER, device, {"pma": layer}, axes, _SECONDS, _BYTES, "averagings"
    )


def reduce(study: Study, section: AutoOscillatorsSection, parts: Parts) -> Pieces:
    tables = ((PERP_AVERAGES, PERP_ORBITS), (PMA_AVERAGES, PMA_ORBITS))
    for grid, (averages, orbits) in zip(grids(study, section), tables, strict=True):
        rows = parts.frame(grid).replace(np.inf, np.nan)
        rows["f_GHz"] = rows["velocity"].abs() * grid.device.frequency_unit_GHz
        yield averages, rows[rows["orbit"] < 0]
        yield orbits, rows[rows["orbit"] >= 0]


def pictures(study: Study, section: AutoOscillatorsSection) -> Iterator[Picture]:
    yield Picture(
        "auto_oscillators",
        "draw",
        "Energy averaging for the device's first oscillators (PERP) and for a PMA oscillator. "
        "Above: the energy H_O (dashed) and the effective energy H_N at up to five drives, each "
        "shifted to 0 at one action. Steady orbits lie where H_N is stationary, and are stable "
        "at its minima. Below: the same orbits are where the angular velocity H_O' (dashed) "
        "meets the velocity a/(αS) that the torque can sustain. A rising H_O' is a blue shift, "
        "and a falling one a red shift.",
        (section,),
    )


def findings(tables: Frames, study: Study, section: AutoOscillatorsSection) -> Iterator[Finding]:
    for table, name in ((PERP_ORBITS, "device's oscillators"), (PMA_ORBITS, "PMA oscillator")):
        rows = tables[table.name]
        keys = [key.name for key in table.keys[:-1]]
        count = rows["status"].value_counts()
        text = (
            f"Averaging finds {count.get('stable', 0)} stable and {count.get('unstable', 0)} "
            f"unstable orbits of the {name}."
        )
        if unresolved := count.get("unresolved", 0):
            text += f" Unresolved cases: {unresolved}."
        if (largest := rows["perturbation"].max()) > _STRONG_PERTURBATION:
            text += (
                f" Damping and torque reach {largest:.2g} times the precession, "
                "so the orbits with a large `perturbation` are only rough."
            )
        shown = rows[[*keys, "status", "action", "velocity", "shift", "damping", "force"]]
        yield Finding(text, shown if len(rows) <= 20 else None, in_summary=False)


ANALYSIS = device_by_device(
    Analysis(
        AutoOscillatorsSection,
        "Auto-oscillators",
        (PERP_AVERAGES, PERP_ORBITS, PMA_AVERAGES, PMA_ORBITS),
        grids,
        reduce,
        pictures,
        findings,
    )
)
