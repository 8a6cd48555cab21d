"""The spread's results as sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from stnolib.analyses.shared import headlines
from stnolib.analyses.shared.analysis import Finding
from stnolib.analyses.shared.wording import THRESHOLD_MEANINGS, counted
from stnolib.analyses.spread.section import REPEATED, Spread, hindrance
from stnolib.model.parameters import with_column
from stnolib.results.axes import few, in_words
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames

_MOST_LISTED, _MATTERS = 16, 0.005


def _point(row: Any) -> dict[str, float]:
    """Its parameters."""
    return {name: v for name, v in row.items() if with_column(name) and v == v and v is not None}


def where_in_words(row: Any) -> str:
    words = [
        str(row[name])
        for name in ("model", "connection", "threshold", "protocol", "state")
        if name in row
    ]
    numbered = (
        name for name in ("polarity", "oscillator", "branch", "mode", "order") if name in row
    )
    words += [f"{name} {row[name]:g}" for name in numbered if row[name] == row[name]]
    heat = {"temperature_K": row["temperature_K"]} if "temperature_K" in row else {}
    return ", ".join(filter(None, [*words, in_words(_point(row) | heat)]))


def percent(share: float) -> str:
    """It never rounds a few to none, nor most to all."""
    digits = 1 if 0 < min(share, 1 - share) < 0.01 else 0
    shown = min(max(100 * share, 0.1), 99.9) if digits else 100 * share
    return f"{shown:.{digits}f} %"


def cause_of(row: Any, what: str) -> str:
    """Such as `; the diameter causes most of the failures`."""
    if not isinstance(row["cause"], str) or not (found := with_column(row["cause"])):
        return ""
    name = found[0].key.replace("_", " ")
    if row["cause_share"] > 0.6:
        return f"; the {name} causes most of {what}"
    return f"; several parameters cause {what}, the {name} more than any other"


def _interval(row: Any, unit: str) -> str:
    """To the second digit of its width."""
    width = row["high"] - row["low"] or abs(row["median"]) * 1e-4 or 1.0
    digits = min(max(1 - math.floor(math.log10(width)), 0), 8)
    median, low, high = (
        f"{row[n]:.{digits}f}".replace("-", "−") for n in ("median", "low", "high")
    )
    return f"{median} {unit} (95 %: {low} to {high})"


def _lacking(row: Any) -> str:
    """The devices that an interval leaves out."""
    absent = 1 - row["share"] - row["unresolved_share"] - row["outside_share"]
    parts = {"have none": absent, "are unresolved": row["unresolved_share"]}
    parts["are outside the model"] = row["outside_share"]
    said = [f"{percent(share)} {words}" for words, share in parts.items() if share > 1e-9]
    return f". That is for {percent(row['share'])} of the devices; {headlines.listed(said)}" * bool(
        said
    )


def _fullest(rows: pd.DataFrame) -> pd.DataFrame:
    return (
        rows[rows["model"] == headlines.fullest(rows["model"].unique())]
        if "model" in rows
        else rows
    )


def _place(study: Study, row: Any) -> str:
    return headlines.place(study, row.get("connection", ""), _point(row), row.get("model", ""))


def share_in_words(row: Any, devices: int) -> str:
    """Such as `62 ± 3 %`, where the margin is that of the 95 % interval."""
    if row["share"] in (0, 1):
        return f"{'all' if row['share'] else 'none of the'} {devices:,}"
    margin = 100 * max(row["share_high"] - row["share"], row["share"] - row["share_low"])
    if margin > 100 * min(row["share"], 1 - row["share"]):  # It would reach past none or all.
        return _with_ends(row, "share")
    digits = int(margin < 0.95 or min(row["share"], 1 - row["share"]) < 0.01)
    return f"{100 * row['share']:.{digits}f} ± {max(margin, 0.1):.{digits}f} % of"


def _noun(study: Study) -> str:
    device = study.physics()
    return "stacks" if device.is_stack else "pairs" if device.count > 1 else "devices"


def _best(rows: pd.DataFrame, ranks: list[str]) -> Iterator[tuple[Any, str]]:
    """In each connection, all of a few points, or else the best; and words that say so."""
    for _, own in rows.groupby("connection", observed=True):
        is_few = len(own) <= 3
        shown = own if is_few else own.sort_values(ranks, ascending=False, kind="stable")[:1]
        for _, row in shown.iterrows():
            yield row, "" if is_few else f". That is the best of {len(own):,} points"


def _share_between(row: Any, name: str, devices: int) -> str:
    """With both ends, since unresolved devices make the interval lopsided."""
    if row[name] in (0, 1) and not row["unresolved_share"]:
        return share_in_words({"share": row[name]}, devices)
    return _with_ends(row, name)


def _with_ends(row: Any, name: str) -> str:
    low, high = (percent(row[f"{name}_{end}"]) for end in ("low", "high"))
    return f"{percent(row[name])} (95 %: {low.removesuffix(' %')} to {high}) of"


def _of_coherence(study: Study, section: Spread, rows: pd.DataFrame) -> Iterator[Finding]:
    whose = {1: " with the source", 2: ""}.get(study.physics().count, " between layers 1 and 2")
    # A temperature is no choice of the designer's, so the coldest is not the best.
    for row, rank in _best_at_each_end(rows):
        place = ", ".join(filter(None, (_place(study, row), f"at {row['temperature_K']:g} K")))
        text = f"{_share_between(row, 'share', section.devices)} {_noun(study)} reach a phase "
        text += f"coherence of {row['level']:g}{whose}"
        text += cause_of(row, "the failures") if 0 < row["share"] < 1 else ""
        if row["median"] == row["median"]:
            text += f". The median coherence is {row['median']:.2f}"
        for name, words in {
            "unresolved": "are too close to tell; longer runs would tell more",
            "stopped": "have a stopped oscillator",
            "outside": "are outside the model",
        }.items():
            text += f". {percent(share)} {words}" if (share := row[f"{name}_share"]) else ""
        yield headlines.headline(place, text + rank)


def _best_at_each_end(rows: pd.DataFrame) -> Iterator[tuple[Any, str]]:
    for temperature in few(sorted(rows["temperature_K"].unique()), 2):
        yield from _best(rows[rows["temperature_K"] == temperature], ["share", "median"])


def _of_clusters(study: Study, section: Spread, rows: pd.DataFrame) -> Iterator[Finding]:
    array: Any = study.analyses()["array"]
    inside = rows[rows["outside_share"] < 1]
    for row, rank in _best(_fullest(inside if len(inside) else rows), ["locked_share", "median"]):
        text = f"all {array.magnets} oscillators lock from rest in "
        text += f"{_share_between(row, 'locked_share', section.devices)} arrays"
        if row["high"] == 0:
            text += ". Nothing precesses" + _lacking(row).replace("devices", "arrays")
        elif row["share"] and row["locked_share"] < 1:
            median, low, high = (percent(row[name]) for name in ("median", "low", "high"))
            text += f". The largest cluster holds a median {median} of the oscillators "
            text += f"(95 %: {low.removesuffix(' %')} to {high}){cause_of(row, 'that spread')}"
            text += _lacking(row).replace("devices", "arrays")
        elif not row["share"]:
            text += f". {percent(row['unresolved_share'])} are unresolved, and "
            text += f"{percent(row['outside_share'])} outside the model"
        yield headlines.headline(_place(study, row), text + rank)


def _not_repeated(study: Study) -> Iterator[Finding]:
    """`fit` gives the device, and a section that needs none has nothing to draw."""
    names = [
        f"`{name}`" + (f" ({why})" if (why := hindrance(study, name)) else "")
        for name, each in study.analyses().items()
        if each.needs_device and not each.is_implied and name not in ("spread", "fit")
        if name not in REPEATED or hindrance(study, name)
    ]
    if names:
        text = f"Not repeated, and so of the nominal device alone: {headlines.listed(names)}."
        yield Finding(text, is_headline=True)


def _of_yield(study: Study, section: Spread, rows: pd.DataFrame) -> Iterator[Finding]:
    device, rows = study.physics(), _fullest(rows)
    noun = _noun(study)
    outcome, verb = ("PL", "lock") if device.count > 1 else ("solo", "precess")
    for _, own in rows.groupby("connection", observed=True):
        wanted = own[own["outcome"] == outcome].reset_index(drop=True)
        best = [int(wanted["share"].idxmax())]
        for n in range(len(wanted)) if len(wanted) <= 3 else best:
            row = wanted.iloc[n]
            text = f"{share_in_words(row, section.devices)} {noun} {verb} {_place(study, row)}"
            text += cause_of(row, "the failures") if 0 < row["share"] < 1 else ""
            if row["possible"] > row["share"] + _MATTERS:
                text += (
                    f". That is from rest; {percent(row['possible'])} can {verb} from some start"
                )
            for word, words in (("unresolved", "unresolved"), ("outside", "outside the model")):
                if share := own["share"][own["outcome"] == word].iloc[n]:
                    text += f". {percent(share)} are {words}"
            if len(wanted) > 3:
                half = (wanted["share"] > 0.5).sum()
                text += f". That is the highest yield of {len(wanted):,} points"
                text += f", and it exceeds 50 % at {half:,} of them"
            yield headlines.headline("", text)


def _of_thresholds(study: Study, rows: pd.DataFrame) -> Iterator[Finding]:
    rows = _fullest(rows)
    rows = rows[(rows["protocol"] == "ramp") & (rows["share"] > 0)]
    names = ("I'_c", "I_c", "I_b") if study.physics().count > 1 else ("I_c", "I_b")
    for _, case in rows.groupby("connection", observed=True):
        name = next((name for name in names if (case["threshold"] == name).any()), "")
        own = case[case["threshold"] == name]
        for _, row in own.iloc[few(range(len(own)), 4)].iterrows():
            text = f"{THRESHOLD_MEANINGS[name]} at {name} = {_interval(row, 'mA')}"
            yield headlines.headline(
                _place(study, row), text + cause_of(row, "that spread") + _lacking(row)
            )
    if len(rows):
        yield Finding(
            "The thresholds of a slow ramp, over the drawn devices. "
            + " ".join(
                f"At {name}, {meaning}."
                for name, meaning in THRESHOLD_MEANINGS.items()
                if name in set(rows["threshold"])
            ),
            _shown(rows, ["threshold"], "mA"),
            False,
        )


def _shown(rows: pd.DataFrame, names: list[str], unit: str) -> pd.DataFrame:
    import pandas as pd

    rows = rows.iloc[few(range(len(rows)), 4 * _MOST_LISTED)]
    return pd.DataFrame(
        {name: row[name] for name in names}
        | {"median": _interval(row, unit), "devices that have it": percent(row["share"])}
        | {"unresolved": percent(row["unresolved_share"]), "where": where_in_words(row.drop(names))}
        for _, row in rows.iterrows()
    )


def _of_characteristics(study: Study, rows: pd.DataFrame) -> Iterator[Finding]:
    rows = rows[(rows["branch"] == 1) & (rows["share"] > 0) & ~(rows["mode"] > 1)]
    for quantity, verb in (("f_GHz", "precesses"), ("resonance_GHz", "resonates")):
        if len(own := rows[(rows["quantity"] == quantity) & (rows["oscillator"] == 1)]):
            own = own[own["share"] >= min(0.5, own["share"].max())]
            row = own.iloc[len(own) // 2]
            whose = "oscillator 1" if study.physics().has_gap else "the device"
            text = f"{whose} {verb} at {_interval(row, 'GHz')}{cause_of(row, 'that spread')}"
            yield headlines.headline(_place(study, row), text + _lacking(row))
            return


def _of_ranges(study: Study, rows: pd.DataFrame) -> Iterator[Finding]:
    lows, highs = (rows[rows["quantity"] == f"hold_{end}_GHz"] for end in ("low", "high"))
    found = [n for n, share in enumerate(lows["share"]) if share > 0 and highs["share"].iloc[n] > 0]
    for n in few(found, 2):
        low, high = lows.iloc[n], highs.iloc[n]
        low = low.drop([name for name in ("ac_current_mA", "ac_field_mT") if not low[name]])
        text = f"the locking range of order {low['order']} runs from {_interval(low, 'GHz')} "
        text += f"to {_interval(high, 'GHz')}{cause_of(low, 'that spread')}"
        if low["high"] > high["low"]:
            text += ". The ends move by more than the range is wide, so no one frequency locks 95 %"
            text += " of the devices"
        yield headlines.headline(_place(study, low), text + _lacking(low))


def findings(tables: Frames, study: Study, section: Spread) -> Iterator[Finding]:
    if len(rows := tables["yield"]):
        yield from _of_yield(study, section, rows)
    for name, tell in (
        ("thresholds_spread", _of_thresholds),
        ("characteristics_spread", _of_characteristics),
        ("locking_ranges_spread", _of_ranges),
    ):
        if len(rows := tables[name]):
            said = list(tell(study, rows.assign(separation_nm=rows.get("separation_nm", 0.0))))
            none = f"No drawn device has a number in `{name.removesuffix('_spread')}`."
            yield from said or [Finding(none, is_headline=True)]
    yield from _of_coherence(study, section, tables[REPEATED["thermal"]])
    if len(rows := tables[REPEATED["array"]]):
        yield from _of_clusters(study, section, rows)
    yield from _not_repeated(study)
    draws = tables["draws"]
    if (cut := draws["was_cut"].mean()) > _MATTERS:
        text = f"{percent(cut)} of the draws lay beyond a parameter's bounds and were made again"
        yield Finding(
            f"{text}, so the spread is narrower than stated, and lopsided.", is_headline=True
        )
    text = (
        f"That is over {counted(len(draws), 'drawn device')}. An interval holds their central 95 %."
    )
    few_draws = " So few leave its ends uncertain; raise `devices`." * (len(draws) < 100)
    yield Finding(f"{text}{few_draws} The table `sensitivity` has each parameter's share.")
