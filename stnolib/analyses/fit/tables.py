"""The best parameters, how well they are known, and the study that has them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.characteristics import tables as lone
from stnolib.analyses.fit.fitted import spread_of, with_values
from stnolib.analyses.fit.observations import OUTLIER, Observations
from stnolib.analyses.fit.section import MEASURED, Fit
from stnolib.analyses.fit.values import POWER_SCALE, UNKNOWN_FACTOR
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.wording import counted, verbatim
from stnolib.analyses.spread.section import REPEATED
from stnolib.grids.grid import Grid
from stnolib.model.parameters import with_column
from stnolib.results.axes import few, name_of
from stnolib.results.schema import Column, Table
from stnolib.study import Study
from stnolib.study.axes import Axis
from stnolib.study.faults import Faults
from stnolib.study.loading import yaml_text
from stnolib.study.parameters import quantity_of

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

FITTED = "fitted.yaml"
_OF_DATA = {"fit", "traces"}  # the sections that it drops
_MISFIT, _LOST = "The model does not describe the data", "The search has found no good fit"
_CORRELATED, _MOST_PAIRS, _MOST_LISTED = 0.95, 5, 12
_PARAMETER = Column("parameter", "Its column name, which ends in its unit", "string")

FIT = Table(
    "fit",
    "The varied parameters at the best fit",
    (_PARAMETER,),
    (
        Column("value", "The best one; if undetermined, one of many"),
        Column("error", "Its standard error; null if undetermined"),
        Column("status", "determined or undetermined", "string"),
        Column("low", "The lower end of its 95 % interval"),
        Column("high", "The upper end"),
        Column("note", "Why it is undetermined, or not to be trusted", "string"),
        Column("deviation", "The standard deviation with which `predict` draws it"),
        Column("shape", "Of those draws: normal or lognormal", "string"),
    ),
)
POINTS = Table(
    "fit_points",
    "The data, after a column for each parameter that it sets, beside the model",
    (Column("point", "Counts the rows from 1, as sorted by those columns", "integer"),),
    (
        Column("frequency_GHz", "As measured"),
        Column("frequency_error_GHz", "As stated in the data"),
        Column("model_GHz", "The frequency of the model's orbit, or its resonance at rest"),
        Column("residual_GHz", "Measured less model"),
        lone.STATE,
        lone.BRANCH,
        Column("mode", "At rest: the closest mode, counted from 1 by rising frequency", "integer"),
        Column("states", "How many the model has here; the point is given the closest", "integer"),
        Column("is_outlier", "The frequency is marked, and left out of the fit", "boolean"),
        Column("linewidth_MHz", "As measured"),
        Column("linewidth_error_MHz", "As stated in the data"),
        Column("model_linewidth_MHz", "That of the orbit for weak noise, or of the resonance"),
        Column("linewidth_mT", "The full width of a field sweep, as measured"),
        Column("linewidth_error_mT", "As stated in the data"),
        Column("model_linewidth_mT", "For such data, the model's linewidth over its df/dH"),
        lone.WIDTH_STATUS,
        Column("is_linewidth_outlier", "The linewidth is marked, and left out", "boolean"),
        Column("power_nW", "As measured; in the data's own units if those are arbitrary"),
        Column("power_error_nW", "As stated in the data"),
        Column("model_power_nW", "The model's, times `power_scale`"),
        Column("is_power_outlier", "The power is marked, and left out", "boolean"),
    ),
)
CORRELATIONS = Table(
    "fit_correlations",
    "How the errors of each two parameters go together",
    (_PARAMETER, Column("other", "The second parameter", "string")),
    (
        Column("correlation", "From −1 to 1"),
        Column("drawn_correlation", "That of the draws of `predict`"),
    ),
)
COMBINATIONS = Table(
    "fit_combinations",
    "What the data does tell of the undetermined parameters",
    (Column("combination", "A product or a sum of parameters, each in its unit", "string"),),
    (Column("value", "At the best fit"), Column("error", "Its standard error")),
)
QUALITY = Table(
    "fit_quality",
    "How well the model describes the data, in one row",
    (Column("points", "The number of frequencies", "integer"),),
    (
        Column("outliers", "Those that are marked", "integer"),
        Column("rms_GHz", "Of the residuals of the others"),
        Column("reduced_chi_square", "Of the same; null if the data states no errors"),
        Column("misfit", "Why the fit is not to be trusted; null if it is good", "string"),
        Column(
            "agreeing_starts", "Those that fit as well as the best; 0 if all stalled", "integer"
        ),
        Column("power_scale", "Measured power over the mean p, or over the power in the load"),
        Column("power_scale_error", "Its standard error; null if undetermined"),
    ),
)


def _measured(section: Fit) -> dict[str, Any]:
    return {name: list(each) for name, each in (section.points or {}).items() if name in MEASURED}


def grids(study: Study, section: Fit) -> Iterator[Grid]:
    study = section.as_guessed(study)
    device = section.device(study)
    settings = {
        "settings": {name: list(values) for name, values in section.settings.items()},
        "data": _measured(section),
        "vary": [list(each) for each in section.varied(study)],
        "connection": study.connections[0] if device.has_gap else lone.circuit_of(study),
        "temperature_K": section.temperature_K,
        "seed": study.seed,
    }
    axes, rows = {"start": list(range(1, section.starts + 1))}, len(section.settings["current_mA"])
    seconds = (2 + 0.04 * rows) * (1 + any("linewidth" in name for name in _measured(section)))
    seconds *= device.count**2
    worker = f"{__package__}.worker"
    yield Grid("fit", worker, device, settings, axes, seconds, 200 * rows, "searches")


def reduce(study: Study, section: Fit, parts: Parts) -> Pieces:
    import pandas as pd

    from stnolib.analyses.fit.errors import Errors, ranked, verdict

    varied = section.varied(section.as_guessed(study))
    seen = Observations(section.settings, _measured(section), len(varied))
    searches = ranked(parts.frame(next(grids(study, section))), seen)
    found, settings = Errors(searches, seen, varied), pd.DataFrame(section.settings)
    why, agreeing = verdict(searches, seen, found)
    notes = found.notes
    if not agreeing:  # Where a search has stalled, its slopes say nothing of the data.
        notes = np.array([note if note.endswith(" bound") else _LOST.lower() for note in notes])
    is_known = notes == ""
    names, count = section.names + [POWER_SCALE.column] * section.has_powers, len(section.vary)
    is_bounded = [free.is_bounded for free in section.vary] + [False] * section.has_powers
    drawn, is_log = found.drawn(varied, np.array(is_bounded))
    sizes = np.sqrt(np.diag(drawn))
    error, reach = np.where(is_known, [found.errors, found.reach], np.nan)
    rows = pd.DataFrame({"parameter": names, "value": found.values, "error": error})
    rows["status"] = np.where(is_known, "determined", "undetermined")
    rows["note"] = [note or (_MISFIT.lower() if why else None) for note in notes.tolist()]
    rows = rows.assign(deviation=sizes, shape=np.where(is_log, "lognormal", "normal"))
    yield FIT, rows.assign(low=found.values - reach, high=found.values + reach).head(count)
    pairs = pd.DataFrame(product(names[:count], repeat=2), columns=["parameter", "other"])
    pairs["drawn_correlation"] = (drawn / np.outer(sizes, sizes))[:count, :count].ravel()
    yield CORRELATIONS, pairs.assign(correlation=found.correlations[:count, :count].ravel())
    together = list(found.combinations(names)) if agreeing else []
    yield COMBINATIONS, pd.DataFrame(together, columns=COMBINATIONS.names)
    points = _points(settings.assign(**_measured(section)).astype(float), searches[0].rows, seen)
    yield POINTS, points
    kept = points[~points["is_outlier"]]
    misses = searches[0].misses[: len(points)][~points["is_outlier"]]
    chi_square = misses @ misses / max(len(kept) - count, 1) if seen.are_stated[0] else None
    rms = (kept["residual_GHz"] ** 2).mean() ** 0.5
    quality = (len(points), len(points) - len(kept), rms, chi_square, why or None, agreeing)
    scale = (found.values[-1], error[-1]) if section.has_powers else (None, None)
    yield QUALITY, dict(zip(QUALITY.names, (*quality, *scale), strict=True))


def _points(data: pd.DataFrame, rows: pd.DataFrame, seen: Observations) -> pd.DataFrame:
    own = rows[seen.is_frequency].set_index(data.index)
    widths = rows[seen.is_width].set_index(data.index[seen.has_width]).reindex(data.index)
    powers = rows[seen.is_power].set_index(data.index[seen.has_power]).reindex(data.index)
    width = np.exp(widths["model"].to_numpy(float))
    return data.join(own[["state", "branch", "mode", "states"]]).assign(
        point=data.index + 1,
        model_GHz=own["model"],
        residual_GHz=data["frequency_GHz"] - own["model"],
        is_outlier=~own["is_used"],
        **{f"model_linewidth_{seen.width_unit}": width},
        linewidth_status=lone.width_status(width, widths["relaxation_MHz"].to_numpy(float)),
        is_linewidth_outlier=~widths["is_used"].astype("boolean"),
        model_power_nW=np.exp(powers["model"].to_numpy(float)),
        is_power_outlier=~powers["is_used"].astype("boolean"),
    )


def pictures(study: Study, section: Fit) -> Iterator[Picture]:
    caption = (
        "The data, the fitted model at the same points, and what is left between them. A marked "
        "point whose residual is off the scale stands at the edge."
    )
    yield Picture("fit", "draw", caption, (list(section.settings),))


def _with_error(value: float, error: float) -> str:
    """To the error's second digit."""
    decimals = 1 - int(np.floor(np.log10(error or abs(value) or 1)))
    form = f".{max(decimals, 0)}f" if abs(value) < 1e7 else ".6g"
    return f"{round(value, decimals):{form}} ± {round(error, decimals):{form}}".replace("-", "−")


