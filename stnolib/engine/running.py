"""Arrays of runs in, measurements out. Each run gets the kernel that its own numbers ask for."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import ArrayLike

from stnolib.engine import layout, single
from stnolib.engine.kernel import Structure
from stnolib.engine.layout import LANES
from stnolib.engine.memory import Memory
from stnolib.engine.observers import Means, Observer, Phases
from stnolib.engine.queue import run_queue, sample
from stnolib.engine.scales import links_of, scales
from stnolib.model import Array
from stnolib.model.system import REFERENCE_TOLERANCE, Points, System

STEP_LIMIT = 2e6
# Never left out, so that sweeps through zero share a kernel. The second set is the paper's.
_ALWAYS = {"alpha", "direct_current", "drive_per_mA"}
_COROTATING = {
    "stiffness_z",
    "field_z",
    "skew",
    "pull_with",
    "pull_against",
    "xx 0",
    "yy 0",
    "zz 0",
}
_LIVE = 2  # a number's code, if it is neither 0 nor 1


def refinement(tolerance: float) -> float:
    """Steps relative to the reference tolerance: fourth order, and never past the alias limit."""
    return max(1.0, (REFERENCE_TOLERANCE / tolerance) ** 0.25)


class Batch:
    """The numbers of `count` runs, which move from `origin` to `points` along their ramp.

    With `own_axes`, phases count about each orbit's own axis even where z marks the device.
    `has_formulas` marks the paper's discs on ideal sources, with no microwaves.
    """

    def __init__(
        self,
        system: System,
        count: int,
        points: Points,
        origin: Points | None = None,
        own_axes: bool = False,
    ) -> None:
        self.system, self.count, self.device = system, count, system.device_at(points)
        self.flow = system.flow(points, self.device)
        self.coefficients = self.first = self.flow.coefficients
        is_reducible, is_axial = self.device.is_reducible, self.device.is_axial
        are_discs = self.device.discs.are_similar
        self.scales = scales(system, self.device, self.flow)
        step = self.scales["planar_step"]
        if origin is not None:
            device = system.device_at({**points, **origin})
            flow = system.flow({**points, **origin}, device)
            self.first = flow.coefficients
            is_reducible, is_axial = is_reducible & device.is_reducible, is_axial & device.is_axial
            are_discs = are_discs & device.discs.are_similar
            if flow.surface.is_flat:
                step = np.minimum(step, scales(system, device, flow)["planar_step"])
        is_plain = (self.scales["omega"] == 0) & (
            not self.flow.equations.connection and not own_axes
        )
        self.has_formulas = is_reducible & is_plain
        self.is_corotating = self.has_known_error = are_discs & is_plain
        if self.flow.surface.is_flat and system.kind.can_corotate:
            self.is_corotating = is_axial & is_plain
            longest = np.where(self.is_corotating, step, self.scales["longest_step"])
            self.scales["longest_step"] = longest
        self.tracks_axes = ~is_axial | own_axes

    @cached_property
    def _alike(self) -> tuple[list[Any], Array]:
        """The codes that set a structure, and a number that runs with the same codes share."""
        codes = [self.is_corotating, self.tracks_axes, *map(self._code, sorted(self.coefficients))]
        key = np.zeros(self.count, int)
        for code in codes:
            if np.ndim(code) and (code != code[0]).any():
                key = np.unique(3 * key + code, return_inverse=True)[1]
        return codes, key

    def groups(
        self, observer: type[Observer], is_steady: bool = False, is_single_precision: bool = False
    ) -> Iterator[tuple[Structure, Array]]:
        """Each structure, and the runs that have it."""
        names, system, (codes, key) = sorted(self.coefficients), self.system, self._alike
        is_flat = self.flow.surface.is_flat
        for group in range(key.max() + 1):
            rows = np.flatnonzero(key == group)
            is_corotating, tracks_axes, *own = (int(c[rows[0]] if np.ndim(c) else c) for c in codes)
            live = _ALWAYS | (_COROTATING if is_corotating and not is_flat else set())
            fixed = {n: float(c) for n, c in zip(names, own, strict=True) if c != _LIVE}
            constants = {name: value for name, value in fixed.items() if name not in live}
            structure = Structure(
                self.flow.equations,
                system.count if system.centres is None else None,
                tuple(name for name in names if name not in constants),
                tuple(constants.items()),
                tuple((name, bool(values.any())) for name, values in system.links.items()),
                bool(is_corotating),
                bool(tracks_axes),
                observer,
                is_steady,
                is_single_precision,
                single.banks() if is_single_precision else 1,
            )
            yield structure, rows

    def _code(self, name: str) -> Any:
        if name in _ALWAYS:
            return _LIVE
        first, last = self.first[name], self.coefficients[name]
        if first is not last:
            last = np.where(first == last, last, _LIVE)
        return _LIVE - (last == 1).all(axis=-1) - _LIVE * ~last.any(axis=-1)

    def packed(self, structure: Structure, rows: Array) -> Array:
        """[run, oscillator, number]: those at the ramp's start, then those at its end."""
        columns = [
            ends[name]
            for ends in (self.first, self.coefficients)
            for name in structure.coefficients
        ]
        packed = np.empty((len(rows), self.system.count, len(columns)))
        for n, values in enumerate(columns):
            packed[..., n] = values[rows] if values.ndim > 1 and len(values) > 1 else values
        return packed

    def loaded(self, structure: Structure, rows: Array, state: Array) -> Memory:
        """The memory for up to LANES of the runs, at time 0. Spare lanes repeat them."""
        memory, rows = Memory(structure, self.system), np.resize(rows, LANES)
        coefficients, first = self.packed(structure, rows).transpose(1, 2, 0), len(layout.OWN_ROWS)
        memory.own_rows[:, first : first + coefficients.shape[1]] = coefficients
        memory.own_rows[:, :3] = state[rows].transpose(1, 2, 0)
        memory.own["u_x"] = memory.own["v_y"] = 1.0
        for name in ("allowance", "longest_step"):
            memory.shared[name] = np.broadcast_to(self.scales[name], self.count)[rows]
        memory.shared["step"] = memory.shared["longest_step"] / 8
        memory.shared["refinement"] = refinement(self.system.tolerance)
        return memory


