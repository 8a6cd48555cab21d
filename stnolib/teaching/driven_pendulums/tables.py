"""A pendulum under a Fourier series of drives, under a plain ac force, and beside another."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.grids.grid import Grid
from stnolib.results.schema import Column, Table
from stnolib.study import Study
from stnolib.teaching.driven_pendulums.section import DrivenPendulumsSection
from stnolib.teaching.forced_pendulum.tables import OUTCOME, TIME

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts
    from stnolib.teaching.pendulums.classes import PendulumPair

_WORKER = f"{__package__}.worker"
_DRIVES, _STARTS = ("ac", "rotating"), ("rest", "fast")
_DRIVE = Column("drive", "series, or one term alone: ac or rotating", "string")
_FORCE = Column("force", "The steady force, reduced")
_PAIR_FORCE = Column("force", "The force on pendulum 1, reduced; pendulum 2 has none")
_VELOCITIES = (
    Column("velocity1", "Pendulum 1's mean velocity"),
    Column("velocity2", "Pendulum 2's"),
)

STEPS = Table(
    "drive_steps",
    "Where each term of a drive locks the pendulum, if the other terms average out",
    (_DRIVE, Column("harmonic", "n in g_n sin(nφ − ωt)", "integer")),
    (
        Column("velocity", "The locked velocity, ω/n"),
        Column("low_force", "Locking exists above this steady force"),
        Column("high_force", "And below this"),
        Column("is_confirmed", "Whether the runs begun on it lock there and only there", "boolean"),
    ),
)
DRIVE_BRANCHES = Table(
    "drive_branches",
    "The theory's mean velocity while the pendulum slips past the nearest step",
    (_DRIVE, _FORCE),
    (Column("velocity", "Null where it cannot slip"),),
)
DRIVE_RUNS = Table(
    "drive_runs",
    "Simulated mean velocities of the driven pendulum",
    (_DRIVE, Column("start", "The harmonic on whose step it starts; 0 for F/a", "integer"), _FORCE),
    (
        Column("outcome", "PL at a velocity ω/n, AS at any other, or unresolved", "string"),
        Column("velocity", "The mean velocity; null if unresolved"),
    ),
)
DRIVE_PHASES = Table(
    "drive_phases",
    "The angle relative to a drive that is in tune with the pendulum",
    (_DRIVE, Column("start_rad", "The angle at time 0"), TIME),
    (
        Column("simulated_rad", "φ − ωτ"),
        Column("theory_rad", "Exact for the ac force; the locked angle for the rotating one"),
    ),
)
PAIR_BRANCHES = Table(
    "pendulum_pair_branches",
    "The pair's mean velocities by its reduction to one pendulum; null where a state is absent",
    (Column("state", "PL or AS", "string"), _PAIR_FORCE),
    _VELOCITIES,
)
PAIR_RUNS = Table(
    "pendulum_pair_runs",
    "Simulated end states of the pair",
    (Column("start", "rest, or fast, of φ1 − φ2", "string"), _PAIR_FORCE),
    (OUTCOME, *_VELOCITIES, Column("theory_slip", "velocity1 − velocity2 by the reduction")),
)


def _settings(section: DrivenPendulumsSection) -> dict[str, Any]:
    """The arguments of a DrivenPendulum and of a PendulumPair, with no force yet."""
    series, pair = section.series, section.pair
    drive = {"frequency": series.frequency, "strengths": [series.ac_force, *series.harmonics]}
    dampings = [pair.damping1, pair.damping2]
    return {
        "series": {"damping": series.damping, "force": 0, **drive},
        "pair": {"dampings": dampings, "forces": [0, 0], "strength": pair.strength},
    }


def grids(study: Study, section: DrivenPendulumsSection) -> Iterator[Grid]:
    settings = _settings(section)
    series, pair = settings["series"], settings["pair"]
    runs = [f"series {n}" for n, strength in enumerate(series["strengths"]) if strength]
    runs += [f"{kind} {drive}" for kind in ("single", "phase") for drive in _DRIVES]
    runs += [f"pair {start}" for start in _STARTS]
    # The laps that a transient lasts, up to each run's budget.
    laps = max(
        series["frequency"] / series["damping"], pair["strength"] / min(pair["dampings"]) ** 2
    )
    seconds, axes = min(max(0.015 * laps, 0.1), 10), {"runs": sorted(runs)}
    yield Grid(
        "driven_pendulums",
        _WORKER,
        study.physics(),
        settings,
        axes,
        seconds,
        3e4,
        "sets",
    )


def reduce(study: Study, section: DrivenPendulumsSection, parts: Parts) -> Pieces:
    from stnolib.teaching.pendulums import cases
    from stnolib.teaching.pendulums.classes import DrivenPendulum, PendulumPair

    (grid,) = grids(study, section)
    runs = {str(name): rows for name, rows in parts.frame(grid).groupby("runs")}
    series = DrivenPendulum(**grid.settings["series"])
    singles = cases.single_drives(series)
    for drive, pendulum in {"series": series, **singles}.items():
        ends = cases.series_forces(series if drive == "series" else singles["rotating"])
        forces = np.linspace(*ends, 801)
        velocity = cases.slipping_velocity(pendulum, forces)
        yield DRIVE_BRANCHES, {"drive": drive, "force": forces, "velocity": velocity}
        for n in cases.locking_harmonics(pendulum):
            low, high = cases.step_forces(pendulum, n, 1)
            step = {"velocity": pendulum.frequency / n, "low_force": low, "high_force": high}
            rows = runs[f"series {n}" if drive == "series" else f"single {drive}"]
            is_on = (rows["outcome"] == "PL") & np.isclose(
                rows["velocity"], step["velocity"], 0.02, 0
            )
            step["is_confirmed"] = bool((is_on == rows["force"].between(low, high)).all())
            yield STEPS, {"drive": drive, "harmonic": n, **step}
    for n in (0, *cases.locking_harmonics(series)):
        yield DRIVE_RUNS, runs[f"series {n}"].assign(drive="series", start=n)
    for drive, pendulum in singles.items():
        yield DRIVE_RUNS, runs[f"single {drive}"].assign(drive=drive, start=1)
        rows = runs[f"phase {drive}"].rename(columns={"angle_rad": "simulated_rad"})
        if drive == "ac":
            theory = rows["start_rad"].to_numpy() + cases.ac_wobble(
                pendulum, rows["time"].to_numpy()
            )
        else:
            theory = np.full(len(rows), pendulum.resonance(1).rest_angle())
        yield DRIVE_PHASES, rows.assign(drive=drive, theory_rad=theory)
    yield from _pair(PendulumPair(**grid.settings["pair"]), runs)


def _pair(pair: PendulumPair, runs: dict[str, pd.DataFrame]) -> Pieces:
    from stnolib.teaching.pendulums import cases

    difference = pair.difference()
    ends = [difference.strength * (1 - 1e-9), difference.running_threshold() * (1 + 1.01e-3)]
    for force in np.union1d(np.linspace(0, cases.force_limit(difference), 200), ends):
        one = cases.at_force(pair, force)
        states = {"PL": (one.locked_velocity(),) * 2, "AS": one.running_velocities()}
        for state, (first, second) in states.items():
            row = {"state": state, "force": one.forces[0], "velocity1": first, "velocity2": second}
            yield PAIR_BRANCHES, row
    for start in _STARTS:
        rows = runs[f"pair {start}"].rename(columns={"velocity": "velocity1"})
        reduced = [replace(pair, forces=(force, 0)).difference() for force in rows["force"]]
        locked = ("PL", "PL/AS") if start == "rest" else ("PL",)
        slips = [0.0 if one.state() in locked else one.mean_velocity() for one in reduced]
        yield PAIR_RUNS, rows.assign(start=start, theory_slip=slips)


def pictures(study: Study, section: DrivenPendulumsSection) -> Iterator[Picture]:
    yield Picture(
        "pendulum_fourier_drive",
        "series",
        "The mean velocity under the drive Σ g_n sin(nφ − ωτ), against the steady force. Term n "
        "locks the pendulum at ω/n, over a range of forces 2 g_n wide. The curves treat each term "
        "alone, which holds while the steps lie far apart; the symbols simulate all together.",
    )
    yield Picture(
        "pendulum_ac_force",
        "ac_force",
        "A plain ac force cannot lock the pendulum; a rotating force of the same size does. "
        "(a) Only the rotating force makes a step in the mean velocity. (b) Under the ac force "
        "each start keeps its own angle to the drive. (c) The rotating force draws all to one.",
    )
    yield Picture(
        "pendulum_pair",
        "pair",
        "Two coupled pendulums, with a force on the first. (a) Their mean velocities. (b) The "
        "difference. Curves come from the reduction to one pendulum of strength 2g, which is "
        "exact for locking, and for running only at equal dampings. Symbols simulate the pair. "
        "In the shaded range the reduction has both states.",
        (section,),
    )


def findings(tables: Frames, study: Study, section: DrivenPendulumsSection) -> Iterator[Finding]:
    runs, pair = tables[DRIVE_RUNS.name], tables[PAIR_RUNS.name]
    steps = tables[STEPS.name].query("drive == 'series'").drop(columns="drive")
    unresolved = (runs["outcome"] == "unresolved").sum()
    yield Finding(
        "Each term of the series that depends on the angle has a step of its own; the plain ac "
        f"force has none. Simulation confirms the range of {steps['is_confirmed'].sum()} of these "
        f"{len(steps)} steps. Of {len(runs)} runs, {unresolved} are unresolved.",
        steps,
        in_summary=False,
    )
    known = pair[pair["outcome"] != "unresolved"]
    agrees = (known["outcome"] == "PL") == (known["theory_slip"] == 0)
    text = (
        f"The reduction of the pair gives the outcome of {agrees.sum()} of {len(known)} "
        f"simulations; {len(pair) - len(known)} more are unresolved."
    )
    running = known[agrees & (known["outcome"] == "AS")]
    if len(running):
        gap = ((running["velocity1"] - running["velocity2"]) / running["theory_slip"] - 1).abs()
        text += f" Where both run, the slips differ by at most {100 * gap.max():.2g} %."
    yield Finding(text, in_summary=False)


ANALYSIS = Analysis(
    DrivenPendulumsSection,
    "Driven pendulums",
    (STEPS, DRIVE_BRANCHES, DRIVE_RUNS, DRIVE_PHASES, PAIR_BRANCHES, PAIR_RUNS),
    grids,
    reduce,
    pictures,
    findings,
)
