"""What characterizes each oscillator alone, with a row for each state that exists."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from stnolib.analyses.characteristics.section import Characteristics
from stnolib.analyses.shared import headlines
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.wording import LABELS, counted, in_words_of_kind, whole
from stnolib.grids.boxes import Box, size_of
from stnolib.grids.grid import Grid
from stnolib.model import Array
from stnolib.model.circuit import LOADED
from stnolib.results.axes import MOST_DRAWN, View, few, in_words
from stnolib.results.schema import Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

WEAK_NOISE = 0.25  # of Γ_p/2π. Up to here the true line is within 1 % of the formula's width
BOUND = "upper bound"
BOUND_MEANS = (
    "the width is not well below Γ_p/2π, so the true line is narrower, and only `thermal` gives it"
)
_MOST_LISTED = 12

STATE = Column("state", "S, solo, a stack's PL or AS, outside the model, or unresolved", "string")
MODE = Column("mode", "At rest: counts a stack's modes from 1, by rising frequency", "integer")
BRANCH = Column("branch", "Counts a point's fixed points, and its orbits, from 1", "integer")
WIDTH_STATUS = Column("linewidth_status", f"lorentzian; or {BOUND}: {BOUND_MEANS}", "string")
CHARACTERISTICS = Table(
    "characteristics",
    "Each stable state of each oscillator alone. Mirror images of one resistance share a row",
    (
        Column("oscillator", "Counted from 1. A stack is one", "integer"),
        Column("current_mA", "The current through that oscillator, unless it has its own axis"),
        Column("temperature_K", "The temperature of the linewidth"),
        STATE,
        BRANCH,
        MODE,
    ),
    (
        Column("resonance_GHz", "At rest: the ferromagnetic resonance frequency; 0 if overdamped"),
        Column("f_GHz", "On an orbit: its frequency"),
        Column("agility_GHz_per_mA", "df/dI"),
        Column("relaxation_MHz", "Γ_p/2π; a deviation from the orbit decays as exp(−2 Γ_p t)"),
        Column("linewidth_MHz", "The orbit's full width at half maximum, for weak noise"),
        WIDTH_STATUS,
        Column("power_nW", "What the load takes from the orbit; null with no loaded connection"),
        Column("resonance_width_MHz", "At rest: the full width of the resonance"),
        *(Column(f"m{axis}", f"The mean of m_{axis}; in a stack, of layer 1") for axis in "xyz"),
        Column("from_aligned", "The aligned state, followed to this current, ends here", "boolean"),
        Column("label", "At rest: P, AP or tilted, against the polarizer", "string"),
        Column(
            "amplitude", "On an orbit: the rms distance from the mean state, which is m, z or c"
        ),
        Column("reason", "Which limit of the model a state that is outside has passed", "string"),
    ),
)


def circuit_of(study: Study) -> str:
    """Across one junction, the two loaded connections are the same circuit."""
    return LOADED[0] if set(study.connections) & set(LOADED) else "parallel"


def width_status(width_MHz: Array, relaxation_MHz: Array) -> Array:
    status = np.where(width_MHz <= WEAK_NOISE * relaxation_MHz, "lorentzian", BOUND)
    return np.where(np.isnan(width_MHz + relaxation_MHz), None, status)  # type: ignore[call-overload]


def state_grid(study: Study, axes: Box, oscillator: int, circuit: str) -> Grid:
    """Every state of one oscillator alone, over any swept parameters and then the current."""
    settings = {"oscillator": oscillator, "connection": circuit, "seed": study.seed}
    worker = f"{__package__}.worker"
    device = study.physics()
    seconds = 0.03 * (device.count**2 if device.is_stack else 1)
    return Grid("characteristics", worker, device, settings, axes, seconds, 400, "points", 8)


def _count(study: Study) -> int:
    return 1 if study.physics().is_stack else study.physics().count


def grids(study: Study, section: Characteristics) -> Iterator[Grid]:
    axes = section.swept | {"current_mA": list(section.current_mA)}
    for number in range(1, _count(study) + 1):
        yield state_grid(study, axes, number, circuit_of(study))


def rows_of(
    study: Study, section: Characteristics, parts: Parts, grid: Grid
) -> Iterator[pd.DataFrame]:
    """A grid's, at each temperature."""
    rows = parts.frame(grid).assign(oscillator=grid.settings["oscillator"])
    if circuit_of(study) in LOADED:
        rows.loc[rows["state"] == "S", "power_nW"] = 0.0
    for kelvin in section.temperature_K:
        width = kelvin * rows["linewidth_MHz_per_K"].to_numpy()
        status = width_status(width, rows["relaxation_MHz"].to_numpy())
        yield rows.assign(temperature_K=kelvin, linewidth_MHz=width, linewidth_status=status)


