"""The thresholds of one model, connection and device as a sentence or two.

Only a ramp threshold that is found or absent says anything: its doubts cover the edges before it.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

from stnolib.analyses.shared.headlines import listed
from stnolib.analyses.shared.wording import THRESHOLD_MEANINGS, switching_in_words
from stnolib.methods.start_names import PHASE_MODEL

if TYPE_CHECKING:
    import pandas as pd


class _End(NamedTuple):
    size: float  # infinite if the search met no such edge, NaN if that is unresolved
    uncertainty: float = 0.0
    polarity: int = 1
    limit: str = ""  # of the model, if that is what it is
    searched_mA: float = 0.0  # where the search ended, if it met no edge and that is known

    def __str__(self) -> str:
        if math.isinf(self.size):
            value = f" ({self.searched_mA:+.3g} mA)".replace("-", "−")
            return "the end of the search" + value * bool(self.searched_mA)
        digits = 2 - math.floor(math.log10(self.size or 100))
        if self.uncertainty > 0 and self.size:
            digits = min(digits, -math.floor(math.log10(self.uncertainty)))
        sign = "−+"[self.polarity > 0] * bool(self.size)
        return f"{sign}{self.size:.{max(digits, 0)}f} mA" + f" (where {self.limit})" * bool(
            self.limit
        )


def _end(row: Any) -> _End:
    limit = row.reason if isinstance(getattr(row, "reason", None), str) else ""
    return _End(abs(row.current_mA), row.uncertainty_mA, row.polarity, limit)


def _open_end(rows: pd.DataFrame, polarity: int) -> _End:
    end = rows["searched_to_mA"].max() if polarity > 0 else rows["searched_from_mA"].min()
    return _End(math.inf, searched_mA=0.0 if math.isnan(end) else float(end))


def with_search(rows: pd.DataFrame, text: str) -> str:
    """What a search did not find means little without the range that it covered."""
    low, high = rows["searched_from_mA"].min(), rows["searched_to_mA"].max()
    is_needed = any(words in text for words in ("finds no", " no orbit", "no precession"))
    if math.isnan(low) or (" mA" in text and not is_needed):
        return text
    return text + f". The search covers {low:.3g} to {high:.3g} mA".replace("-", "−")


def _beyond_model(rows: pd.DataFrame, polarity: int) -> str:
    """Why no state on this side has a beginning inside the model; empty if one has."""
    own = rows[(rows["polarity"] == polarity) & (rows["threshold"] == "I_b")]
    own = own[(own["status"] == "outside") & (own.get("model") != PHASE_MODEL)]
    return str(own["reason"].iloc[0]).split(",")[0].replace("-", "−") if len(own) else ""


def searched(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the rows of a polarity that the study's `current` leaves out."""
    low, high = (rows.get(f"searched_{end}_mA", math.nan) for end in ("from", "to"))
    is_short = ((rows["polarity"] < 0) & (low >= 0)) | ((rows["polarity"] > 0) & (high <= 0))
    return rows[~(is_short & (rows["status"] == "unresolved"))]


def _searched_sides(rows: pd.DataFrame) -> list[tuple[int, str]]:
    """An earlier release did not record the range, and searched both."""
    low, high = float(rows["searched_from_mA"].min()), float(rows["searched_to_mA"].max())
    return [(-1, "negative")] * (not low >= 0) + [(1, "positive")] * (not high <= 0)


def _named(rows: pd.DataFrame, polarity: int) -> dict[str, _End]:
    own = rows[(rows["polarity"] == polarity) & (rows["protocol"] == "ramp")]
    return {
        str(row.threshold): _end(row)
        if row.status == "found"
        else (_End(math.nan) if row.status == "unresolved" else _open_end(rows, polarity))
        for row in own.itertuples()
    }


def _edges(edges: pd.DataFrame, polarity: int, state: str, edge: str) -> list[_End]:
    is_own = (edges["polarity"] == polarity) & (edges["state"] == state) & (edges["edge"] == edge)
    return sorted(map(_end, edges[is_own].itertuples()))


