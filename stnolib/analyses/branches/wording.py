"""What the branches say, in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stnolib.results.axes import label, name_of

if TYPE_CHECKING:
    import pandas as pd

MEANINGS = {
    "fold": ("Fold", "two states meet and annihilate"),
    "hopf": ("Hopf", "a fixed point's mode loses its damping, and an orbit is born"),
    "homoclinic": ("Homoclinic", "an orbit runs into a saddle, and its frequency falls to zero"),
    "period-doubling": ("Period doubling", "an orbit of twice the period splits off"),
    "torus": ("Torus", "a second frequency begins to modulate an orbit"),
    "branch-point": ("Branch point", "branches cross, as where a symmetry breaks"),
}
STATES = {"S": "rest", "solo": "precession", "PL": "phase locking", "AS": "n:m locking"}
_MOST_TOLD = 3  # of the ranges of one state


class _Range(NamedTuple):
    low: float
    high: float
    lowest_GHz: float
    highest_GHz: float


def explained(kind: str) -> str:
    return "{}: {}.".format(*MEANINGS[kind])


def _number(value: float) -> str:
    return f"{float(f'{value:.4g}') + 0:g}".replace("-", "−")


def _name_and_unit(along: str) -> tuple[str, str]:
    unit = label(along).removesuffix(")").partition(" (")[2]
    name = name_of(along).replace("field polar", "field's polar angle")
    return name.replace("er polar", "er's polar angle"), f" {unit}".rstrip()


def _stable_ranges(rows: pd.DataFrame, along: str, blur: float) -> Iterator[tuple[str, _Range]]:
    """Each state's ranges, with those joined that overlap. One within `blur` is a mere point."""
    rows = rows.assign(name=rows["label"].fillna(rows["state"]))
    marks = rows[["branch", "name", "stable"]]
    rows = rows.assign(piece=(marks != marks.shift()).any(axis=1).cumsum())
    # A label changes between two rows, and the state is stable all the way.
    goes_on = rows["stable"] & rows["stable"].shift(fill_value=False) & (rows["point"] > 1)
    middle = (rows[along] + rows[along].shift()).where(goes_on) / 2
    rows = rows.assign(before=middle, after=middle.shift(-1))
    for name, own in rows[rows["stable"]].groupby("name", sort=False, observed=True):
        joined: list[_Range] = []
        pieces = (
            (piece[[along, "before", "after"]].to_numpy(), piece["f_GHz"])
            for _, piece in own.groupby("piece")
        )
        for new in sorted(_Range(np.nanmin(x), np.nanmax(x), f.min(), f.max()) for x, f in pieces):
            if joined and new.low <= joined[-1].high + blur:
                both = np.array([joined.pop(), new])
                new = _Range(both[0, 0], both[:, 1].max(), both[:, 2].min(), both[:, 3].max())
            joined.append(new)
        yield from ((str(name), each) for each in joined if each.high - each.low > blur)


def headline(rows: pd.DataFrame, special: pd.DataFrame, along: str, ends: Sequence[float]) -> str:
    """Where each state is stable. The bifurcations say how sharp the ends are."""
    name, unit = _name_and_unit(along)
    blur = float(np.nan_to_num(special["uncertainty"].median())) * 4

    def number(value: float) -> str:
        return _number(value if abs(value) > blur else 0.0)

    def spanned(each: _Range) -> str:
        where = {
            (True, True): "throughout",
            (True, False): f"up to {number(each.high)}{unit}",
            (False, True): f"above {number(each.low)}{unit}",
            (False, False): f"from {number(each.low)} to {number(each.high)}{unit}",
        }[each.low <= ends[0], each.high >= ends[1]]
        span = " to ".join(dict.fromkeys(map(_number, each[2:])))
        return where + f" ({span} GHz)" * bool(each.highest_GHz > 0)

    ranges: dict[str, list[str]] = {}
    stable = list(_stable_ranges(rows, along, blur))
    for state, each in stable:
        ranges.setdefault(state, []).append(spanned(each))
    clauses: list[str] = []
    for state, own in ranges.items():
        subject = STATES.get(state, f"the {state} state")
        more = [f"in {len(own) - _MOST_TOLD} more"] * (len(own) > _MOST_TOLD)
        verb = " is stable" * (not clauses)
        clauses.append(f"{subject}{verb} {' and '.join(own[:_MOST_TOLD] + more)}")
    text = "; ".join(clauses) or "no stable fixed point or periodic orbit was found"
    subject = name if name[-1].isdigit() else f"the {name}"
    text = f"As {subject} goes from {_number(ends[0])} to {_number(ends[1])}{unit}, {text}."
    spans = np.array(sorted([(-np.inf, ends[0]), *(each[:2] for _, each in stable)]))
    gaps = np.append(spans[1:, 0], ends[1]) - np.maximum.accumulate(spans[:, 1])
    has_gap = bool(stable) and gaps.max() > max(blur, 1e-3 * (ends[1] - ends[0]))
    return text + " Elsewhere no stable fixed point or periodic orbit was found." * bool(has_gap)


def of_lost(lost: pd.DataFrame, along: str) -> str:
    first, (name, unit) = (
        lost.sort_values("stable", kind="stable", ascending=False).iloc[0],
        _name_and_unit(along),
    )
    which = f"{'a stable' if first['stable'] else 'an unstable'} part of branch {first['branch']}"
    others = f" In all, {len(lost)} ends are lost." * (len(lost) > 1)
    return (
        f"Lost: {which} ({first['connection']}) could not be followed beyond {name} = "
        f"{_number(first[along])}{unit}, so states may be missing there.{others} "
        "The column `end` of `branches` says `lost` at each."
    )