def _headlines(tables: Frames, section: Fit) -> Iterator[str]:
    rows, said, lost = tables["fit"].set_index("parameter"), [], _LOST.lower()
    if isinstance(why := tables["fit_quality"]["misfit"].iloc[0], str):
        is_held = any(str(note).endswith(" bound") for note in rows["note"])
        check = "the angles and the sign of the current"
        if tables["fit_quality"]["agreeing_starts"].iloc[0]:
            text = f"{_MISFIT}: {why}. Trust neither the values nor their errors."
            advice = f"Check {check}, vary other parameters, or raise `starts`."
        else:
            text = f"{_LOST}: {why}. The fault may lie with the search or with the model."
            advice = f"Give closer guesses or bounds, raise `starts`, and check {check}."
        yield f"{text} {'Widen the bound that it has reached. ' * is_held}{advice}"
    for free in section.vary:
        row = rows.loc[free.parameter.column(free.number)]
        if row["status"] == "determined":
            number = _with_error(row["value"], row["error"])
            said.append(f"{free.key} = {number} {free.parameter.unit}".strip())
        else:
            said.append(f"{free.key} is undetermined" + f" ({row['note']})" * (row["note"] != lost))
    known = [
        f"{name} = {_with_error(value, error)}"
        for name, value, error in tables["fit_combinations"][COMBINATIONS.names].to_numpy()
    ]
    together = f" The data does tell {'; '.join(known)}." * bool(known and not isinstance(why, str))
    count, marked = tables["fit_quality"][["points", "outliers"]].iloc[0]
    used = f"{count - marked:,} of " * bool(marked) + counted(count, "point")
    yield f"From {used}: {'; '.join(said)}.{together}"
    if outside := (tables["fit_points"]["state"] == "outside").sum():
        yield (
            f"At {outside:,} of the {count:,} points the fitted device is outside its model, whose "
            "equation was carried past its limits there. Do not trust these values: leave out the "
            "points that fit_points calls `outside`, or check what is not varied."
        )
    if tables["fit_quality"]["agreeing_starts"].iloc[0] == 1 < section.starts:
        yield "Only one start reached this fit, so a better one may exist. Raise `starts` to see."
    if marked > 2 and not isinstance(why, str):
        yield (
            f"The other {marked:,} points are marked. If they lie together, they belong to another "
            "mode, or to a range in which the model fails."
        )