def _rests(edges: pd.DataFrame, polarity: int, last: _End) -> list[tuple[_End, _End]]:
    """Where any rest is stable. A stack has more than the aligned one."""
    begins, ends = (_edges(edges, polarity, "S", edge) for edge in ("begins", "ends"))
    return list(zip([_End(0.0), *begins], [*ends, last], strict=False))


def _overlap(one: tuple[_End, _End], other: tuple[_End, _End]) -> list[tuple[_End, _End]]:
    """Nothing if it is narrower than its uncertainty or its digits, or if an end is unresolved."""
    if any(math.isnan(end.size) for end in (*one, *other)):
        return []
    low, high = max(one[0], other[0]), min(one[1], other[1])
    is_wide = high.size - low.size > high.uncertainty + low.uncertainty and str(low) != str(high)
    return [(low, high._replace(limit=""))] * is_wide


def _spans(spans: list[tuple[_End, _End]]) -> str:
    def words(low: _End, high: _End) -> str:
        return f"from {str(low).removesuffix(' mA' * math.isfinite(high.size))} to {high}"

    return listed([words(*span) for span in spans])


def _with_history(clauses: list[str], shared: list[tuple[_End, _End]], verb: str) -> str:
    text, joined = "; ".join(clauses), list[tuple[_End, _End]]()
    for low, high in shared:  # One that lies within another says nothing new.
        within = (
            one.polarity == low.polarity and one <= low and high <= end for one, end in joined
        )
        joined += [(low, high)] * (not any(within))
    shared = joined
    return text + f". Whether it {verb} depends on its history {_spans(shared)}" * bool(shared)


def of_pair(rows: pd.DataFrame, edges: pd.DataFrame, name: str = "the pair") -> str:
    locked, shared, again, lacking, doubted, ended = [], [], [], [], [], []
    is_phases = PHASE_MODEL in set(rows.get("model", ()))  # It knows nothing of rest.
    for polarity, side in _searched_sides(rows):
        named, begins = _named(rows, polarity), _edges(edges, polarity, "PL", "begins")
        end, onset = named["I'_c"], named["I_b"]
        if math.isinf(end.size):  # The model may have ended first.
            end = min(_edges(edges, polarity, "PL", "ends"), default=end)
        if why := _beyond_model(rows, polarity):
            ended.append(f"at {side} currents {why}")
        elif begins and begins[0].size <= end.size:
            locked.append(span := (begins[0], end))
            rests = [(_End(0.0), named["I_c"])]
            if name == "the stack":
                rests = _rests(edges, polarity, _open_end(rows, polarity))
            rests *= not is_phases
            shared += [both for rest in rests for both in _overlap(span, rest)]
            shared += _overlap(span, (named["I'_b"], named["I''_b"]))
            again += [str(named["I''_c"])] * math.isfinite(named["I''_c"].size)
        elif math.isfinite(end.size):  # It exists where the search begins.
            locked.append((_End(math.nan), end))
        elif is_phases and not len(edges[edges["polarity"] == polarity]):
            ended.append(f"the model applies at no {side} current")
        elif math.isinf(end.size) and not math.isnan(onset.size):
            lacking.append(side)
        else:
            doubted.append(side)
    whole = [span for span in locked if not math.isnan(span[0].size)]
    ranges = [_spans(whole)] * bool(whole)
    ranges += [f"up to {end}" for start, end in locked if math.isnan(start.size)]
    clauses = [f"{name} can lock {listed(ranges)}"] * bool(ranges)
    if again:
        clauses[0] += f", and again past {listed(again)}"
    if lacking:
        clauses.append(f"the search finds no locking at {' or '.join(lacking)} currents")
    if doubted:
        clauses.append(f"the range of locking is unresolved at {listed(doubted)} currents")
    return _with_history(clauses + ended, shared, "locks")


