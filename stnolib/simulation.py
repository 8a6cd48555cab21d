"""`simulate`: runs of a study's device, with no workflow and no files."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stnolib.analyses.phase_diagram.tables import RUNS
from stnolib.analyses.shared.workers import Columns
from stnolib.grids.boxes import cells_of, size_of
from stnolib.methods.start_names import NUMERICAL_MODELS, named_starts, random_index
from stnolib.model import Array
from stnolib.study import Study
from stnolib.study.choices import CONNECTION, MODEL
from stnolib.study.kinds import Choice
from stnolib.study.quantities import CURRENT, SEPARATION, Quantity

_MAX_RUNS = 10**7
_MAX_DURATION_NS = 1e7
_CHUNK = 2**16


def simulate(
    study: Study,
    *,
    model: str | Sequence[str] = "macrospin",
    connection: str | Sequence[str] = "parallel",
    current_mA: ArrayLike,
    separation_nm: ArrayLike,
    start: str | Sequence[str] = "aligned",
    duration_ns: float | None = None,
) -> pd.DataFrame:
    """Run the study's pair at every combination of the arguments, on one core.

    Each argument but the last is one value or several. The rows have the columns of the table
    `runs`, and keep the order of the arguments. A run goes on until its outcome is clear. With
    `duration_ns` it lasts exactly that long, and the means are those of its second half.
    Where a reduced model does not apply, the outcome is `outside`.
    """
    if not isinstance(study, Study):
        raise TypeError("study: expected what load_study() returns.")
    if len(study.device.oscillators) != 2:
        raise ValueError("study: simulate needs a device with exactly two oscillators.")
    models, connections = (
        _words("model", model, MODEL),
        _words("connection", connection, CONNECTION),
    )
    box = {
        "current_mA": _numbers("current_mA", current_mA, CURRENT),
        "separation_nm": _numbers("separation_nm", separation_nm, SEPARATION),
        "start": _starts(start, models),
    }
    _check_duration(duration_ns, models)
    count = len(models) * len(connections) * size_of(box)
    if count > _MAX_RUNS:
        raise ValueError(f"{count:,} runs are past the limit of {_MAX_RUNS:,}. Use the workflow.")
    points = cells_of(box)
    frames = [
        _frame(study, one_model, one_connection, points, duration_ns or 0.0)
        for one_model in models
        for one_connection in connections
    ]
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)


def _frame(
    study: Study, model: str, connection: str, points: Columns, duration_ns: float
) -> pd.DataFrame:
    count = len(points["start"])
    applies = study.physics().inside(connection, points["current_mA"]) | (model == "macrospin")
    columns: dict[str, Any] = {name: np.full(count, np.nan) for name in RUNS.names}
    columns |= {"outcome": np.full(count, "outside", object), "reason": np.full(count, "", object)}
    indices = np.flatnonzero(applies)
    for first in range(0, len(indices), _CHUNK):
        rows = indices[first : first + _CHUNK]
        chunk = {axis: values[rows] for axis, values in points.items()}
        for name, values in _run(study, model, connection, chunk, duration_ns).items():
            if name in columns:
                columns[name][rows] = values
    columns["reason"] = pd.array(np.where(columns["reason"] == "", None, columns["reason"]), "str")
    return pd.DataFrame(columns | points | {"model": model, "connection": connection})


def _run(study: Study, model: str, connection: str, points: Columns, duration_ns: float) -> Columns:
    # Each kind of model has slow imports that the other does not need.
    if model not in NUMERICAL_MODELS:
        from stnolib.analyses.shared.workers.theory_runs import compute

        return compute(study.physics(), points, model=model, connection=connection)
    from stnolib.analyses.shared.workers.numerical_runs import run_points
    from stnolib.model.system import System

    pair = System(study.physics(), model, connection, study.tolerance)
    return run_points(pair, points, study.seed, duration_ns)


def _listed(name: str, value: Any) -> list[Any]:
    values = np.ravel(np.asarray(value, dtype=object)).tolist()
    if not values:
        raise ValueError(f"{name}: the list is empty. Give at least one value.")
    return values


def _words(name: str, value: Any, choice: Choice) -> list[str]:
    words = _listed(name, value)
    try:
        return [str(choice.read(word)) for word in words]
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _numbers(name: str, value: ArrayLike, kind: Quantity) -> Array:
    numbers = np.ravel(np.array(_listed(name, value)))
    if numbers.dtype.kind not in "iuf":
        raise ValueError(f"{name}: expected plain numbers, in {kind.unit}.")
    above = numbers > kind.low if kind.low_excluded else numbers >= kind.low
    if len(bad := numbers[~(above & (numbers <= kind.high))]):
        raise ValueError(f"{name}: {bad[0]} is not allowed. Give {kind.describe()}.")
    return numbers.astype(float)


def _starts(value: Any, models: list[str]) -> list[str]:
    starts = [str(start) for start in _listed("start", value)]
    for model in models:
        is_numerical = model in NUMERICAL_MODELS
        for start in starts:
            if start not in named_starts(model) and not (is_numerical and random_index(start) >= 0):
                known = ", ".join(named_starts(model)) + ", random-1, random-2, …" * is_numerical
                raise ValueError(f"start: the {model} model has no {start!r}. It has {known}")
    return starts


def _check_duration(duration_ns: float | None, models: list[str]) -> None:
    if duration_ns is None:
        return
    if not isinstance(duration_ns, Real) or not 0 < duration_ns <= _MAX_DURATION_NS:
        raise ValueError(
            f"duration_ns: {duration_ns!r} is not allowed. "
            f"Give a number above 0, up to {_MAX_DURATION_NS:g}."
        )
    if theories := [model for model in models if model not in NUMERICAL_MODELS]:
        raise ValueError(f"duration_ns: the {theories[0]} model has no time. Leave it out.")
