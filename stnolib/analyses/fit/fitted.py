"""The study with a fit's values, and with its errors as the section `spread`."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.fit.values import Space, written, written_into
from stnolib.analyses.spread.section import Correlations, Deviation, Deviations, Spread
from stnolib.model import PARAMETERS, Array
from stnolib.study import Study
from stnolib.study.faults import Fault, Faults

if TYPE_CHECKING:
    from stnolib.analyses.fit.section import Fit

_STEP = 1e-3  # of a value's size


def with_values(study: Study, section: Fit, values: Array) -> dict[str, Any]:
    """The resolved `device` and `coupling`, with a value for each entry of `vary`."""
    columns = (each.column for each in section.varied(study))
    fitted = section.device(study).at(**dict(zip(columns, values, strict=False)))
    resolved = study.resolved()
    device, coupling = resolved["device"], resolved["coupling"]
    numbers = range(1, fitted.count + 1) if section.is_whole else [section.whose]
    for index, number in enumerate(numbers):
        is_own = {
            free.parameter.key: bool(free.number)
            for free in section.vary
            if free.parameter.place == "device" and free.number in (None, number)
        }
        device = written_into(device, number, fitted.of_oscillators([index]), is_own)
    for one in (free.parameter for free in section.vary if free.parameter.place == "coupling"):
        coupling = {**coupling, one.key: written(fitted, one)}
    if device.get("demagnetization") == "disc":  # the word for an ellipse too
        device["demagnetization"] = "shape"
    return {"device": device, "coupling": coupling}


def _numbers(keys: Mapping[str, Any]) -> dict[str, float]:
    """Those of `with_values`, under the names by which `spread` draws them."""
    entries = keys["device"]["oscillators"]
    named: dict[str, Any] = {}
    for key, one in PARAMETERS.items():
        shared = keys["device"].get(key, keys["coupling"].get(key))
        own = [e.get(key) if e.keys() & {key, *one.rivals} else shared for e in entries]
        if len(entries) > 1 and any(e.keys() & {key, *one.rivals} for e in entries):
            named |= {f"{key}{number}": value for number, value in enumerate(own, 1)}
        else:
            named[key] = own[0]
    texts = {name: str(value).split()[0] for name, value in named.items()}
    return {name: float(text) for name, text in texts.items() if text[-1].isdigit()}


def spread_of(study: Study, section: Fit, tables: Mapping[str, Any]) -> dict[str, Any]:
    """The study's own `spread`, if it has one, with the fit's errors added to `common`.

    They are carried over to the keys that the study has, which need not be the varied ones.
    """
    rows = tables["fit"].set_index("parameter").loc[section.names]
    pairs = tables["fit_correlations"].set_index(["parameter", "other"])["drawn_correlation"]
    values, sizes = rows["value"].to_numpy(float), rows["deviation"].to_numpy(float)
    steps = _STEP * Space(section.varied(study)[: len(rows)]).size(values)
    here = _numbers(with_values(study, section, values))
    above, below = (
        np.array([list(_numbers(with_values(study, section, at)).values()) for at in trials])
        for trials in (values + np.diag(steps), values - np.diag(steps))
    )
    moves = (above - below).T / (2 * steps) * sizes
    names, moves = np.array(list(here))[moves.any(axis=1)].tolist(), moves[moves.any(axis=1)]
    shapes = dict(zip(names, rows["shape"].to_numpy()[abs(moves).argmax(axis=1)], strict=True))
    covariance = moves @ pairs.unstack().loc[rows.index, rows.index].to_numpy(float) @ moves.T
    own = study.analyses().get("spread") or Spread.model_validate({})
    assert isinstance(own, Spread)
    return study.resolved().get("spread", {"devices": own.devices}) | _joined(
        own, shapes, covariance, here
    )


def _joined(
    own: Spread, shapes: dict[str, str], fitted: Array, nominal: Mapping[str, float]
) -> dict[str, Any]:
    """`common` and `correlations`. The variances of a key that both draw add up."""
    common = {entry.name: entry for entry in own.common or ()}
    names = list(dict.fromkeys([*shapes, *common]))
    sizes = np.zeros(len(names))
    for name, entry in common.items():
        is_scaled = entry.is_relative and name in shapes
        sizes[names.index(name)] = entry.size * (nominal[name] / 100 if is_scaled else 1)
    matrix, kept = np.eye(len(names)), []
    for first, second, value in own.correlations or ():
        if {first, second} <= common.keys() and first != second:
            i, j = names.index(first), names.index(second)
            matrix[i, j] = matrix[j, i] = value
        elif {first, second} <= set(names) and first != second:
            cause = f"the fit and `spread` both say how `{first}` and `{second}` go together"
            raise Faults([Fault(("predict",), f"{cause}. Remove that from `correlations`.")])
        else:
            kept.append((first, second, value))
    covariance = matrix * np.outer(sizes, sizes)
    covariance[: len(shapes), : len(shapes)] += fitted
    sizes = np.sqrt(np.diag(covariance))
    for name, size in zip(shapes, sizes, strict=False):
        common[name] = Deviation(name, float(f"{size:.9g}"), False, str(shapes[name]))
    for i, j in combinations(np.flatnonzero(sizes).tolist(), 2):
        # A narrow valley lies in the last digits.
        if value := round(float(covariance[i, j] / sizes[i] / sizes[j]), 12):
            kept.append((names[i], names[j], value))
    joined = {"common": Deviations().write(tuple(common.values()))}
    return joined | ({"correlations": Correlations().write(kept)} if kept else {})