def slow_ramp(system: System, points: Points) -> Array:
    """A ramp time long against damping and against the oscillation of the locking phase."""
    device = system.device_at(points)
    return scales(system, device, system.flow(points, device))["ramp_time"]


def integrate(system: System, state: Array, points: Points, **options: Any) -> Array:
    """One `layout.measured` record for each state, as the judge alone reads it.

    `methods.runs.run` takes the same options, and also checks what a run cannot show.
    """
    origin, own_axes = options.pop("origin", None), options.pop("own_axes", False)
    if len(state) == 0:
        return np.zeros(0, layout.measured(system.count))
    return integrate_batch(Batch(system, len(state), points, origin, own_axes), state, **options)


def integrate_batch(batch: Batch, state: Array, **options: Any) -> Array:
    system = batch.system
    asked, starts = _asked(batch, **options), np.zeros(state.shape[:2], layout.OSCILLATOR)
    starts["m_x"], starts["m_y"], starts["m_z"] = np.moveaxis(state, -1, 0)
    runs, oscillators, is_open = single.attempt(asked), starts.copy(), np.ones(len(state), bool)
    # Single precision is faster. A run that it leaves in any doubt starts again in double.
    if (in_single := single.suits(system, batch.flow, asked)).any():
        _through_queue(batch, runs, oscillators, in_single, True)
        is_open = ~in_single | single.in_doubt(system, batch.flow, runs, oscillators)
    runs[is_open], oscillators[is_open] = asked[is_open], starts[is_open]
    _through_queue(batch, runs, oscillators, is_open, False)
    return _records(batch, runs, oscillators)


def _asked(
    batch: Batch,
    *,
    ramp_time: ArrayLike | None = 0.0,
    smooth: bool = True,
    duration: ArrayLike = 0.0,
    limit_factor: float = 1.0,
    harmonic: ArrayLike = 1,
    ends_at_crest: bool = False,
) -> Array:
    system = batch.system
    runs = np.zeros(batch.count, layout.RUN)
    asked: Mapping[str, Any] = {
        **batch.scales,
        "duration": duration,
        "is_smooth": smooth,
        "harmonic": harmonic,
        "ends_at_crest": ends_at_crest,
        "tolerance": system.tolerance,
        "refinement": refinement(system.tolerance),
        "time_limit": limit_factor * batch.scales["time_limit"],
        "step_limit": max(limit_factor, 1.0) * STEP_LIMIT,
        "tracks_axes": batch.tracks_axes,
        "is_flat": batch.flow.surface.is_flat,
        "needs_confirming": ~batch.has_known_error | system.is_array,
        "is_large": system.is_array and system.count > 2,
    } | ({} if ramp_time is None else {"ramp_time": ramp_time})
    for name in asked.keys() & set(layout.RUN.names or ()):
        runs[name] = asked[name]
    return runs


