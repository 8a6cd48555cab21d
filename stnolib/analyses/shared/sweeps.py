"""What the analyses along one axis share: their grids, the table of states and its caption."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.shared import workers
from stnolib.analyses.shared.sweep_sections import Sweep
from stnolib.grids import costs
from stnolib.grids.grid import Grid
from stnolib.grids.validity import valid_currents
from stnolib.methods.start_names import NUMERICAL_MODELS
from stnolib.model import SIGN
from stnolib.results.axes import NO_GAP, few
from stnolib.results.schema import CONNECTION, CURRENT, SELF_CONSISTENT, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.grids.reading import Parts

POINT = ["model", "connection", "current_mA", "separation_nm"]

CAPTION = (
    " Grey marks the hysteresis loops, where the two sweeps differ, and the arrowheads their "
    "directions. The grey reaches halfway to the next point of the axis, not to the true edge. "
    "Neither sweep reaches the dotted branches. The marks on top are the thresholds that a "
    "separate search finds. Crosses, if any, mark unresolved runs or states that a theory gives no "
    "frequency for."
)
MODEL_OR_THEORY = Column("model", "The model, or self-consistent", "string")
_RUNS_PER_POINT = 25
_RUNS_PER_ROUTE = 3000  # its steps follow each other, and so leave most lanes idle


def table_of_states(name: str, keys: type[Sweep]) -> Table:
    axes = {column.name: column for column in (CURRENT, SEPARATION)}
    state = Column("state", "S, PL, AS or solo; or outside, or unresolved", "string")
    sweeps = "The sweeps that pass in this state: outward, back, both or neither; null if not swept"
    return Table(
        name,
        f"The frequencies of every state against {keys.along.partition('_')[0]}, and the sweeps "
        "that pass in it",
        (MODEL_OR_THEORY, CONNECTION, axes[keys.held], axes[keys.along], state),
        (
            Column(
                "f1_GHz", "Size of oscillator 1's mean frequency; null where a theory gives none"
            ),
            Column("f2_GHz", "The same for oscillator 2"),
            Column("sweep", sweeps, "string"),
        ),
    )


def mean_seconds(study: Study, separations: Sequence[float], runs: float) -> float:
    """For a cell of so many runs, averaged over the study's models."""
    share = sum(model in NUMERICAL_MODELS for model in study.models) / len(study.models)
    run = costs.run_seconds(study.physics(), study.tolerance, separations)
    return runs * (share * run + (1 - share) * costs.THEORY_SECONDS)


def axes_of(study: Study, section: Sweep, *names: str) -> dict[str, Any]:
    """Models and connections are axes, since a curve is too little work for a job of its own."""
    cases = {"model": sorted(study.models), "connection": sorted(study.connections)}
    return {**section.swept, **cases, **{name: list(getattr(section, name)) for name in names}}


def state_grid(study: Study, section: Sweep) -> Grid:
    """Every state that exists at each point, however it is reached."""
    axes = axes_of(study, section, "separation_nm", "current_mA")
    seconds = mean_seconds(study, section.separation_nm, _RUNS_PER_POINT)
    settings = {"tolerance": study.tolerance}
    return Grid("states", workers.STATES, study.physics(), settings, axes, seconds, 200, "points")


def sweep_grid(study: Study, section: Sweep) -> Grid:
    """A sweep reverses at the last value of its axis to which the model applies."""
    device, along = study.physics(), section.along
    axes = axes_of(study, section, section.held, along)
    values = np.array(axes[along])
    # Only the values that may be ends name the parts, so that a finer axis keeps them.
    if not section.swept:
        reach = [
            values[device.discs.inside(name, values)] for name in SIGN if along == "current_mA"
        ]
        values = np.unique([own[end] for own in (values, *reach) if len(own) for end in (0, -1)])
    settings = {"along": along, "ends": values.tolist(), "tolerance": study.tolerance}
    seconds = mean_seconds(study, section.separation_nm, 5 + _RUNS_PER_ROUTE / len(axes[along]))
    return Grid("sweeps", workers.SWEEPS, device, settings, axes, seconds, 200, "swept points")


def states(study: Study, section: Sweep, parts: Parts) -> pd.DataFrame:
    """Each state that a start or a sweep has found, with the sweeps that pass in it."""
    import pandas as pd

    key, swept = [*POINT, "state"], parts.frame(sweep_grid(study, section))
    swept = swept.assign(sweep=swept["sweep"].mask(swept.duplicated(key, keep=False), "both"))
    started = parts.frame(state_grid(study, section)).assign(sweep="neither")
    rows = pd.concat([swept, started], ignore_index=True).drop_duplicates(key)
    is_idle = (rows["state"] == "unresolved") & (rows["sweep"] == "neither")
    rows = rows[~(is_idle & rows.duplicated(POINT, keep=False))]
    rows = rows.assign(sweep=rows["sweep"].mask(rows["state"] == "outside"))
    theory = self_consistent_points(study, section).query("status == 'locked'")
    return pd.concat([rows, theory.assign(state="PL")], ignore_index=True)


def self_consistent_points(study: Study, section: Sweep) -> pd.DataFrame:
    """Self-consistent locking at each of a section's points, as the model `self-consistent`."""
    import pandas as pd

    from stnolib.theory.reduction import reduce_pair
    from stnolib.theory.self_consistent import self_consistent_locking

    device, frames = study.physics(), [pd.DataFrame(columns=[*POINT, "status"])]
    current, separation = map(np.ravel, np.meshgrid(section.current_mA, section.separation_nm))
    for connection in study.connections:
        if not np.less(*valid_currents(device, SELF_CONSISTENT, connection)):
            continue
        locking = self_consistent_locking(device, connection, current, separation)
        # The theory takes precession for granted. Below I_b there is none to lock.
        inside = device.discs.inside(connection, current)
        reduced = reduce_pair(device, connection, np.where(inside, current, 0.0), separation)
        reasons = {
            "at rest": inside & ~reduced.excitation.can_run,
            "no balance": np.isnan(locking.velocity),
            "slipping": np.isnan(locking.angle),
        }
        status = np.select(list(reasons.values()), list(reasons), "locked")
        known = np.where(status == "locked", 1.0, np.nan)
        frequency = known * np.abs(locking.velocity) * device.frequency_unit_GHz
        columns = dict(zip(POINT, (SELF_CONSISTENT, connection, current, separation), strict=True))
        columns |= {"status": status, "f1_GHz": frequency, "f2_GHz": frequency}
        columns |= {f"mz{n + 1}": -known * locking.p[:, n] for n in range(2)}
        frames.append(pd.DataFrame(columns | {"locked_angle_rad": known * locking.angle}))
    return pd.concat(frames[1:] or frames, ignore_index=True)


def per_separation(name: str, section: Any) -> list[tuple[str, float, str]]:
    """For each picture at one separation: its name, the separation, and its caption's end."""
    every, shown = section.separation_nm, few(section.separation_nm)
    rest = f" The table has all {len(every):,} separations." if len(shown) < len(every) else ""
    return [
        (
            name if len(every) == 1 else f"{name}_{each:.12g}nm",
            each,
            f" The discs are {each:g} nm apart.{rest}" * (each != NO_GAP),
        )
        for each in shown
    ]
