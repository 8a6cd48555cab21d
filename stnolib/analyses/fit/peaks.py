"""A fit's points, from the table `peaks` of the section `traces`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_OF_A_LINE = {
    "linewidth_MHz": "linewidth_MHz",
    "linewidth_error_MHz": "linewidth_error_MHz",
    "width_mT": "linewidth_mT",
    "width_error_mT": "linewidth_error_mT",
}


def points_of(peaks: pd.DataFrame, biases: Sequence[str], is_spectrum: bool) -> pd.DataFrame:
    """The strongest fundamental of each spectrum, or every line of a spin-diode sweep."""
    from stnolib.methods.peaks.records import BELOW_SPACING

    lines = peaks[(peaks["status"] != "none") & (peaks["f_GHz"] > 0) & ~(peaks["harmonic"] > 1)]
    if is_spectrum:
        lines = lines.sort_values("peak").drop_duplicates([*biases, "file", "trace"])
    else:  # A fit takes a field as exact, and that of a broad or cut-off line is far from it.
        is_placed = (lines["status"] == "found") | (lines["reason"] == BELOW_SPACING)
        lines = lines[is_placed | lines["f_error_GHz"].notna()]
    points = lines[list(biases)].assign(
        frequency_GHz=lines["f_GHz"], frequency_error_GHz=lines["f_error_GHz"]
    )
    for column, name in _OF_A_LINE.items():
        points[name] = lines[column].where(lines["status"] == "found")
    points[["power_nW", "power_error_nW"]] = lines[["power_nW", "power_error_nW"]]
    return points.dropna(subset=list(biases)).astype(float)