def _through_queue(
    batch: Batch, runs: Array, oscillators: Array, which: Array, is_single_precision: bool
) -> None:
    """Overwrites the records of these runs with what they have shown."""
    system = batch.system
    for structure, rows in batch.groups(Means, is_single_precision=is_single_precision):
        if len(rows := rows[which[rows]]):
            memory = Memory(structure, system)
            own = runs.take(rows), oscillators.take(rows, axis=0)
            coefficients = batch.packed(structure, rows)
            queue = np.empty(memory.banks[0].size, np.int64)
            run_queue(memory.call, memory.banks, *own, coefficients, links_of(system)[0], queue)
            _whole(runs)[rows], _whole(oscillators)[rows] = map(_whole, own)


def _whole(records: Array) -> Array:
    """As plain bytes. NumPy copies records field by field, which takes many times as long."""
    return records.view(f"V{records.itemsize}")


def _records(batch: Batch, runs: Array, oscillators: Array) -> Array:
    system = batch.system
    records = np.zeros(batch.count, layout.measured(system.count))
    for name in records.dtype.names or ():
        if name in ("state", "axis"):
            parts = [f"{'m' if name == 'state' else name}_{axis}" for axis in "xyz"]
            records[name] = structured_to_unstructured(oscillators[parts])
        else:
            records[name] = (runs if name in layout.RUN.fields else oscillators)[name]  # type: ignore[operator]
    records["reason"] *= np.isin(runs["outcome"], (layout.UNRESOLVED, layout.FAILED))
    if (is_timed := runs["duration"] > 0).any():
        timed, half = oscillators[is_timed], (runs["time"] - runs["duration"] / 2)[is_timed, None]
        # The phase about an orbit's own axis runs unevenly, which only the tapered means cancel.
        tapered = (
            np.copysign(abs(timed["velocity"]) + abs(timed["old_velocity"]), timed["velocity"]) / 2
        )
        is_tracked = runs["tracks_axes"][is_timed, None]
        records["velocity"][is_timed] = np.where(is_tracked, tapered, timed["half_phase"] / half)
        records["mz"][is_timed] = timed["half_height"] / half
    if not system.is_full:
        coefficients = batch.coefficients
        records["mz"] = (coefficients["field_z"] - records["velocity"]) / coefficients[
            "stiffness_z"
        ]
    if not batch.flow.equations.connection:
        records["mean_current"] = batch.coefficients["direct_current"][..., 0]
    return records


def trace(
    system: System,
    state: Array,
    points: Points,
    duration: ArrayLike,
    samples: int,
    streams: Array | None = None,
) -> tuple[Array, Array]:
    """The states at even times from 0 to each run's `duration`, and the unwrapped azimuths.

    Their shapes are (samples, runs, oscillators, 3) and (samples, runs, oscillators). With a
    temperature, `streams` holds the 64-bit number that fixes each run's noise. A failed run is NaN.
    """
    batch = Batch(system, len(state), points)
    intervals = np.broadcast_to(np.asarray(duration, dtype=float) / (samples - 1), len(state))
    traced = np.empty((samples, *state.shape[:2], 4))
    for structure, group in batch.groups(Phases):
        # A lane that waits for others draws random numbers too, so a noisy run gets all lanes.
        size = 1 if "noise" in structure.coefficients else LANES
        for rows in np.split(group, range(size, len(group), size)):
            memory, states = (
                batch.loaded(structure, rows, state),
                np.empty((samples, len(rows), system.count, 4)),
            )
            if size == 1 and streams is not None:
                memory.row("counter").view(np.uint64)[:] = streams[rows]
            sample(
                memory.call, memory.shared, memory.own, intervals[np.resize(rows, LANES)], states
            )
            traced[:, rows] = states
    return traced[..., :3], traced[..., 3] + np.arctan2(state[..., 1], state[..., 0])