def findings(tables: Frames, study: Study, section: Fit) -> Iterator[Finding]:
    points, quality = tables["fit_points"], tables["fit_quality"].iloc[0]
    yield from (Finding(text, is_headline=True) for text in _headlines(tables, section))
    if section.before:
        yield from (
            Finding(text, is_headline=True) for text in _of_predictions(tables, study, section)
        )
    elif study.analyses().keys() - {"fit", "portrait", "traces"} and not section.predict:
        text = (
            "The other sections use the first guess. Add `predict: true` to have them on the fit."
        )
        yield Finding(text, is_headline=True)
    rms = quality["rms_GHz"]
    miss = f"{rms:.3g} GHz" if rms > 0.99 else f"{1e3 * rms:.3g} MHz"
    agreement = (
        f"{quality['agreeing_starts']} of {counted(section.starts, 'start')} reached so good a "
        "fit. Errors are standard errors, and take all that is not varied as exact. "
        if quality["agreeing_starts"]
        else "that is the closest that any start came. "
    )
    yield Finding(
        f"The model misses the points of {verbatim(section.data)} by {miss} rms; {agreement}"
        f"{FITTED} is the study with the fitted values."
    )
    if quality["agreeing_starts"]:
        yield from _of_correlations(tables["fit_correlations"].query("parameter < other"))
    if len(marked := points[points["is_outlier"]]):
        text = f"Marked and left out, as over {OUTLIER:g} times the scatter from the model: "
        listed = marked[[*section.settings, "frequency_GHz", "model_GHz"]].head(_MOST_LISTED)
        listed = listed.rename(columns={"frequency_GHz": "measured frequency (GHz)"})
        yield Finding(f"{text}{counted(len(marked), 'point')}.", listed)
    if several := (points["states"] > 1).sum():
        text = f"At {counted(several, 'point')} the model has several states, and the closest "
        yield Finding(f"{text}was taken. `state` and `branch` in fit_points say which.")
    if points.filter(like="model_linewidth").notna().any(axis=None):
        count, bounds = (
            points["is_linewidth_outlier"].sum(),
            (points["linewidth_status"] == lone.BOUND).sum(),
        )
        text = f"Linewidths joined the fit, at {section.temperature_K:g} K, "
        text += f"with {counted(count, 'outlier')} left out."
        yield Finding(
            text
            + f" At {bounds} of them {lone.BOUND_MEANS}. These can bias the fit." * bool(bounds)
        )
    if section.is_whole and len(modes := points["mode"].dropna().value_counts().sort_index()):
        shares = ", ".join(f"{count:,} to mode {mode:g}" for mode, count in modes.items())
        yield Finding(f"Each point at rest went to the closest mode of the whole device: {shares}.")
    if section.has_powers:
        yield Finding(_of_powers(tables, study, section))


