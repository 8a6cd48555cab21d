"""A lone oscillator's cells by their fixed points: as they are drawn, and where they switch."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from stnolib.analyses.shared.wording import switching_in_words

if TYPE_CHECKING:
    import pandas as pd


def shown_states(cells: pd.DataFrame) -> pd.Series:
    """`state`, with the labels in place of S where there are any, as in `P/AP/solo`."""
    if "rests" not in cells or cells["rests"].isna().all():
        return cells["state"]
    state, rests = cells["state"].astype(str), cells["rests"].astype(object)
    return state.where(rests.isna(), rests.fillna("") + state.str.removeprefix("S"))


def _signed(current_mA: float) -> str:
    return f"{current_mA:+.4g}".replace("-", "−") if current_mA else "0"


def switching(line: pd.DataFrame) -> str:
    """Of cells that differ in the current alone. Empty unless P or AP gives way to the other.

    A cell with one fixed point and no orbit is the first at which the switch is certain.
    """
    line = line.sort_values("current_mA")
    currents, states = line["current_mA"].to_numpy(), shown_states(line).astype(str).to_numpy()
    has = {
        name: np.array([name in each.split("/") for each in states]) for name in ("P", "AP", "solo")
    }
    nearest = np.abs(currents).argmin()
    found = []
    for old, new in (("P", "AP"), ("AP", "P")):
        if not has[old].any():
            continue
        start = np.flatnonzero(has[old])[np.abs(currents[has[old]]).argmin()]
        for way in (np.arange(start, len(line)), np.arange(start, -1, -1)):
            if not (is_done := states[way] == new).any():
                continue
            way = way[: is_done.argmax() + 1]
            if "tilted" in states[way]:  # It may only turn, and not switch.
                continue
            last = way[has[old][way].argmin() - 1]
            ends = " and ".join(_signed(currents[n]) for n in (last, way[-1]))
            between = way[has[old][way].argmin() : -1]
            remark = " (it can precess on the way)" * bool(has["solo"][between].any())
            found.append((start != nearest, old, new, f"between {ends} mA{remark}"))
    found.sort(key=lambda each: each[0])
    # A magnet that precesses at the least current has nothing to keep.
    return switching_in_words([each[1:] for each in found]) if found and not found[0][0] else ""