def reduce(study: Study, section: Characteristics, parts: Parts) -> Pieces:
    for grid in grids(study, section):
        yield from ((CHARACTERISTICS, rows) for rows in rows_of(study, section, parts, grid))


def is_map(box: Mapping[str, list[float]]) -> bool:
    """Whether a second axis has more values than curves can show."""
    return sorted(map(len, box.values()))[-2] > MOST_DRAWN


def pictures(study: Study, section: Characteristics) -> Iterator[Picture]:
    box, shown = section.box(), "with every stable state. Where a linewidth is dotted"
    if is_map(box):
        shown = "on its first orbit. Where the table marks a linewidth as a bound"
    whose = "The stack" if study.physics().is_stack else "Each oscillator alone"
    caption = f"{whose}, {shown}, {BOUND_MEANS}."
    if not is_map(box):
        caption += " Γ_p is the rate at which the amplitude relaxes to its orbit."
    yield Picture(
        "characteristics", "draw", caption + View.of(box, 1 + is_map(box)).remark(), (box,)
    ).along(*box.values())


def _spanned(values: pd.Series[float]) -> str:
    ends = (f"{end:.4g}".replace("-", "−") for end in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(ends))


def _by_label(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    groups = {label: rows[rows["label"] == label] for label in LABELS}
    return {
        f"{'when' if label == 'tilted' else 'in'} {label}": own
        for label, own in groups.items()
        if len(own)
    }


def _resonances(fixed: pd.DataFrame) -> str:
    """Each label has its own, if there are several."""
    if fixed["mode"].max() > 1:
        modes = fixed[fixed["from_aligned"]] if fixed["from_aligned"].any() else fixed
        each = modes.groupby("mode")["resonance_GHz"]
        return headlines.listed([f"{_spanned(own)} GHz in mode {n:g}" for n, own in each])
    if len(groups := _by_label(fixed)) < 2:
        return f"{_spanned(fixed['resonance_GHz'])} GHz"
    return headlines.listed(
        [f"{_spanned(own['resonance_GHz'])} GHz {label}" for label, own in groups.items()]
    )


def _currents(rows: pd.DataFrame, asked: list[float]) -> str:
    """Without a stretch about zero at which there is no row."""
    current = rows["current_mA"]
    sides = [current[current < 0], current[current > 0]]
    if any(sides[0].max() < each < sides[1].min() for each in set(asked) - set(current)):
        return " and ".join(map(_spanned, sides))
    return _spanned(current)


def _headline(rows: pd.DataFrame, box: Mapping[str, list[float]]) -> str:
    """Of one oscillator, after its name."""
    orbits, fixed = rows[rows["f_GHz"].notna()], rows[rows["state"] == "S"]
    if not len(orbits) and len(fixed) and not any(box["current_mA"]):
        return f"resonates at {_resonances(fixed)}."
    if not len(orbits):
        resonance = f"; at rest it resonates at {_resonances(fixed)}"
        return f"was not found to precess at the points asked for{resonance * bool(len(fixed))}."
    text = f"precesses at {_spanned(orbits['f_GHz'])} GHz, "
    text += f"at currents of {_currents(orbits, box['current_mA'])} mA."
    if is_map(box):
        count = len(orbits.drop_duplicates(list(box)))
        text += f" An orbit was found at {count:,} of the {size_of(box):,} points."
    if len(warm := orbits[orbits["linewidth_MHz"] > 0]):
        best = warm.loc[warm["linewidth_MHz"].idxmin()]
        where = in_words({name: best[name] for name in box})
        most = "at most " * (best["linewidth_status"] == BOUND)
        text += f" Its narrowest line is {most}{best['linewidth_MHz']:.4g} MHz wide, at {where}."
    return text


def findings(tables: Frames, study: Study, section: Characteristics) -> Iterator[Finding]:
    rows, point = tables["characteristics"], ["oscillator", *section.box()]
    for number in range(1, min(_count(study), MOST_DRAWN) + 1):
        whose = f"Oscillator {number} alone" if _count(study) > 1 else whole(study).capitalize()
        text = _headline(rows[rows["oscillator"] == number], section.box())
        yield Finding(f"{whose} {text}", is_headline=number <= 2)
        if len(groups := _by_label(rows[rows["oscillator"] == number])) > 1:
            asked = list(section.current_mA)
            where = [f"{label} at {_currents(own, asked)} mA" for label, own in groups.items()]
            yield Finding(f"{whose} is at rest {'; '.join(where)}.")
    if (count := _count(study)) > 2:
        yield Finding(f"The table has all {count:,} oscillators.", is_headline=True)
    found = rows[~rows["state"].isin(["unresolved", "outside"])]
    for reason, own in rows[rows["state"] == "outside"].groupby("reason", observed=True):
        some = f"{counted(len(own.drop_duplicates(point)), 'point')}, with currents of"
        text = f"At {some} {_spanned(own['current_mA'])} mA, {reason}. The model ends there."
        yield Finding(text, is_headline=True)
    if unresolved := (rows["state"] == "unresolved").sum():
        yield Finding(
            f"At {counted(unresolved, 'point')} a search is unresolved, so a state may be missing."
        )
    if several := (found[~(found["mode"] > 1)].groupby(point).size() > 1).sum():
        yield Finding(f"At {counted(several, 'point')} several states exist, and history decides.")
    listed = found.iloc[few(range(len(found)), _MOST_LISTED)]
    width = listed["linewidth_MHz"].fillna(listed["resonance_width_MHz"])
    marks = np.where(listed["linewidth_status"] == BOUND, "< ", "")
    widths = [f"{float(f'{each:.4g}'):g}".replace("nan", "") for each in width]
    varied = [name for name in point if rows[name].nunique() > 1]
    if is_labelled := bool(listed["label"].notna().any()):
        listed = listed.assign(label=listed["label"].astype(object).fillna(""))
    listed = listed.assign(
        mode=[f"{mode:g}".replace("nan", "") for mode in listed["mode"].astype(float)]
    )
    shown = listed[
        [*varied, "state", *["label"] * is_labelled, *["mode"] * study.physics().is_stack]
    ].assign(
        f_GHz=listed["f_GHz"].fillna(listed["resonance_GHz"]).round(4),
        linewidth_MHz=[mark + width for mark, width in zip(marks, widths, strict=True)],
    )
    shown["state"] = (
        shown["state"].astype(str).replace("solo", in_words_of_kind("precessing", study))
    )
    text = "The table lists " + f"{len(listed)} of " * (len(listed) < len(found))
    text += f"the {counted(len(found), 'state')} found. "
    text += "At rest, the frequency and the width are those of the resonance."
    bound = f" Where a width is marked <, {BOUND_MEANS}. Γ_p is the amplitude's relaxation rate."
    yield Finding(text + bound * any(marks), shown)


ANALYSIS = Analysis(
    Characteristics, "Characteristics", (CHARACTERISTICS,), grids, reduce, pictures, findings
)
