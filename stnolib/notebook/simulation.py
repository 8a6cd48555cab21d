"""`simulate` and `trajectory`: runs of a study's device, with no workflow and no files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stnolib.analyses.phase_diagram.tables import RUNS
from stnolib.analyses.shared.workers import Columns
from stnolib.grids.boxes import cells_of, size_of
from stnolib.grids.validity import valid_currents
from stnolib.methods.start_names import (
    NUMERICAL_MODELS,
    PHASE_MODEL,
    STARTED_MODELS,
    named_starts,
    random_index,
)
from stnolib.model import KINDS, Array, circuit
from stnolib.model.parameters import swept
from stnolib.model.system import System, chosen
from stnolib.study import Study
from stnolib.study.choices import CONNECTION, MODEL
from stnolib.study.doubts import warn_if_doubtful
from stnolib.study.parameters import checked_keywords, checked_numbers
from stnolib.study.quantities import TEMPERATURE, Count, Quantity
from stnolib.study.values import Choice, ValueType
from stnolib.support.fingerprint import digest

_MAX_RUNS = 10**7
_CHUNK = 2**16
_DURATION = Quantity("a time", "ns", "5 ns", 0, 1e7, low_excluded=True)
# A phase gathers error with time, so m(t) needs finer steps than a mean frequency does.
_TIGHTENING = 1e-4


def simulate(
    study: Study,
    *,
    model: str | Sequence[str] | None = None,
    connection: str | Sequence[str] | None = None,
    current_mA: ArrayLike,
    separation_nm: ArrayLike | None = None,
    start: str | Sequence[str] = "aligned",
    duration_ns: float | None = None,
    **parameters: ArrayLike,
) -> pd.DataFrame:
    """Run the study's oscillator or pair at every combination of the arguments, on one core.

    Args:
        study: What `load_study` returns.
        model: One or several of the device's kind, such as `macrospin` or `vortex`, which is the
            default, and `phase-amplitude`, `pendulum`, `analytic` and `refined`. Where a model does
            not apply, the outcome is `outside`.
        connection: One or several. The default is `parallel`, or the study's first if all of its
            connections are loaded.
        current_mA: The current through oscillator 1, in mA; one value or several.
        separation_nm: A pair's gap, edge to edge, in nm. A lone oscillator or a stack has none.
        start: One initial condition or several, by name: `aligned` is rest at zero current.
        duration_ns: Integrate exactly this long, in ns, and average over the second half. Without
            it, a run lasts until its outcome is clear.
        **parameters: Any other parameter by its column name, which ends in its unit: `field_mT`
            for all oscillators, `damping2` for the second. A microwave source is `ac_current_mA`
            or `ac_field_mT`, with `frequency_GHz`.

    Returns:
        A row for each combination, in the order of the arguments, with the columns of the table
        `runs` and one for each of the `parameters`.

    Examples:
        >>> study = load_study("my.yaml")
        >>> runs = simulate(study, current_mA=-0.4, separation_nm=[15, 200])
        >>> runs.outcome.tolist()
        ['PL', 'AS']
        >>> len(simulate(study, current_mA=-0.4, separation_nm=15, field_mT=[0, 9]))
        2
    """
    _refuse_huge(model=model, connection=connection, start=start, duration_ns=duration_ns)
    others = ("model", "connection", "start", "duration_ns")
    connections = _connections(study, connection)
    models = _words("model", study.device.kind if model is None else model, MODEL)
    for foreign in KINDS.keys() & set(models) - {study.device.kind}:
        raise ValueError(f"model: the device is no {foreign}. Give {study.device.kind!r}.")
    box: dict[str, Any] = _axes(study, connections, current_mA, separation_nm, parameters, others)
    box["start"] = _starts(start, models)
    if duration_ns is not None:
        duration_ns = _one("duration_ns", checked_numbers("duration_ns", duration_ns, _DURATION))
        if theories := [model for model in models if model not in NUMERICAL_MODELS]:
            raise ValueError(f"duration_ns: the {theories[0]} model takes none. Leave it out.")
    count = len(models) * len(connections) * size_of(box)
    if count > _MAX_RUNS:
        raise ValueError(f"{count:,} runs are past the limit of {_MAX_RUNS:,}. Use the workflow.")
    points, device = cells_of(box), study.physics()
    warn_if_doubtful(device, box, np.abs(points["current_mA"]).max())
    frames = [
        _frame(System(device, each, wired, study.tolerance), points, study.seed, duration_ns or 0.0)
        for each in models
        for wired in connections
    ]
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)


def trajectory(
    study: Study,
    *,
    current_mA: float,
    duration_ns: float,
    separation_nm: float | None = None,
    start: str | ArrayLike = "aligned",
    samples: int = 1001,
    connection: str | None = None,
    temperature_K: float = 0.0,
    seed: int | None = None,
    **parameters: float,
) -> pd.DataFrame:
    """Each oscillator's m(t), at the study's `tolerance`.

    Args:
        study: What `load_study` returns.
        current_mA: The current through oscillator 1, in mA.
        duration_ns: How long to follow them, in ns.
        separation_nm: A pair's gap, edge to edge, in nm. A lone oscillator or a stack has none.
        start: A start's name, or a vector (x, y, z) for each oscillator, of any length. A vortex
            or a universal oscillator takes a pair (x, y). A sweep begins in the state that it
            settles in.
        samples: The number of even times, from 0 to the duration.
        connection: As in `simulate`.
        temperature_K: Adds thermal noise at this temperature, in K.
        seed: Picks the noise and any random start. The default is the study's.
        **parameters: As in `simulate`, with one value each.

    Returns:
        A row for each time, with the columns `time_ns`, `mx1`, `my1`, `mz1`, `mx2`, … A vortex
        adds its core's place over its radius, and a universal oscillator its c, as `x1`, `y1`, …

    Examples:
        >>> study = load_study("my.yaml")
        >>> path = trajectory(study, current_mA=-0.4, separation_nm=15, duration_ns=5)
        >>> path.shape
        (1001, 7)
    """
    from stnolib.engine.running import trace  # loads numba

    _refuse_huge(
        connection=connection, start=start, duration_ns=duration_ns, temperature_K=temperature_K
    )
    others = ("connection", "start", "duration_ns", "samples", "temperature_K", "seed")
    connections = _connections(study, connection)
    given = _axes(study, connections, current_mA, separation_nm, parameters, others)
    point = {name: _one(name, values) for name, values in given.items()}
    duration_ns = _one("duration_ns", checked_numbers("duration_ns", duration_ns, _DURATION))
    heat = _one("temperature_K", checked_numbers("temperature_K", temperature_K, TEMPERATURE))
    samples = _read("samples", samples, Count(2, 10**7))
    seed = study.seed if seed is None else _read("seed", seed, Count(0, 2**63 - 1))
    device = study.physics().at(**{name: point.pop(name) for name in swept(point)})
    system = System(device, device.kind_name, _one("connection", connections), study.tolerance)
    first = _first_state(system, start, point, seed)
    warn_if_doubtful(device, {}, np.abs(point["current_mA"]).max())
    states, _ = trace(
        replace(system, tolerance=_TIGHTENING * study.tolerance),
        first,
        point | {"temperature_K": heat},
        duration_ns * device.rate_per_ns,
        samples,
        np.array([int(digest(["trajectory", seed]), 16)], np.uint64),
    )
    columns, moments = {"time_ns": np.linspace(0, duration_ns, samples)}, system.flow(point).moments
    for prefix, axes, values in [("m", "xyz", moments(states)), ("", "xy", states)]:
        if prefix or system.kind.surface.is_flat:
            each = product(range(device.count), enumerate(axes))
            columns |= {f"{prefix}{axis}{i + 1}": values[:, 0, i, n] for i, (n, axis) in each}
    return pd.DataFrame(columns)


def _first_state(system: System, start: Any, point: Mapping[str, float], seed: int) -> Array:
    from stnolib.methods.starts import SWEEPS, beginning, run_from

    if isinstance(start, str):
        names, first = _starts(start, [system.model]), np.zeros(1, int)
        if start in SWEEPS:
            return run_from(system, names, first, point)["state"]
        return beginning(system, names, first, point, seed)[0]
    numbers = checked_numbers("start", start, Quantity("a number", "", "1", -1e100, 1e100))
    size = 2 if system.kind.surface.is_flat else 3
    if np.shape(start)[-1:] != (size,) or len(numbers) != size * system.count:
        each = f"a vector ({', '.join('xyz'[:size])}) for each of the {system.count} oscillators"
        raise ValueError(f"start: give a start's name, or {each}.")
    if size == 2:
        return np.insert(numbers.reshape(1, -1, 2), 2, 0.0, axis=-1)
    vectors = numbers.reshape(1, -1, 3)
    if not vectors.any(axis=-1).all():
        raise ValueError("start: (0, 0, 0) has no direction. Give a vector such as (1, 0, 0).")
    vectors = vectors / np.abs(vectors).max(axis=-1, keepdims=True)  # or a square may underflow
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _connections(study: Study, given: Any) -> list[str]:
    if not isinstance(study, Study):
        raise TypeError("study: expected what load_study() returns.")
    if given is None:
        is_loaded = set(study.connections) <= set(circuit.LOADED)
        given = study.connections[0] if is_loaded else "parallel"
    return _words("connection", given, CONNECTION)


def _axes(
    study: Study,
    connections: list[str],
    current_mA: ArrayLike,
    separation_nm: ArrayLike | None,
    parameters: Mapping[str, ArrayLike],
    others: Sequence[str],
) -> Columns:
    """The checked values of each parameter."""
    device = study.physics()
    if device.count > 2 and device.has_gap:
        raise ValueError("study: this needs one or two oscillators. For more, use `array`.")
    if not device.has_gap and separation_nm is not None:
        cause = "is a stack" if device.is_stack else "has one oscillator"
        raise ValueError(f"separation_nm: the device {cause}. Leave it out.")
    if device.has_gap and separation_nm is None:
        raise ValueError("separation_nm: a pair needs one, such as separation_nm=20.")
    given = {"current_mA": current_mA, "separation_nm": separation_nm, **parameters}
    _refuse_huge(**given)
    present = {name: v for name, v in given.items() if v is not None or name != "separation_nm"}
    places = ("device", "coupling", "axis", "source")
    checked = checked_keywords(present, device.count, places, others)  # type: ignore[arg-type]
    axes = {name: checked.get(name, np.array([np.nan])) for name in given}
    for name in swept(axes):
        others_largest = {each: axes[each].max() for each in swept(axes)}
        for key, message in device.at(**others_largest | {name: axes[name]}).faults(connections):
            raise ValueError(f"{key}: {message}")
    probe = device.at(**{name: axes[name].max() for name in swept(axes)})
    for key, message in probe.faults(connections):
        raise ValueError(f"{key}: {message}")
    if probe.is_stack != device.is_stack:
        raise ValueError("spacer_nm: it makes a stack. Give the study `spacer` under `coupling`.")
    if (probe["ac_current"] + probe["ac_field"]).any() and not np.all(axes.get("frequency_GHz", 0)):
        raise ValueError("frequency_GHz: a source needs a frequency above 0. Give one.")
    return axes


def _frame(system: System, points: Columns, seed: int, duration_ns: float) -> pd.DataFrame:
    count, model = len(points["start"]), system.model
    low, high = valid_currents(system.device_at(points), model, system.connection)
    applies = (low < points["current_mA"]) & (points["current_mA"] < high)
    names = [*RUNS.names[:2], *swept(points), *RUNS.with_layers(system.count).names[2:]]
    columns: dict[str, Any] = {name: np.full(count, np.nan) for name in names}
    columns |= {"outcome": np.full(count, "outside", object), "reason": np.full(count, "", object)}
    indices = np.flatnonzero(applies)
    for first in range(0, len(indices), _CHUNK):
        rows = indices[first : first + _CHUNK]
        for name, values in _run(system, chosen(points, rows), seed, duration_ns).items():
            if name in columns:
                columns[name][rows] = values
    columns["reason"] = pd.array(np.where(columns["reason"] == "", None, columns["reason"]), "str")
    return pd.DataFrame(columns | points | {"model": model, "connection": system.connection})


def _run(system: System, points: Columns, seed: int, duration_ns: float) -> Columns:
    # Each kind of model has slow imports that the other does not need.
    if system.model == PHASE_MODEL:
        from stnolib.analyses.shared.workers import phase_runs

        settings: Any = {"connection": system.connection, "tolerance": system.tolerance}
        return phase_runs.compute(system.device, points, model=PHASE_MODEL, seed=seed, **settings)
    if system.model not in NUMERICAL_MODELS:
        from stnolib.analyses.shared.workers.theory_runs import compute

        return compute(system.device, points, model=system.model, connection=system.connection)
    from stnolib.analyses.shared.workers.numerical_runs import run_points

    if not any(np.ptp(points[name]) for name in swept(points)):
        # As one device, all runs share the search for its fixed point.
        device = system.device.at(**{name: points[name][0] for name in swept(points)})
        points = {name: values for name, values in points.items() if not swept([name])}
        system = replace(system, device=device)
    return run_points(system, points, seed, duration_ns)


def _refuse_huge(**arguments: Any) -> None:
    """Before a range or a broadcast array is written out, which could fill the memory."""
    for name, value in arguments.items():
        if _size(value) > _MAX_RUNS:
            raise ValueError(f"{name}: more than {_MAX_RUNS:,} values are past the limit.")


def _size(value: Any, depth: int = 0) -> int:
    if isinstance(value, range):
        return len(value[: _MAX_RUNS + 1])
    if isinstance(value, list | tuple) and value and depth < 64:
        # Rows of unequal lengths are refused later, so the first stands for all.
        return len(value) * _size(value[0], depth + 1)
    size = getattr(value, "size", 1)
    return size if isinstance(size, int) else 1


def _one(name: str, values: Any) -> Any:
    if len(values) > 1:
        raise ValueError(f"{name}: give one value, not {len(values)}.")
    return values[0]


def _read(name: str, value: Any, kind: ValueType) -> Any:
    try:
        return kind.read(value.item() if isinstance(value, np.generic) else value)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _listed(name: str, value: Any) -> list[Any]:
    values = np.ravel(np.asarray(value, dtype=object)).tolist()
    if not values:
        raise ValueError(f"{name}: the list is empty. Give at least one value.")
    return values


def _words(name: str, value: Any, choice: Choice) -> list[str]:
    return [str(_read(name, word, choice)) for word in _listed(name, value)]


def _starts(value: Any, models: list[str]) -> list[str]:
    starts = [str(start) for start in _listed("start", value)]
    for model in models:
        is_numerical = model in STARTED_MODELS
        for start in starts:
            if start not in named_starts(model) and not (is_numerical and random_index(start) >= 0):
                known = ", ".join(named_starts(model)) + ", random-1, random-2, …" * is_numerical
                raise ValueError(f"start: the {model} model has no {start!r}. It has {known}")
    return starts