def _of_predictions(tables: Frames, study: Study, section: Fit) -> Iterator[str]:
    text = "All other results are those of the fitted device"
    if "spread" not in study.analyses():
        yield f"{text}, without its errors."
        return
    yield f"{text}, and the intervals of `spread` carry the fit's errors."
    if isinstance(tables["fit_quality"]["misfit"].iloc[0], str):
        yield "As the model misses the data, the truth may lie far outside those intervals."
    rows = tables["fit"].set_index("parameter").loc[section.names]
    said = []
    for free, (_, row) in zip(section.vary, rows.iterrows(), strict=True):
        if str(row["note"]).endswith("as well"):
            yield f"The intervals leave out that for {free.key}, {row['note']}."
        elif row["status"] == "undetermined":
            reach, value = np.array([-1.96, 1.96]) * row["deviation"], row["value"]
            ends = value * np.exp(reach / value) if row["shape"] == "lognormal" else value + reach
            low, high = ends.clip(free.parameter.low, free.parameter.high)
            span = f"{low:.3g} to {high:.3g} {free.parameter.unit}".strip()
            said.append(f"{free.key} from {span}")
    if said:
        yield (
            f"What is undetermined is drawn widely, as the data allows: {'; '.join(said)}. An "
            "interval that rests on it shows that choice, which follows your bounds in `vary`, or "
            f"else a factor of about {UNKNOWN_FACTOR:g}."
        )


