"""A lone oscillator's orbit, and its answer to a small push."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from stnolib.engine.layout import REASONS
from stnolib.methods.states.family import Family
from stnolib.methods.states.linear import TURN
from stnolib.methods.states.lone import family_at, states_near
from stnolib.methods.states.response import response
from stnolib.model import PARAMETERS, Array, circuit
from stnolib.model.system import Points, System, at, chosen
from stnolib.model.terms.microwave import switched_off

SAMPLES = 128
NO_ORBIT = "an oscillator has no orbit of its own"
_UNRESOLVED = "an oscillator's own orbit is unresolved"
_UNEVEN = "an orbit is too uneven to average over"
_ROUGHEST = 1e-3  # share of a harmonic beyond a quarter of the samples


class Orbits(NamedTuple):
    """One for each point. Curves have the shape (points, samples, 3), at even steps of the phase.

    Where there is a `reason`, the model does not apply, and the numbers are placeholders.
    """

    path: Array
    along: Array  # the path's slope against the phase
    across: Array  # the Floquet vector u, less its mean part c along the path
    response: Array  # Z
    phase_dual: Array  # Z + c W
    amplitude_dual: Array  # W
    omega: Array
    damping: Array  # 2 Γ_p
    shift: Array  # N
    origin: Array  # the phase at the first sample. At 0 the state's x, or else y, has its crest
    reason: Array

    def rows(self, rows: Array | slice) -> Self:
        return type(self)(*(each[rows] for each in self))

    def thinned(self, stride: int) -> Self:
        return type(self)(*(each[:, ::stride] if each.ndim > 1 else each for each in self))

    @property
    def swelling(self) -> Array:
        """The share by which the orbit grows or shrinks, for each unit of r."""
        across, along = (np.linalg.norm(each, axis=(1, 2)) for each in (self.across, self.along))
        return across / (along + 1e-300)

    def roughness(self, harmonic: int) -> Array:
        """The largest harmonic from that one on, over the largest of all."""
        spectra = (
            np.abs(np.fft.rfft(each, axis=1)).max(axis=2) for each in (self.along, self.response)
        )
        return np.max(
            [s[:, harmonic:].max(axis=1) / (s.max(axis=1) + 1e-300) for s in spectra], axis=0
        )


def by_itself(system: System, points: Points, index: int) -> tuple[System, Points]:
    """One oscillator with its own current. In a circuit, the others are part of its load."""
    device, connection = system.device_at(points), system.connection
    current = device.currents(connection, points["current_mA"])[..., index]
    own = device.at(**switched_off(), frequency_GHz=0.0).uncoupled().of_oscillators([index])
    if connection in circuit.LOADED:
        own = own.at(load_ohm=circuit.load_beside(device, connection, [index]))
    given = {key: v for key, v in own.given.items() if key != "current" and not np.isnan(v).all()}
    varied = {PARAMETERS[key].column(): v[:, 0] for key, v in given.items() if v.ndim > 1}
    held = {key: values for key, values in given.items() if values.ndim == 1}
    lone = System(
        replace(own, given=held), "", connection if connection in circuit.LOADED else "parallel"
    )
    return lone, at(np.atleast_1d(current)) | varied


def own_orbits(system: System, points: Points, index: int) -> Orbits:
    """That to which a rising current leads, or else the first that a search finds.

    Its rates are in the system's units. Equal points share one search.
    """
    lone, own = by_itself(system, points, index)
    own = {name: values for name, values in own.items() if name != "separation_nm"}
    distinct, which = np.unique(np.broadcast_arrays(*own.values()), axis=1, return_inverse=True)
    family = family_at(lone, at(0.0) | dict(zip(own, distinct, strict=True)))
    found = states_near(family, 0)
    rank = np.select(
        [found.names == name for name in ("solo", "outside", "unresolved")], [0, 1, 2], 3
    )
    order = np.lexsort((rank, found.point))
    best = order[np.diff(found.point[order], prepend=-1) > 0]
    records, rank = found.records[best], rank[best]
    orbits = of_records(family, records, rank == 0)
    why = np.select(
        [rank == 1, rank == 2], [np.array(REASONS)[records["limit"]], _UNRESOLVED], NO_ORBIT
    )
    orbits = orbits._replace(reason=np.where(rank == 0, orbits.reason, why)).rows(which.ravel())
    clock = (
        lone.device_at(chosen(own, slice(None))).rate_per_ns / system.device_at(points).rate_per_ns
    )
    return orbits._replace(
        **{name: getattr(orbits, name) * clock for name in ("omega", "damping", "shift")}
    )


def of_records(family: Family, records: Array, has_orbit: Array) -> Orbits:
    curves, numbers = np.zeros((6, len(records), SAMPLES, 3)), np.ones((4, len(records)))
    curves[0, ..., 0] = 1.0
    if has_orbit.any():
        curves[:, has_orbit], numbers[:, has_orbit] = _floquet(family, records[has_orbit])
    orbits = Orbits(*curves, *numbers, np.zeros(len(records), str))  # type: ignore[call-arg]
    is_rough = ~(orbits.roughness(SAMPLES // 4) < _ROUGHEST)
    return orbits._replace(reason=np.select([~has_orbit, is_rough], [NO_ORBIT, _UNEVEN], ""))


def _floquet(family: Family, records: Array) -> tuple[Array, Array]:
    answer, flow = response(family, records, SAMPLES), family.flow(records)
    omega, damping = TURN / records["period"], 2 * answer.relaxation
    velocity, normals = flow(answer.path), flow.surface.normals(answer.path)
    path, along, z, normals = (
        each[:, :, 0].swapaxes(0, 1) for each in (answer.path, velocity, answer.gradient, normals)
    )
    along = along / omega[:, None, None]
    outward = np.cross(normals, along) / np.linalg.norm(along, axis=-1, keepdims=True)
    # The width of a thin band beside the orbit, less its steady decay, is periodic.
    growth = np.log(answer.widening.T) + (damping * records["period"] / SAMPLES)[:, None]
    width = np.exp(np.cumsum(growth, axis=1) - growth)[..., None]
    width /= np.sqrt(np.mean(width**2, axis=1, keepdims=True))
    u = width * (outward - along * np.sum(z * outward, axis=-1, keepdims=True))
    c = (np.sum(u * along, axis=(1, 2)) / np.sum(along * along, axis=(1, 2)))[:, None, None]
    first = np.fft.rfft(path, axis=1)[:, 1]
    is_along_x = np.abs(first[:, 0]) > 0.3 * np.abs(first).max(axis=1)
    origin = np.angle(np.where(is_along_x, first[:, 0], first[:, 1]))
    w = outward / width
    curves = path, along, u - c * along, z, z + c * w, w
    return np.array(curves), np.array([omega, damping, -damping * c[:, 0, 0], origin])