def of_no_model(rows: pd.DataFrame) -> str:
    """Empty unless the device is outside its model with no current at all."""
    reasons = set(rows["reason"].astype(object).fillna(""))
    if len(reasons) > 1 or (rows["status"] != "outside").any():
        return ""
    return f"{reasons.pop()}, so the model does not apply"


def with_onsets(rows: pd.DataFrame, text: str, is_stack: bool) -> str:
    """A stack is one oscillator too, and so has the threshold of one."""
    ends = [_named(rows, polarity)["I_c"] for polarity, _ in _searched_sides(rows)]
    if not is_stack or not (known := [str(end) for end in ends if math.isfinite(end.size)]):
        return text
    return f"the layers leave their initial equilibrium at {listed(known)}; {text}"


def _signed(current_mA: float, uncertainty_mA: float) -> _End:
    return _End(abs(current_mA), uncertainty_mA, 1 if current_mA > 0 else -1)


def of_switches(rows: pd.DataFrame) -> str:
    """Empty unless P or AP, from zero current, switches to the other."""
    rows = rows[rows["label"].isin(["P", "AP"])]
    rows = rows.sort_values(["at_zero", "direction"], ascending=False)
    switches: list[tuple[str, str, str]] = []
    is_kept = False
    row: Any
    for row in rows[rows["becomes"].isin(["P", "AP"])].itertuples():
        is_kept |= row.at_zero
        where = f"at {_signed(row.switch_mA, row.switch_uncertainty_mA)}"
        if not math.isnan(row.precesses_mA):
            where += f" (it precesses from {_signed(row.precesses_mA, row.uncertainty_mA)})"
        if is_kept and (row.at_zero or all(row.label != old for old, _, _ in switches)):
            switches.append((row.label, row.becomes, where))
    doubts = [
        f"what becomes of {row.label} past {_signed(row.current_mA, row.uncertainty_mA)} "
        "is unresolved"
        for row in rows[rows["status"] == "unresolved"].itertuples()
        if row.at_zero or switches
    ]
    return "; ".join(filter(None, [switching_in_words(switches), *doubts]))


def of_one(rows: pd.DataFrame, edges: pd.DataFrame, switches: bool = False) -> str:
    """Where it `switches`, a side with no named threshold may still have a switching current."""
    clauses, quiet, shared = [], [], []
    for polarity, side in _searched_sides(rows):
        named = _named(rows, polarity)
        onset, rest = named["I_b"], named["I_c"]
        stop = min(_edges(edges, polarity, "solo", "ends"), default=_open_end(rows, polarity))
        if why := _beyond_model(rows, polarity):
            clauses.append(f"at {side} currents {why}, with no steady orbit before")
            continue
        if PHASE_MODEL in set(rows.get("model", ())):  # It has the orbit, and no more.
            begins = _edges(edges, polarity, "solo", "begins")
            spans = [(begin._replace(limit=""), stop._replace(limit="")) for begin in begins[:1]]
            clauses += [f"the oscillator can precess {_spans(spans)}"] * bool(spans)
            quiet += [f"no orbit begins at {side} currents"] * (not spans)
            continue
        if math.isinf(onset.size) and math.isinf(rest.size):
            lacking = "precession" if switches else "threshold"
            quiet.append(f"the search finds no {lacking} at {side} currents")
            continue
        said = []
        if math.isfinite(rest.size):
            said.append(f"the oscillator leaves its equilibrium at {rest}")
        if math.isfinite(onset.size):
            span = _spans([(onset, stop)]) if math.isfinite(stop.size) else f"from {onset}"
            said.append(f"{'it' if said else 'the oscillator'} can precess {span}")
            shared += _overlap((onset, stop), (_End(0.0), rest))
        elif math.isinf(onset.size):
            said.append(f"no precession is found at {side} currents")
        said += [
            f"{name} is unresolved at {side} currents (it is where {THRESHOLD_MEANINGS[name]})"
            for name in ("I_b", "I_c")
            if math.isnan(named[name].size)
        ]
        clauses.append(", and ".join(said))
    return _with_history(clauses + quiet, shared, "precesses")