def _of_correlations(pairs: pd.DataFrame) -> Iterator[Finding]:
    pairs = pairs.dropna(subset="correlation").sort_values("correlation", key=abs, ascending=False)
    said = [
        f"{name_of(one)} and {name_of(other)} ({value:+.3f})".replace("(-", "(−")
        for one, other, value in pairs[["parameter", "other", "correlation"]].to_numpy()
    ]
    if strong := said[: (pairs["correlation"].abs() > _CORRELATED).sum()]:
        more = f"; and {len(strong) - _MOST_PAIRS} more" * (len(strong) > _MOST_PAIRS)
        yield Finding(
            "A change in one parameter can be made up for by another, so these errors are strongly "
            f"correlated: {'; '.join(strong[:_MOST_PAIRS])}{more}. `fit_correlations` has all."
        )
    elif said:
        text = f"The most strongly correlated errors are those of {said[0]}."
        yield Finding(f"{text} `fit_correlations` has all.", in_summary=False)


def _of_powers(tables: Frames, study: Study, section: Fit) -> str:
    scale, error = tables["fit_quality"][["power_scale", "power_scale_error"]].astype(float).iloc[0]
    number = f"{scale:.4g} ± {error:.2g}" if error > 0 else "an undetermined factor"
    is_bare = np.isnan(section.device(study)["load"]).all()
    model = "the mean p, in nW or the data's own units" if is_bare else "the power in the load"
    marked = tables["fit_points"]["is_power_outlier"].sum()
    return (
        f"Powers joined the fit, as {number} times {model}, with "
        f"{counted(marked, 'outlier')} left out. That scale was fitted too, and the errors allow "
        "for it."
    )


def fitted_study(tables: Frames, study: Study) -> str:
    """The study with the fitted values and without the fit. With nothing else to do, it gets the
    characteristics along the data."""
    section, rows = study.analyses()["fit"], tables["fit"].set_index("parameter")
    assert isinstance(section, Fit)
    study, values = section.as_guessed(study), rows["value"][section.names].to_numpy(float)
    keys = {name: value for name, value in study.resolved().items() if name not in _OF_DATA}
    keys |= with_values(study, section, values)
    keys["name"] = study.name.encode()[:90].decode(errors="ignore") + "-fitted"
    asked = study.analyses().keys()
    if asked <= _OF_DATA or (section.predict and not asked & REPEATED.keys()):
        axes = {column: sorted(set(each)) for column, each in section.settings.items()}
        longest = max(axes, key=lambda column: len(axes[column]))
        keys["characteristics"] = {
            f"{found[0].key}{found[1] or ''}": Axis(quantity_of(found[0])).write(
                tuple(few(each, 100 if column == longest else 3))
            )
            for column, each in axes.items()
            if (found := with_column(column))
            and (column == "current_mA" or found[0].place == "device")
        }
    if section.predict:
        with suppress(Faults):  # The run itself ends with that fault.
            keys["spread"] = spread_of(study, section, tables)
    notes = "".join(f"# {name}: {note}.\n" for name, note in rows["note"].dropna().items())
    head = "# The fitted study. Each run of the fit writes it anew, so edit a copy.\n"
    return head + notes + yaml_text(keys)


ANALYSIS = Analysis(
    Fit,
    "Fit",
    (FIT, POINTS, CORRELATIONS, COMBINATIONS, QUALITY),
    grids,
    reduce,
    pictures,
    findings,
    {FITTED: fitted_study},
)
