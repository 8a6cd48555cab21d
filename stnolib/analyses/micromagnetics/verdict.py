"""Whether the model describes a point, from the worker's rows for its two meshes."""

from collections.abc import Sequence
from typing import Any

TOLERANCE = 0.05  # of a frequency, and of a mean moment at rest
_MISSED = 0.01  # of the frequency: what OOMMF's field-like torque may lack
_LEAST_UNIFORM = 0.8  # a magnet that points along z winds too, but is no vortex
_WORDS = {
    "S": "rests",
    "solo": "has one oscillator turning",
    "PL": "locks",
    "AS": "does not lock",
}


def deviation(row: Any) -> float:
    """Of the model's frequency from OOMMF's; NaN unless both turn."""
    turn = {row.outcome, row.model_outcome} <= {"solo", "PL", "AS"} and row.f_GHz and row.model_GHz
    return row.model_GHz / row.f_GHz - 1 if turn else float("nan")


def _does(outcome: str, why: str, count: int) -> str:
    if outcome == "outside":
        return f"finds that {why}"
    return "turns" if (outcome, count) == ("solo", 1) else _WORDS[outcome]


def _doubt(rows: Sequence[Any], finer: Sequence[Any]) -> str:
    """Why the point cannot be judged; empty if it can."""
    first, count = rows[0], len(rows)
    mesh = f"with cells of {finer[0].cell_nm:.3g} nm"
    for row, where in ((first, ""), (finer[0], f"{mesh} ")):
        if row.outcome == "unresolved":
            return f"{where}OOMMF is not steady after {row.time_ns:.3g} ns: {row.why}"
    if (first.outcome, first.why or "") != (finer[0].outcome, finer[0].why or ""):
        before, after = (_does(row.outcome, row.why, count) for row in (first, finer[0]))
        return f"OOMMF {before}, but {mesh} it {after}"
    for row, fine in zip(rows, finer, strict=True):
        if row.outcome != "outside" and abs(fine.f_GHz - row.f_GHz) > TOLERANCE * row.f_GHz:
            return f"{mesh} the frequency moves from {row.f_GHz:.4g} to {fine.f_GHz:.4g} GHz"
        if row.outcome == row.model_outcome == "S" and abs(row.apart - fine.apart) > TOLERANCE:
            return f"{mesh} OOMMF rests elsewhere"
        if row.missed_GHz > _MISSED * (row.f_GHz or row.fastest_GHz):
            return "the field-like torque is too strong and too skewed for OOMMF to mirror"
    if first.model_outcome == "unresolved":
        return f"the model's own run is unresolved: {first.model_why}"
    return ""


def _difference(row: Any, count: int) -> str:
    oommf = _does(row.outcome, row.why, count)
    if oommf != (model := _does(row.model_outcome, row.model_why, count)):
        return f"OOMMF {oommf}, but the model {model}"
    if row.outcome == "S" and row.apart > TOLERANCE:
        return f"both rest, but their mean moments are {row.apart:.2g} apart"
    if row.outcome != "outside" and bool(row.f_GHz) != bool(row.model_GHz):
        return f"this oscillator turns only in {'OOMMF' if row.f_GHz else 'the model'}"
    if abs(off := deviation(row)) > TOLERANCE:
        return f"the model's frequency is {100 * abs(off):.1f} % too {'high' if off > 0 else 'low'}"
    return ""


def verdicts(rows: Sequence[Any], finer: Sequence[Any], is_vortex: bool) -> list[tuple[str, str]]:
    """Each oscillator's verdict and its reason."""
    if doubt := _doubt(rows, finer):
        return [("unresolved", doubt)] * len(rows)
    found = []
    for row in rows:
        reason = _difference(row, len(rows))
        if reason and not is_vortex and row.winding == 1 and row.uniformity < _LEAST_UNIFORM:
            reason += "; in OOMMF the magnet holds a vortex"
        found.append(("differs" if reason else "agrees", reason))
    return found
