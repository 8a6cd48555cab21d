"""A device in laboratory units, and the scales that turn it into reduced ones.

The scales are those of oscillator 1. Any parameter may be an array with a value for each run, and
all that follows from it then is one too. The oscillators lie along a last axis.
"""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import circuit, coupling, oscillator
from stnolib.model.constants import BOHR_MAGNETON, BOLTZMANN, ELEMENTARY_CHARGE, HBAR, MU0
from stnolib.model.coupling import Shape, Tensor
from stnolib.model.parameters import PARAMETERS, united, with_column
from stnolib.model.terms import TERMS, anisotropy, spin_torque
from stnolib.model.vectors import Array, Real, Vector, direction

# The coefficients of the paper's kind of device. Any other must be zero for its models to apply.
PAPER_NUMBERS = ("stiffness_z", "field_z", "polarizer_z", "drive_per_mA", "skew")
_SIZES = ("length", "width", "thickness")


@dataclass(frozen=True, eq=False)
class Device:
    """Magnets, and the law that couples them. Begin with `Device(count).at(diameter_nm=…, …)`."""

    count: int
    demagnetization: str | tuple[float, ...] = "disc"  # the shape's own, thin-film, or factors
    law: str = "tensor"
    calibration: tuple[float, float] | None = None  # (separation in nm, A there)
    convention: str = "paper"
    given: Mapping[str, Array] = field(default_factory=dict)  # by key; NaN where it is not

    def at(self, **columns: ArrayLike) -> Self:
        """With other values, such as `damping=0.01` for all oscillators or `diameter2_nm=66`.

        A value takes the place of its rivals. `current2_mA` sets that one's current outright.
        """
        changes = []
        for column, value in columns.items():
            found = with_column(column)
            if not found or (found[1] or 0) > self.count or column == "current_mA":
                raise KeyError(f"{column} is no parameter of this device")
            changes.append((*found, np.asarray(value, dtype=float)[..., None]))
        given, nothing = dict(self.given), np.full(self.count, np.nan)
        # The general before the particular, so that it is the latter that stays.
        changes.sort(key=lambda change: (change[1] or 0, change[0].key != "diameter"))
        for parameter, number, value in changes:
            whose = np.arange(1, self.count + 1) == number if number else np.isnan(nothing)
            for key in _SIZES[:2] if parameter.key == "diameter" else (parameter.key,):
                given[key] = np.where(whose, value, given.get(key, nothing))
            for key in given.keys() & set(parameter.rivals) - set(_SIZES):
                given[key] = np.where(whose, np.nan, given[key])
        return replace(self, given=given) if changes else self

    def of_oscillators(self, indices: Iterable[int]) -> Self:
        """The device of some of its oscillators, counted from 0, in any order or repeated."""
        order = list(indices)
        given = {key: values[..., order] for key, values in self.given.items()}
        return replace(self, count=len(order), given=given)

    def __getitem__(self, key: str) -> Array:
        """Each oscillator's value of a parameter; NaN if it has neither that nor a default."""
        if (default := PARAMETERS[key].default) is None:
            default = np.nan
        if key not in self.given:
            return np.full(self.count, default, dtype=float)
        return np.where(np.isnan(self.given[key]), default, self.given[key])

    @cached_property
    def is_single(self) -> bool:
        """Whether each parameter has one value, and not one for each run."""
        return all(values.ndim == 1 for values in self.given.values())

    def direction(self, name: str) -> Vector:
        return direction(self[f"{name}_polar"], self[f"{name}_azimuth"])

    @cached_property
    def recipe(self) -> dict[str, Any]:
        """As JSON: all that decides a result, and nothing else."""
        values = {
            key: np.where(np.isnan(self[key]), None, self[key] + 0.0).tolist()  # type: ignore[call-overload]
            for key in sorted(self.given)
            if PARAMETERS[key].decides
            and not np.array_equal(self[key], Device(self.count)[key], equal_nan=True)
        }
        return json.loads(json.dumps(vars(replace(self, given=values))))

    @classmethod
    def from_recipe(cls, recipe: Mapping[str, Any]) -> Self:
        fields: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in recipe.items()}
        given = {key: np.array(values, dtype=float) for key, values in recipe["given"].items()}
        return cls(**fields | {"given": given})

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Device) and self.recipe == other.recipe)

    def __hash__(self) -> int:
        return hash(str(self.recipe))

    def faults(self, connections: Iterable[str] = ()) -> list[tuple[str, str]]:
        """What is impossible though within all bounds, each as a key and `cause. Remedy.`"""

        def lacks(key: str) -> bool:
            return bool(np.isnan(self[key]).any())

        faults = []
        if loaded := [name for name in connections if name in circuit.LOADED]:
            needed = [key for key in ("resistance", "magnetoresistance", "load") if lacks(key)]
            faults += [(key, f"{loaded[0]} needs it. Add it to `device`.") for key in needed]
            if not np.isnan(self["current"]).all():
                cause = f"in {loaded[0]} the circuit sets each oscillator's current"
                faults.append(("current2", f"{cause}. Remove it, or use `parallel`."))
        elif not np.isnan(self["load"]).all() and lacks("resistance"):
            faults.append(("load", "there is no junction to load. Add `resistance`, or remove it."))
        return faults

    # Scales

    @cached_property
    def volumes_m3(self) -> Array:
        return math.pi / 4 * self["length"] * self["width"] * self["thickness"] * 1e-27

    @cached_property
    def gyromagnetic_ratios(self) -> Array:
        from_g = self["g_factor"] * BOHR_MAGNETON / HBAR
        return np.where(np.isnan(from_g), self["gyromagnetic_ratio"], from_g)

    @cached_property
    def field_unit_T(self) -> Real:
        """μ0 Ms."""
        return MU0 * 1e3 * _first(self["magnetization"])

    @property
    def energy_unit_J(self) -> Real:
        """μ0 Ms² V."""
        return self.field_unit_T**2 / MU0 * _first(self.volumes_m3)

    @property
    def current_unit_mA(self) -> Real:
        """I0 = 2 e μ0 Ms² V / ħ."""
        return 2e3 * ELEMENTARY_CHARGE * self.energy_unit_J / HBAR

    @cached_property
    def rate_per_ns(self) -> Real:
        """γ μ0 Ms: reduced time units in a nanosecond."""
        return _first(self.gyromagnetic_ratios) * self.field_unit_T * 1e-9

    @property
    def frequency_unit_GHz(self) -> Real:
        """The frequency of a reduced angular velocity of 1."""
        return self.rate_per_ns / (2 * math.pi)

    def theta(self, temperature_K: Real) -> Real:
        """θ = k_B T / (μ0 Ms² V)."""
        return BOLTZMANN * temperature_K / self.energy_unit_J

    def rate(self, field_T: Array) -> Array:
        """γ B/(1 + α²) in reduced units: how fast each oscillator's field turns it."""
        return field_T * self._rate_per_tesla

    @cached_property
    def _rate_per_tesla(self) -> Array:
        clock = 1e9 * np.asarray(self.rate_per_ns)[..., None] * (1 + self["damping"] ** 2)
        return self.gyromagnetic_ratios / clock

    def noise(self, temperature_K: ArrayLike) -> Array:
        """The variance that each component of the thermal field's `rate` gathers in unit time."""
        energy = BOLTZMANN * np.asarray(temperature_K, dtype=float)[..., None]
        moment = 1e3 * self["magnetization"] * self.volumes_m3
        return self.rate(2 * self["damping"] * energy / moment) / (1 + self["damping"] ** 2)

    @cached_property
    def numbers(self) -> dict[str, Array]:
        """The coefficients of all terms."""
        return united(*(term.numbers(self) for term in TERMS))

    def currents(self, connection: str, current_mA: ArrayLike) -> Array:
        """Each oscillator's direct current, in mA."""
        divided = np.asarray(current_mA, dtype=float)[..., None] * circuit.division(
            self, connection
        )
        return np.where(np.isnan(self["current"]), divided, self["current"])

    # Shapes and the fields between them

    @cached_property
    def own_factors(self) -> Array:
        """N_xx, N_yy and N_zz, along a first axis."""
        if isinstance(self.demagnetization, tuple) or self.demagnetization == "thin-film":
            factors = (0, 0, 1) if self.demagnetization == "thin-film" else self.demagnetization
            return np.array(factors, dtype=float)
        sizes = [self[key] for key in _SIZES]
        return np.moveaxis(_each(lambda *size: coupling.own_factors(Shape(*size)), sizes), -1, 0)

    @cached_property
    def shapes(self) -> list[Shape]:
        """In nm. Only for a device with one value of each size."""
        return [Shape(*size) for size in np.transpose([self[key] for key in _SIZES]).tolist()]

    def _calibrated(self, one: Shape, other: Shape) -> float:
        if self.calibration is None or self.law == "none":
            return 1.0
        separation, strength = self.calibration
        offset = complex(separation + (one.length + other.length) / 2)
        return strength / coupling.LAWS[self.law](one, other, offset).strength

    def mutual_tensor(self, one: int, other: int, offset_nm: complex) -> Tensor:
        """N_ij of two oscillators, counted from 0, with the other's centre at x + iy from one's."""
        scale = self._calibrated(self.shapes[0], self.shapes[min(1, self.count - 1)])
        tensor = coupling.LAWS[self.law](self.shapes[one], self.shapes[other], offset_nm)
        return Tensor(*(scale * entry for entry in tensor))

    def tensors(self, separation_nm: ArrayLike) -> Array:
        """N_xx, N_yy and N_zz of N_12, along a new last axis. Oscillator 2 lies along +x."""

        def between(separation: float, *sizes: float) -> list[float]:
            one, other = Shape(*sizes[:3]), Shape(*sizes[3:])
            offset = complex(separation + (one.length + other.length) / 2)
            tensor = coupling.LAWS[self.law](one, other, offset)
            return [self._calibrated(one, other) * entry for entry in tensor[:3]]

        sizes = [self[key][..., i] for i in (0, min(1, self.count - 1)) for key in _SIZES]
        return _each(between, [np.asarray(separation_nm, dtype=float), *sizes])

    def tensor(self, separation_nm: float) -> tuple[float, float, float]:
        return tuple(self.tensors(separation_nm).tolist())

    def strength(self, separation_nm: float) -> float:
        """The coupling strength A."""
        return Tensor(*self.tensor(separation_nm)).strength

    @property
    def diameter_nm(self) -> Real:
        """Oscillator 1's size along x."""
        return _first(self["length"])

    @property
    def thickness_nm(self) -> Real:
        return _first(self["thickness"])

    @property
    def oscillators(self) -> tuple[tuple[float, float], ...]:
        """Each one's (P, Λ), in the device's own convention, however its torque was given."""
        skew, scale = self.skews, spin_torque.CONVENTIONS[self.convention]
        derived = {
            "polarization": 2 * spin_torque.efficiencies(self) / (scale * (1 + skew)),
            "asymmetry": np.sqrt((1 + skew) / (1 - skew)),
        }
        both = [np.where(np.isnan(self[key]), derived[key], self[key]) for key in derived]
        return tuple(map(tuple, np.transpose(both).tolist()))

    # The paper's kind of device

    @cached_property
    def is_axial(self) -> Real:
        """Whether each magnet, left to itself, is symmetric about z."""
        others = self.numbers.keys() - {*PAPER_NUMBERS, "field_like"}
        return _all(self.numbers[name] == 0 for name in others if not name.startswith("ac_"))

    @cached_property
    def is_reducible(self) -> Real:
        """Whether it is of the paper's kind: equal discs with an easy plane, the polarizer along
        +z, a field along z that does not saturate them, and no other term."""
        numbers, (_, k, h_z) = self.numbers, self.layer
        sizes = [self[key] for key in (*_SIZES, "magnetization")]
        alike = [*sizes, self.gyromagnetic_ratios, self._stiffnesses, self._fields]
        return (np.abs(h_z) < k) & _all(
            [numbers[name] == 0 for name in numbers.keys() - set(PAPER_NUMBERS)]
            + [numbers["polarizer_z"] == 1, numbers["drive_per_mA"] != 0]
            + [self["length"] == self["width"], *(each == each[..., :1] for each in alike)]
        )

    @cached_property
    def _stiffnesses(self) -> Array:
        return anisotropy.stiffnesses_T(self)[1] / np.asarray(self.field_unit_T)[..., None]

    @cached_property
    def _fields(self) -> Array:
        along_z = 1e-3 * self["field"] * self.direction("field")[2]
        return along_z / np.asarray(self.field_unit_T)[..., None]

    @cached_property
    def damping(self) -> Real:
        """The weakest α, which sets how long anything takes."""
        return self["damping"].min(axis=-1)

    @cached_property
    def stiffness(self) -> Real:
        """The easy-plane stiffness k = N_zz − N_yy − 2K/(μ0 Ms²)."""
        return _first(self._stiffnesses)

    @cached_property
    def field(self) -> Real:
        """h_z."""
        return _first(self._fields)

    @property
    def layer(self) -> tuple[Real, Real, Real]:
        """The weakest α, k and h_z."""
        return self.damping, self.stiffness, self.field

    @cached_property
    def layers(self) -> tuple[Array, Array, Array]:
        """Each oscillator's α, k and h_z, as the formulas of one oscillator take them."""
        return self["damping"], self._stiffnesses, self._fields

    @cached_property
    def skews(self) -> Array:
        return spin_torque.skews(self)

    @cached_property
    def _drives_per_mA(self) -> Array:
        return spin_torque.tesla_per_mA(self) / np.asarray(self.field_unit_T)[..., None]

    def drives_per_mA(self, connection: str) -> Array:
        """Each oscillator's drive (I/I0) η at 1 mA. In series, every second one is reversed."""
        return circuit.division(self, connection) * self._drives_per_mA

    def drives(self, connection: str, current_mA: ArrayLike) -> Array:
        return self.currents(connection, current_mA) * self._drives_per_mA

    def sense(self, connection: str, current_mA: ArrayLike) -> Real:
        """s: 1 if the first two oscillators are driven to turn the same way, else −1."""
        if "current" not in self.given:
            return np.where(self.drives_per_mA(connection)[..., :2].prod(axis=-1) < 0, -1, 1)[()]
        both = self.drives(connection, current_mA)[..., :2].prod(axis=-1)
        return np.where(both == 0, circuit.SIGN[connection], np.sign(both))[()]

    def reduced_orbit(self, connection: str, current_mA: ArrayLike) -> tuple[Array, Array, Array]:
        """Each lone oscillator's (p0, velocity, damping), for currents inside the window."""
        return oscillator.orbit(self.drives(connection, current_mA), self.skews, *self.layers)

    def window(self, connection: str) -> tuple[Real, Real]:
        """The currents, in mA, between which every oscillator has an orbit.

        Both are 0 where the reduced models apply at no current.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            low, high = oscillator.drive_limits(self.skews, *self.layers)
            ends = low / self.drives_per_mA(connection), high / self.drives_per_mA(connection)
        fixed = self["current"] * self._drives_per_mA
        applies = self.is_reducible & ~((fixed <= low) | (fixed >= high)).any(axis=-1)
        applies = applies & (connection not in circuit.LOADED)
        low = np.where(np.isnan(fixed), np.minimum(*ends), -np.inf).max(axis=-1)
        high = np.where(np.isnan(fixed), np.maximum(*ends), np.inf).min(axis=-1)
        return np.where(applies, low, 0.0)[()], np.where(applies, high, 0.0)[()]

    def inside(self, connection: str, current_mA: ArrayLike) -> Array:
        """Which currents lie inside the window."""
        low, high = self.window(connection)
        return (np.asarray(current_mA) > low) & (np.asarray(current_mA) < high)


def _first(values: Array) -> Real:
    return values[..., 0][()]


def _all(conditions: Iterable[Array]) -> Real:
    """Whether all hold, for every oscillator."""
    holds: Real = np.True_
    for condition in conditions:
        holds = holds & condition.all(axis=-1)
    return holds


def _each(function: Callable[..., Any], arguments: list[Array]) -> Array:
    """The function's three numbers along a new last axis. Equal arguments are computed once."""
    shape = np.broadcast_shapes(*(each.shape for each in arguments))
    flat = [np.broadcast_to(each, shape).ravel() for each in arguments]
    kind = np.zeros(math.prod(shape), dtype=int)
    first = kind[:1]
    for values in (row for each, row in zip(arguments, flat, strict=True) if each.size > 1):
        distinct, code = np.unique(values, return_inverse=True)
        _, first, kind = np.unique(
            kind * len(distinct) + code, return_index=True, return_inverse=True
        )
    table = [function(*row) for row in np.transpose([each[first] for each in flat]).tolist()]
    return np.reshape(table, (-1, 3))[kind.reshape(shape)]
