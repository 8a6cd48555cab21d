"""The currents at which states begin and cease to exist, and published values beside them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.shared import headlines
from stnolib.analyses.shared.analysis import FEWEST_POINTS, Analysis, Finding, Picture, pair_cases
from stnolib.analyses.shared.wording import (
    THRESHOLD_MEANINGS,
    counted,
    in_words_of_kind,
    not_computed,
    unresolved_among,
    whole,
)
from stnolib.analyses.thresholds import answer
from stnolib.analyses.thresholds.section import Thresholds, published_in
from stnolib.grids import costs
from stnolib.grids.boxes import cells_of, size_of
from stnolib.grids.grid import Grid
from stnolib.grids.validity import applies
from stnolib.methods.start_names import NUMERICAL_MODELS, PHASE_MODEL
from stnolib.results.axes import View, few_points
from stnolib.results.schema import CONNECTION, MODEL, POLARITY, SEPARATION, Column, Table
from stnolib.study import Study
from stnolib.study.choices import THRESHOLD

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_WORKER = f"{__package__}.worker"
_MEANINGS = (
    "Going outward from zero, precession exists beyond I_b and rest (S) up to I_c. Asynchronous "
    "precession (AS) exists from I'_b to I''_b. Phase locking (PL) exists up to I'_c, and again "
    "beyond I''_c. A ramp changes the current slowly, and a step switches it on at once."
)
_LONE_MEANINGS = (
    "Going outward from zero, precession exists beyond I_b and rest (S) up to I_c. A ramp changes "
    "the current slowly, and a step switches it on at once."
)
_PROTOCOLS = "A ramp raises |I| slowly from zero, and a step switches it on at once."
_POINTS_IN_SUMMARY = 3
_KEYS = (
    MODEL,
    CONNECTION,
    SEPARATION,
    Column("threshold", "I_b, I_c, I'_b, I'_c, I''_b or I''_c", "string"),
    POLARITY,
    Column("protocol", "ramp or step", "string"),
)
_UNCERTAINTY = Column("uncertainty_mA", "The true value lies within this of the current")
_VALUES = (
    Column("current_mA", "The signed threshold; null unless found"),
    _UNCERTAINTY,
    Column("status", "found, absent, unresolved, or outside if the model does not apply", "string"),
)
_SEARCH = (
    Column(
        "reason", "Why it is unresolved, or which limit of the full model it lies beyond", "string"
    ),
    Column("searched_from_mA", "The lower end of the search; absent means absent in this range"),
    Column("searched_to_mA", "Its upper end"),
)
THRESHOLDS = Table("thresholds", "The named thresholds", _KEYS, _VALUES + _SEARCH)
EDGES = Table(
    "state_edges",
    "Every searched current at which a state begins or ends, named or not",
    (
        MODEL,
        CONNECTION,
        SEPARATION,
        Column("state", "S, PL, AS or solo", "string"),
        Column("current_mA", "The signed current of the edge"),
    ),
    (
        POLARITY,
        Column("edge", "begins or ends, going outward from zero", "string"),
        _UNCERTAINTY,
        Column("reason", "The limit of the model, if the state only leaves that here", "string"),
    ),
)
SWITCHING = Table(
    "switching",
    "Each end of a lone magnet's stable fixed points, and where a slow ramp leads from there",
    (
        MODEL,
        CONNECTION,
        Column("label", "P, AP or tilted, where the fixed point is nearest zero current", "string"),
        Column("direction", "1 if it ends as the current rises, −1 as it falls", "integer"),
        Column("current_mA", "The signed current at which it ceases to be stable"),
    ),
    (
        Column("uncertainty_mA", "Of that current; null if the state could not be followed"),
        Column("at_zero", "The fixed point is also stable at zero current", "boolean"),
        Column("precesses_mA", "Where the ramp first leads to an orbit; null if it does not"),
        Column("becomes", "The label of the fixed point that it switches to", "string"),
        Column("switch_mA", "The signed current at which it arrives there; null unless found"),
        Column("switch_uncertainty_mA", "The true value lies within this of `switch_mA`"),
        Column("status", "Of the switch: found, absent within the search, or unresolved", "string"),
    ),
    may_be_missing=True,
)
PUBLISHED = Table(
    "published_comparison",
    "Each threshold of the study's published section beside the computed one",
    _KEYS,
    (
        Column("published_mA", "The published value; null if the source finds none"),
        *_VALUES,
        Column("difference_mA", "Computed less published"),
    ),
    only_with="published",
)


def grids(study: Study, section: Thresholds) -> Iterator[Grid]:
    within = section.within_mA and list(section.within_mA)
    device, axes = study.physics(), section.box()
    simulated = costs.search_seconds(device, study.tolerance, section.separation_nm)
    for model, connection in pair_cases(study):
        settings: dict[str, Any] = {"model": model, "connection": connection}
        settings |= {"tolerance": study.tolerance, "within_mA": within}
        seconds = simulated if model in NUMERICAL_MODELS else 4.0 if model == PHASE_MODEL else 0.1
        yield Grid("thresholds", _WORKER, device, settings, axes, seconds, 4000, "searches")


def searched(parts: Parts, searches: Iterable[Grid]) -> pd.DataFrame:
    """The named thresholds and the edges. A model that does not apply has only `outside`."""
    import pandas as pd

    frames = []
    for grid in searches:
        names = THRESHOLD.options[: 2 if grid.device.count == 1 else None]
        cells = cells_of({**grid.axes, "threshold": names, "polarity": (-1, 1)})
        rows = pd.DataFrame(cells | grid.labels | {"protocol": "ramp", "status": "outside"})
        cells |= grid.scatter.drawn(grid.device, cells)[0] if grid.scatter else {}
        is_inside = np.broadcast_to(applies(grid.device, grid.settings, cells), len(rows))
        frames += [parts.frame(grid), rows[~is_inside]]
    found = pd.concat(rows for rows in frames if len(rows))
    wanted = [*found, *THRESHOLDS.names, *EDGES.names, *SWITCHING.names]
    return found.reindex(columns=dict.fromkeys(wanted))


def reduce(study: Study, section: Thresholds, parts: Parts) -> Pieces:
    import pandas as pd

    found = searched(parts, grids(study, section))
    named = found[found["threshold"].notna()]
    yield THRESHOLDS, named
    yield EDGES, found[found["state"].notna()]
    yield SWITCHING, found[found["label"].notna()]
    if published_in(study):
        published = pd.DataFrame(map(dict, published_in(study))).astype({"current_mA": float})
        both = published.rename(columns={"current_mA": "published_mA"}).merge(named)
        yield PUBLISHED, both.assign(difference_mA=both["current_mA"] - both["published_mA"])


def _meanings(study: Study) -> str:
    return _LONE_MEANINGS if study.physics().count == 1 else _MEANINGS


def pictures(study: Study, section: Thresholds) -> Iterator[Picture]:
    box = section.box()
    view = View.of(box, 1)
    caption = f"The threshold currents of each model. {_meanings(study)}{view.remark()}"
    if size_of(box) < FEWEST_POINTS:
        view = View.of(box, 0)
        caption = (
            "The ranges of current in which each state is stable, with their ends in mA. Where "
            "bars share a current, the history decides between them. Where there is no bar, the "
            "search found no state. "
            + "Free running is asynchronous precession. " * (study.physics().count > 1)
            + f"{_meanings(study)} A step's threshold is marked only where it was found."
        )
    for number, point in enumerate(few_points(view.held)):
        yield Picture("thresholds", "draw", caption).at(point, is_named=number > 0)


def _shown(row: Any) -> str:
    """A value to the digits that its uncertainty allows, and no more than a reader needs."""
    if row.status != "found":
        return row.status
    needed = max(4, 2 - math.floor(math.log10(abs(row.current_mA) or 1)))
    allowed = -math.floor(math.log10(row.uncertainty_mA)) if row.uncertainty_mA > 0 else needed
    return f"{row.current_mA:+.{max(0, min(needed, allowed))}f}"


def _in_reading_order(rows: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    rank = rows["threshold"].map(THRESHOLD.options.index)
    rows = rows.assign(rank=rank, ours=[_shown(row) for row in rows.itertuples()])
    rows = rows.sort_values(["connection", *axes, "polarity", "rank", "protocol"])
    return rows.assign(
        **{axis: rows[axis].map("{:.8g}".format) for axis in axes},
        separation=rows["separation_nm"].map("{:g} nm".format),
        polarity=rows["polarity"].map({-1: "I < 0", 1: "I > 0"}),
    )


def _search_in_words(rows: pd.DataFrame) -> str:
    text = unresolved_among((rows["status"] == "unresolved").sum(), len(rows), "threshold")
    reasons = rows["reason"][rows["status"] == "unresolved"].dropna().astype(str).value_counts()
    if len(reasons):
        text += f" The commonest reason: {str(reasons.index[0]).rstrip('.')}."
    if len(beyond := rows["reason"][rows["status"] == "outside"]):
        text += f" Outside the model: {counted(len(beyond), 'threshold')}, such as where "
        text += f"{beyond.iloc[0].split(',')[0]}."
    ends = rows[["searched_from_mA", "searched_to_mA"]].dropna().drop_duplicates()
    if len(ends):
        low, high = ends.iloc[:, 0].min(), ends.iloc[:, 1].max()
        lead = "The search covers" if len(ends) == 1 else "The searches lie within"
        text += f" {lead} {low:.4g} to {high:.4g} mA.".replace("-", "−")
    return text


def _answers(tables: Frames, study: Study, section: Thresholds) -> Iterator[Finding]:
    """At each point of the axes or, of many, at the first and the last."""
    count = size_of(section.box())
    for point in few_points(section.box(), headlines.most_told(count)):
        rows, edges, switches = (
            each[(each.filter(point) == [point[c] for c in point if c in each]).all(axis=1)]
            for each in (tables["thresholds"], tables["state_edges"], tables["switching"])
        )
        # Where the full model ends, the sentence says so.
        rows = rows.assign(applies=rows["status"].astype(str).mask(rows["reason"].notna(), ""))
        for connection, model, own in headlines.cases(rows, "applies"):
            its_edges = edges[(edges["connection"] == connection) & (edges["model"] == model)]
            where = headlines.place(study, connection, point, model)
            if text := answer.of_no_model(answer.searched(own)):
                yield headlines.headline(where, text)
                continue
            if text := answer.of_switches(switches[switches["connection"] == connection]):
                yield headlines.headline(where, text)
            if study.physics().count == 1:
                text = answer.of_one(own, its_edges, bool(text))
            else:
                text = answer.of_pair(own, its_edges, whole(study))
                text = answer.with_onsets(own, text, study.physics().is_stack)
            yield headlines.headline(where, answer.with_search(own, text))
    if headlines.most_told(count) < count and (tables["thresholds"]["status"] != "outside").any():
        yield headlines.ends_only(count, "settings")


def _without_absent(shown: pd.DataFrame, index: list[str], across: str) -> pd.DataFrame:
    wide = shown.pivot_table("ours", index, across, "first", sort=False)
    return wide[~wide.fillna("absent").isin(["absent", "outside"]).all(axis=1)].fillna("")


def _explained(rows: pd.DataFrame, study: Study) -> pd.DataFrame:
    names = {
        name: in_words_of_kind(f"{name}: {meaning}", study)
        for name, meaning in THRESHOLD_MEANINGS.items()
    }
    return rows.assign(threshold=rows["threshold"].astype(str).map(names))


def findings(tables: Frames, study: Study, section: Thresholds) -> Iterator[Finding]:
    axes, rows = list(section.box()), tables["thresholds"]
    point = [*section.swept, *["separation"] * bool(section.gaps_nm(study))]
    index = ["connection", *point, "polarity", "threshold", "protocol"]
    is_outside = (rows["status"] == "outside") & rows["reason"].isna()
    yield from _answers(tables, study, section)
    if not is_outside.all():
        shown = _in_reading_order(answer.searched(rows[~is_outside]), axes)
        model = headlines.fullest(shown["model"])
        own = shown[shown["model"] == model].sort_values("rank", kind="stable")
        wirings = own["connection"].astype(str).replace("serial", "series")
        sides = wirings + ", " if len(study.connections) > 1 else ""
        own = own.assign(side=sides + own["polarity"])
        varied = [name for name in point if own[name].nunique() > 1]
        brief = _without_absent(own, [*varied, "threshold", "protocol"], "side").sort_index(axis=1)
        if len(brief) and size_of(section.box()) <= _POINTS_IN_SUMMARY:
            where = headlines.place(study, "", View.of(section.box(), 0).fixed)
            text = headlines.sentence(where, f"the {model} model has these thresholds")
            brief = brief.rename(columns="{} (mA)".format).reset_index()
            yield Finding(f"{text} {_PROTOCOLS}", _explained(brief, study))
        wide = _without_absent(shown, index, "model")
        wide = wide[[model for model in study.models if model in wide]]
        wide = wide.rename(columns="{} model (mA)".format).reset_index()
        text = f"The thresholds of each model. {_meanings(study)} "
        text += "Those not listed are absent in every model"
        text += ", or outside it" * bool(study.physics().kind.limits) + "."
        yield Finding(text, wide, in_summary=False)
        is_beyond = own["status"] == "outside"
        has_doubts = bool((shown["status"] == "unresolved").any() or is_beyond.any())
        yield Finding(_search_in_words(shown), in_summary=has_doubts)
    if is_outside.any():
        yield Finding(not_computed(study, is_outside.sum(), "threshold"))
    if published_in(study):
        both = _in_reading_order(tables["published_comparison"], axes).sort_values(
            "model", kind="stable"
        )
        both["published"] = [f"{v:+g}" if v == v else "none" for v in both["published_mA"]]
        both["difference"] = [f"{v:+.4f}" if v == v else "" for v in both["difference_mA"]]
        text = "Published thresholds beside ours."
        if skipped := len(published_in(study)) - len(both) // size_of(section.swept):
            text += f" The study does not compute {skipped} of the published ones."
        units = {name: f"{name} (mA)" for name in ("published", "ours", "difference")}
        compared = both[["model", *index, *units]].rename(columns=units)
        yield Finding(text, _explained(compared, study), False)
        if len(gaps := both["difference_mA"].dropna().abs()):
            yield Finding(
                f"Ours differ from {counted(len(gaps), 'published value')} by up to "
                f"{gaps.max():.2g} mA, each under its stated protocol."
            )


ANALYSIS = Analysis(
    Thresholds,
    "Thresholds",
    (THRESHOLDS, EDGES, SWITCHING, PUBLISHED),
    grids,
    reduce,
    pictures,
    findings,
)
