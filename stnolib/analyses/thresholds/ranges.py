"""The ranges of current in which each state exists, rebuilt from the edges that a search saw.

The table of edges omits where a search lost a state. The named thresholds tell of that.
"""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from stnolib.methods.start_names import NUMERICAL_MODELS
from stnolib.methods.thresholds.labels import PRECESSING, RAMP_THRESHOLDS

_NEAR = re.compile(r"near (\S+) mA")
_AT_ZERO, _WIDE_EDGE = "exists at zero current", "settle too slowly"


class Range(NamedTuple):
    state: str
    inner_mA: float
    outer_mA: float
    is_resolved: bool = True
    is_open: bool = False  # the search saw no outer end


def on_one_side(rows: pd.DataFrame, edges: pd.DataFrame, end_mA: float) -> Iterator[Range]:
    """From zero to the search's end. `rows` and `edges` are one search's, of that polarity."""
    named: dict[Any, Any] = {r.threshold: r for r in rows[rows["protocol"] == "ramp"].itertuples()}
    doubts, sign = _doubts(named), math.copysign(1, end_mA)
    for state in ("S", *PRECESSING):
        own = edges[edges["state"] == state]
        marks = sorted(zip(own["current_mA"].abs(), own["edge"], strict=True))
        start = 0.0 if _exists_at_zero(state, named, edges, marks) else None
        doubt, last = doubts.get(state, math.inf), 0.0
        for size, edge in [*marks, (abs(end_mA), "")]:
            # Two beginnings in a row, or two ends, have an unseen edge between them.
            is_paired = edge != "begins" if start is not None else edge != "ends"
            known = last if not is_paired else doubt if last <= doubt < size else size
            if doubt < last and (start is None or not edge):
                known = last
            if start is not None and known > last:
                yield Range(state, sign * last, sign * known, True, not edge and known == size)
            if known < size:
                yield Range(state, sign * known, sign * size, is_resolved=False)
            start, last = size if edge == "begins" else None, size
        for size, error in zip(own["current_mA"].abs(), own["uncertainty_mA"], strict=True):
            if error > 0.005 * abs(end_mA):
                yield Range(state, sign * (size - error), sign * (size + error), is_resolved=False)


def _doubts(named: dict[str, Any]) -> dict[str, float]:
    """For each state, the size of the current beyond which its edges may not all be known."""
    doubts: dict[str, float] = {}
    for name in sorted(named, key=lambda name: name == "I_b"):
        row, why = named[name], str(named[name].reason)
        if row.status != "unresolved" or _AT_ZERO in why or _WIDE_EDGE in why:
            continue
        size = abs(float(near[1])) if (near := _NEAR.search(why)) else 0.0
        # I_b belongs to any precession, and PL and AS have thresholds of their own.
        if name != "I_b" or size not in (doubts.get("PL"), doubts.get("AS")):
            state = RAMP_THRESHOLDS[name][0][-1]
            doubts[state] = min(size, doubts.get(state, math.inf))
    return doubts


def _exists_at_zero(
    state: str, named: dict[str, Any], edges: pd.DataFrame, marks: list[tuple[float, str]]
) -> bool:
    if marks and marks[0][1] == "begins":
        return False
    if marks and next(iter(named.values())).model not in NUMERICAL_MODELS:  # It loses no state.
        return True
    row = named.get({"S": "I_c", "AS": "I'_b"}.get(state, "I_b"))
    if row is None:
        return False
    if state == "S":
        return row.status != "outside" and (row.current_mA != 0 or bool(marks))
    is_early = _AT_ZERO in str(row.reason) or row.current_mA == 0
    if state == "AS" or marks or "I'_c" not in named:
        return is_early and (state == "solo" or "I'_c" in named)
    # A pair precesses from zero, and no edge says in which state. AS would be named by I'_b.
    others = edges[edges["state"] != "S"].sort_values("current_mA", key=abs)
    is_taken = (others.groupby("state", observed=True)["edge"].first() == "ends").any()
    is_taken |= _AT_ZERO in str(getattr(named.get("I'_b"), "reason", ""))
    return is_early and state == "PL" and not is_taken


def of_fixed_points(switches: pd.DataFrame, low_mA: float, high_mA: float) -> list[Range]:
    """P and AP of a lone macrospin, if each is one stretch whose ends were followed."""
    found = []
    for label in ("P", "AP"):
        own = switches[switches["label"] == label]
        if own.empty or own["direction"].duplicated().any() or own["uncertainty_mA"].hasnans:
            return []
        ends = dict(zip(own["direction"], own["current_mA"], strict=True))
        low, high = ends.get(-1, low_mA), ends.get(1, high_mA)
        if low >= high or (own["at_zero"] != (low <= 0 <= high)).any():
            return []
        inner, outer = (low, high) if -1 in ends else (high, low)
        found.append(Range(label, inner, outer, is_open=len(ends) == 1))
    return found
