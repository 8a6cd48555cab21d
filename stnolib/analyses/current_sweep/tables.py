"""Frequency against current: every branch, and a slow sweep outward and back."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise, product
from typing import TYPE_CHECKING, Any

from stnolib.analyses.current_sweep.section import CurrentSweep
from stnolib.analyses.shared import headlines, sweeps
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.devices import device_by_device
from stnolib.analyses.shared.wording import counted
from stnolib.analyses.thresholds import tables as thresholds
from stnolib.analyses.thresholds.section import Thresholds
from stnolib.grids.grid import Grid
from stnolib.results.schema import CONNECTION, MODEL, POLARITY, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_CURVE = ["model", "connection", "separation_nm"]
_MOST_JUMPS_SHOWN = 100

STATES = sweeps.table_of_states("current_sweep", CurrentSweep)
JUMPS = Table(
    "current_sweep_jumps",
    "Each change of state along a sweep, beside the edge that the threshold search finds there",
    (
        MODEL,
        CONNECTION,
        SEPARATION,
        Column("sweep", "outward or back", "string"),
        POLARITY,
        Column("from_mA", "The last current of the axis in the old state"),
    ),
    (
        Column("to_mA", "The first current in the new state"),
        Column("from_state", "The old state", "string"),
        Column("to_state", "The new state", "string"),
        Column("edge_mA", "The old state's edge between the two; null if the search has none"),
        Column("threshold", "That edge's name, if it has one", "string"),
    ),
)
MARKS = Table(
    "current_sweep_thresholds",
    "The ramp thresholds at the sweeps' separations",
    thresholds.THRESHOLDS.keys,
    thresholds.THRESHOLDS.values,
)


def _searches(study: Study, section: CurrentSweep) -> Iterator[Grid]:
    """The grids of a `thresholds` section, so that the two share their parts."""
    searches = Thresholds.model_construct(separation_nm=section.separation_nm)
    return thresholds.grids(study, searches.sweeping(section.swept))


def grids(study: Study, section: CurrentSweep) -> Iterator[Grid]:
    yield sweeps.state_grid(study, section)
    yield sweeps.sweep_grid(study, section)
    yield from _searches(study, section)


def reduce(study: Study, section: CurrentSweep, parts: Parts) -> Pieces:
    import pandas as pd

    swept = parts.frame(sweeps.sweep_grid(study, section))
    yield STATES, sweeps.states(study, section, parts)
    found = thresholds.searched(parts, _searches(study, section))
    found = found[found["protocol"] == "ramp"]
    yield MARKS, found[found["threshold"].notna()]
    yield JUMPS, pd.DataFrame(_jumps(swept, found), columns=JUMPS.names)


def _jumps(swept: pd.DataFrame, found: pd.DataFrame) -> Iterator[dict[str, Any]]:
    searches = dict(iter(found.groupby(_CURVE)))
    swept = swept[~swept["state"].isin(["outside", "unresolved"])]
    for ((*curve, sweep), rows), polarity in product(swept.groupby([*_CURVE, "sweep"]), (-1, 1)):
        leg = rows[polarity * rows["current_mA"] >= 0]
        leg = leg.sort_values("current_mA", key=abs, ascending=sweep == "outward")
        for old, new in pairwise(leg.to_dict("records")):
            if old["state"] != new["state"]:
                jump: dict[Any, Any] = old | {"polarity": polarity, "from_state": old["state"]}
                jump |= {"from_mA": old["current_mA"], "to_mA": new["current_mA"]}
                yield jump | {"to_state": new["state"]} | _edge_within(jump, searches[tuple(curve)])


def _edge_within(jump: dict[str, Any], found: pd.DataFrame) -> dict[str, Any]:
    low, high = sorted((jump["from_mA"], jump["to_mA"]))
    current, slack = found["current_mA"], found["uncertainty_mA"]
    found = found[(current + slack >= low) & (current - slack <= high)]
    kind = "ends" if jump["sweep"] == "outward" else "begins"
    edges = found[(found["state"] == jump["from_state"]) & (found["edge"] == kind)]
    if edges.empty:
        return {}
    edge = min(edges["current_mA"], key=lambda each: abs(each - jump["from_mA"]))
    names = found.loc[found["current_mA"] == edge, "threshold"].dropna()
    return {"edge_mA": edge, "threshold": next(iter(names), None)}


def pictures(study: Study, section: CurrentSweep) -> Iterator[Picture]:
    for connection in study.connections:
        name, states = f"current_sweep_{connection}", ": at rest (S) and precessing (solo)"
        if study.physics().count > 1:
            states = (
                f" in the {connection} connection: at rest (S), locked (PL), asynchronous (AS) and "
                "with one oscillator alone (solo)"
            )
        for file, separation, end in sweeps.per_separation(name, section):
            yield Picture(
                file,
                "draw",
                f"Frequency against current{states}. The current is swept slowly from zero to each "
                "end of its axis, and back. Currents far from any precession are in the table only."
                + sweeps.CAPTION
                + " Precession begins at I_b, and rest ends at I_c."
                + " AS exists from I'_b to I''_b, and PL up to I'_c and again beyond I''_c."
                * (study.physics().count > 1)
                + end,
                (section.current_mA, {"connection": connection, "separation_nm": separation}),
            ).along(section.current_mA)


def findings(tables: Frames, study: Study, section: CurrentSweep) -> Iterator[Finding]:
    jumps, device = tables["current_sweep_jumps"], study.physics()
    state, name = ("PL", "locked frequencies") if device.count > 1 else ("solo", "frequencies")
    for connection, model, own in headlines.cases(tables["current_sweep"], "state"):
        if len(frequencies := own.loc[own["state"] == state, "f1_GHz"].dropna()):
            text = f"the {name} at these currents span {headlines.extent(frequencies, 'GHz')}"
            yield headlines.headline(headlines.place(study, connection, {}, model), text)
    unresolved = (tables["current_sweep"]["state"] == "unresolved").sum()
    shown = jumps.assign(
        separation=[f"{each:g} nm" for each in jumps["separation_nm"]],
        jump=[f"{each.from_state} → {each.to_state}" for each in jumps.itertuples()],
        between=[f"{each.from_mA:+g} and {each.to_mA:+g}" for each in jumps.itertuples()],
        edge=[f"{each:+.4g}" if each == each else "" for each in jumps["edge_mA"]],
        threshold=jumps["threshold"].astype(object).fillna(""),
    )[["model", "connection", "separation", "sweep", "jump", "between", "edge", "threshold"]]
    shown = shown if section.gaps_nm(study) else shown.drop(columns="separation")
    shown = shown.rename(columns={"between": "between (mA)", "edge": "edge of the state (mA)"})
    text = "The sweeps do not jump."
    if len(jumps):
        text = (
            f"The sweeps jump {counted(len(jumps), 'time')}. In {jumps['edge_mA'].count():,} of "
            "these steps the threshold search finds the edge of the state that is lost. It covers "
            "only its own range of currents, and does not follow a moment that sits at a pole."
        )
    if unresolved:
        text += f" Unresolved: {counted(unresolved, 'point')}."
    yield Finding(
        text,
        shown if len(shown) <= _MOST_JUMPS_SHOWN else None,
        in_summary=False,
    )


ANALYSIS = device_by_device(
    Analysis(
        CurrentSweep, "Current sweep", (STATES, JUMPS, MARKS), grids, reduce, pictures, findings
    )
)
