"""One forced pendulum: its states, loops, basins and transients, and Adler's equation beside it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.grids.grid import Grid
from stnolib.results.schema import Column, Table
from stnolib.study import Study
from stnolib.teaching.forced_pendulum.section import ForcedPendulumSection

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts
    from stnolib.teaching.pendulums.classes import ForcedPendulum

_WORKER = f"{__package__}.worker"
_SWEEPS, _STARTS = ("force", "strength"), ("rest", "fast")
_LOOPS = [
    *(("pendulum", s, start) for s in _SWEEPS for start in _STARTS),
    ("adler", "force", "rest"),
]
_PATHS = ("fast", "saddle")
_SWINGS = ("underdamped", "critical", "overdamped", "given", "adler")

_FORCE, _STRENGTH = Column("force", "F, reduced"), Column("strength", "g, reduced")
_SWEEP = Column("sweep", "What is swept: force or strength", "string")
_ANGLE, _VELOCITY = Column("angle_rad", "φ, not wrapped"), Column("velocity", "dφ/dτ")
TIME = Column("time", "τ, reduced")
OUTCOME = Column("outcome", "PL, AS or unresolved", "string")

SUMMARY = Table(
    "pendulum_summary",
    "The forced pendulum's thresholds and running velocity, in reduced units",
    (Column("quantity", "Its name", "string"),),
    (
        Column("exact", "Its exact value; null if the state does not exist"),
        Column("energy_balance", "Its value by the energy balance, the limit of weak damping"),
    ),
)
BOUNDARIES = Table(
    "pendulum_boundaries",
    "The force above which the pendulum can run. It can lock up to a force equal to the strength",
    (_STRENGTH,),
    (Column("exact", "The exact threshold"), Column("energy_balance", "The energy balance's")),
)
BRANCHES = Table(
    "pendulum_branches",
    "The theories' mean velocities along each sweep",
    (_SWEEP, _FORCE, _STRENGTH),
    (
        Column("can_rest", "Whether rest exists", "boolean"),
        Column("exact", "Of the running state; null where there is none"),
        Column("energy_balance", "The same by the energy balance"),
        Column("adler", "By Adler's equation"),
    ),
)
LOOPS = Table(
    "pendulum_loops",
    "Simulated end states along each sweep",
    (
        Column("equation", "pendulum or adler", "string"),
        _SWEEP,
        Column("start", "rest, or fast: above the running state", "string"),
        _FORCE,
        _STRENGTH,
    ),
    (
        OUTCOME,
        Column("velocity", "The mean velocity; null if it had not settled"),
        Column("theory", "The exact mean velocity of the state that the start should reach"),
    ),
)
BASINS = Table(
    "pendulum_basins", "The simulated outcome of each start", (_ANGLE, _VELOCITY), (OUTCOME,)
)
OUTLINE = Table(
    "pendulum_basin_outline",
    "The edge of one well's basin; empty unless rest and running coexist",
    (Column("point", "Numbers the points along it", "integer"),),
    (_ANGLE, _VELOCITY),
)
PATHS = Table(
    "pendulum_paths",
    "Two starts that run away wherever the running state exists",
    (Column("start", "fast, or saddle: at rest just past it", "string"), TIME),
    (_ANGLE, _VELOCITY, OUTCOME),
)
SWINGS = Table(
    "pendulum_swings",
    "The return to rest from a small offset",
    (Column("case", "A damping regime; given, for the study's damping; or adler", "string"), TIME),
    (
        Column("damping", "a, reduced"),
        Column("force", "The study's F, or 0 if that allows no fixed point"),
        Column("simulated_rad", "The angle from rest"),
        Column("linear_rad", "The same by the linearized equation"),
    ),
)


def grids(study: Study, section: ForcedPendulumSection) -> Iterator[Grid]:
    runs = ["basins", *(" ".join(("loop", *loop)) for loop in _LOOPS)]
    runs += [f"path {start}" for start in _PATHS] + [f"swing {case}" for case in _SWINGS]
    # Weak damping takes more laps, and longer to settle, up to each run's budget.
    seconds = min(0.1 * max(1, 0.04 * section.strength / section.damping**2), 8)
    axes, settings = {"runs": sorted(runs)}, section.model_dump()
    yield Grid("forced_pendulum", _WORKER, study.physics(), settings, axes, seconds, 1e4, "sets")


def _pendulum(section: ForcedPendulumSection) -> ForcedPendulum:
    from stnolib.teaching.pendulums.classes import ForcedPendulum

    return ForcedPendulum(**section.model_dump())


def reduce(study: Study, section: ForcedPendulumSection, parts: Parts) -> Pieces:
    from stnolib.teaching.pendulums import cases
    from stnolib.teaching.pendulums.basins import basin_outline

    pendulum, (grid,) = _pendulum(section), grids(study, section)
    runs = {str(name): rows for name, rows in parts.frame(grid).groupby("runs")}
    yield from _theory(pendulum)
    yield from _loops(pendulum, runs)
    yield BASINS, runs["basins"]
    if pendulum.state() == "PL/AS" and pendulum.force < pendulum.strength:
        angle, velocity = basin_outline(pendulum, cases.portrait_velocities(pendulum)[0]).T
        yield OUTLINE, {"point": np.arange(len(angle)), "angle_rad": angle, "velocity": velocity}
    for start in _PATHS:
        yield PATHS, runs[f"path {start}"].assign(start=start)
    for case, one in cases.swings(pendulum).items():
        rows, offset = runs[f"swing {case}"], cases.swing_offset(one)
        linear = one.small_swing(rows["time"], offset=offset)
        if case == "adler":
            linear = offset * np.exp(-rows["time"] * one.natural_frequency() ** 2 / one.damping)
        rows = rows.assign(case=case, damping=one.damping, force=one.force, linear_rad=linear)
        yield SWINGS, rows.rename(columns={"angle_rad": "simulated_rad"})


def _theory(pendulum: ForcedPendulum) -> Pieces:
    from stnolib.teaching.pendulums import cases
    from stnolib.teaching.pendulums.classes import adler_velocity
    from stnolib.theory import forced, running

    a, stopping = pendulum.damping, _stopping_strengths(pendulum)
    quantities = {
        "F_b": (pendulum.running_threshold(), pendulum.running_threshold(exact=False)),
        "F_c": (pendulum.strength,) * 2,
        "g_b": stopping,
        "g_c": (pendulum.force,) * 2,
        "a_c": (pendulum.critical_damping(), pendulum.critical_damping(exact=False)),
        "velocity": (pendulum.mean_velocity(), pendulum.mean_velocity(exact=False)),
    }
    for name, (exact, balance) in quantities.items():
        yield SUMMARY, {"quantity": name, "exact": exact, "energy_balance": balance}
    g = np.linspace(0, 2 * max(pendulum.strength, pendulum.force), 401)
    curves = running.exact_running_threshold(a, g), forced.running_threshold(a, g)
    yield BOUNDARIES, {"strength": g, "exact": curves[0], "energy_balance": curves[1]}
    # The velocity falls so steeply at a threshold that an even spacing would miss the drop.
    close = 1 + np.append(-1e-6, np.geomspace(1e-6, 1e-2, 9))
    for sweep in _SWEEPS:
        force, g = cases.swept(pendulum, sweep, 400)
        if sweep == "force":
            ends = np.outer([*quantities["F_b"], pendulum.strength], close)
            force = np.union1d(force, [-ends, ends])
        else:
            g = np.union1d(g, np.outer([*stopping, pendulum.force], 1 / close))
        force, g = np.broadcast_arrays(*((force, g[0]) if sweep == "force" else (force[0], g)))
        yield (
            BRANCHES,
            {
                "sweep": sweep,
                "force": force,
                "strength": g,
                "can_rest": np.abs(force) < g,
                "exact": running.exact_velocity(a, force, g),
                "energy_balance": forced.mean_velocity(a, force, g),
                "adler": adler_velocity(a, force, g),
            },
        )


def _stopping_strengths(pendulum: ForcedPendulum) -> tuple[float, ...]:
    """The strength that ends the running state: exactly, and by the energy balance."""
    from stnolib.teaching.pendulums import cases
    from stnolib.theory.roots import bisect

    def stop(exact: bool) -> float:
        def can_run(log: np.ndarray) -> np.ndarray:
            one = replace(pendulum, strength=np.exp(log))
            return np.asarray(one.running_threshold(exact=exact) < one.force)

        return float(
            np.exp(bisect(can_run, *np.log([pendulum.force / 2, cases.strength_limit(pendulum)])))
        )

    return stop(True), stop(False)


def _loops(pendulum: ForcedPendulum, runs: dict[str, pd.DataFrame]) -> Pieces:
    from stnolib.teaching.pendulums.classes import adler_velocity
    from stnolib.theory.running import exact_velocity

    for equation, sweep, start in _LOOPS:
        rows = runs[f"loop {equation} {sweep} {start}"]
        force, g = rows["force"].to_numpy(), rows["strength"].to_numpy()
        formula = adler_velocity if equation == "adler" else exact_velocity
        theory = np.nan_to_num(formula(pendulum.damping, force, g))
        if start == "rest":
            theory[np.abs(force) < g] = 0
        yield LOOPS, rows.assign(equation=equation, sweep=sweep, start=start, theory=theory)


def pictures(study: Study, section: ForcedPendulumSection) -> Iterator[Picture]:
    yield Picture(
        "pendulum_hysteresis",
        "hysteresis",
        "The pendulum φ'' + a φ' = F − g sin φ. (a) Where it locks (PL), runs (AS) or does either. "
        "The cross is the study's pendulum. (b, c) Its mean velocity against the force and "
        "against the strength. Curves are theory, and symbols are simulations from rest and from "
        "a fast start. In the shaded ranges both states exist, so a slow sweep makes a loop.",
        (section,),
    )
    yield Picture(
        "pendulum_portrait",
        "portrait",
        "The basins of rest (PL) and of running (AS). The shading is bounded by the orbits that "
        "end on the saddle; each dot is a simulated start, marked by its outcome. Wherever the "
        "running state exists, two starts reach it: one faster than that state, and one at rest "
        "just past the saddle.",
        (section,),
    )
    yield Picture(
        "pendulum_transients",
        "transients",
        "The return to rest from a small offset, with the damping below, at and above 2ω0. "
        "Curves solve the linearized equation, and symbols the full one.",
        (section,),
    )
    yield Picture(
        "pendulum_adler",
        "adler",
        "The pendulum beside Adler's equation a φ' = F − g sin φ, which has no inertia. "
        "(a) Adler's mean velocity has one value at each force, so it makes no loop. (b) Its "
        "return to rest never overshoots. The two agree at strong damping. Symbols are runs.",
        (section,),
    )


def findings(tables: Frames, study: Study, section: ForcedPendulumSection) -> Iterator[Finding]:
    summary, loops = tables[SUMMARY.name], tables[LOOPS.name]
    exact = summary.set_index("quantity")["exact"]
    if exact["F_b"] < exact["F_c"]:
        text = f"can both lock and run at forces from {exact['F_b']:.4g} to {exact['F_c']:.4g}"
    else:
        text = f"has no hysteresis, since its damping is above {exact['a_c']:.4g}"
    yield Finding(
        f"The forced pendulum {text}. Running ends at the force F_b or the strength g_b, rest at "
        "F_c or g_c, and hysteresis at the damping a_c.",
        summary,
        in_summary=False,
    )
    gap = (loops["velocity"] - loops["theory"]).abs().max() / loops["theory"].abs().max()
    yield Finding(
        f"Of {len(loops)} simulated mean velocities, {loops['velocity'].isna().sum()} did not "
        f"settle. The others differ from the exact theory by at most {gap:.1g} of the largest.",
        in_summary=False,
    )


ANALYSIS = Analysis(
    ForcedPendulumSection,
    "The forced pendulum",
    (SUMMARY, BOUNDARIES, BRANCHES, LOOPS, BASINS, OUTLINE, PATHS, SWINGS),
    grids,
    reduce,
    pictures,
    findings,
)
