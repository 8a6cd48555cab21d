"""A device in laboratory units: the kind of its oscillators, their parameters and their coupling.

Any parameter may be an array with a value for each run, and all that follows from it then is one
too. The oscillators lie along a last axis.
"""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import circuit
from stnolib.model.couplings import COUPLINGS
from stnolib.model.discs import Discs
from stnolib.model.kind import Felt, Kind
from stnolib.model.kinds import KINDS
from stnolib.model.magnets import Magnets
from stnolib.model.parameters import PARAMETERS, with_column
from stnolib.model.tensors import SIZES
from stnolib.model.vectors import Array, Real, Vector, components, direction, stacked, turned

# Those of the bias, the source and the circuit. A device of any kind may have them.
_COMMON_KEYS = ("current", "ac_current", "frequency", *circuit.KEYS)


@dataclass(frozen=True, eq=False)
class Device:
    """Begin with `Device(count).at(diameter_nm=…, …)`."""

    count: int
    demagnetization: str | tuple[float, ...] = "disc"  # the shape's own, thin-film, or factors
    law: str = "tensor"
    calibration: tuple[float, float] | None = None  # (separation in nm, A there)
    convention: str = "paper"
    given: Mapping[str, Array] = field(default_factory=dict)  # by key; NaN where it is not
    kind_name: str = "macrospin"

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
            for key in SIZES[:2] if parameter.key == "diameter" else (parameter.key,):
                given[key] = np.where(whose, value, given.get(key, nothing))
            for key in given.keys() & set(parameter.rivals) - set(SIZES):
                given[key] = np.where(whose, np.nan, given[key])
        return replace(self, given=given) if changes else self

    def of_oscillators(self, indices: Iterable[int]) -> Self:
        """The device of some of its oscillators, counted from 0, in any order or repeated."""
        order = list(indices)
        given = {key: values[..., order] for key, values in self.given.items()}
        return replace(self, count=len(order), given=given)

    def uncoupled(self) -> Self:
        given = {key: v for key, v in self.given.items() if PARAMETERS[key].place != "coupling"}
        return replace(self, law="none", calibration=None, given=given)

    def __getitem__(self, key: str) -> Array:
        """Each oscillator's value of a parameter; NaN if it has neither that nor a default."""
        if (default := self.kind.defaults.get(key, PARAMETERS[key].default)) is None:
            default = np.nan
        if key not in self.given:
            return np.full(self.count, default, dtype=float)
        return np.where(np.isnan(self.given[key]), default, self.given[key])

    @cached_property
    def is_one_device(self) -> bool:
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
            if key not in self.kind.unused and not _are_same(self[key], self._bare[key])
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

    @property
    def _bare(self) -> "Device":
        return Device(self.count, kind_name=self.kind_name)

    def given_keys(self) -> list[str]:
        """The parameters that some oscillator has at another value than their default."""
        bare = self._bare
        keys = [k for k in PARAMETERS if k in self.given and not _are_same(self[k], bare[k])]
        if "length" in keys and _are_same(self["length"], self["width"]):
            return ["diameter", *(key for key in keys if key not in SIZES[:2])]
        return keys

    def faults(self, connections: Iterable[str] = ()) -> list[tuple[str, str]]:
        """What is impossible though within all bounds, each as a key and `cause. Remedy.`"""

        def lacks(key: str) -> bool:
            return bool(np.isnan(self[key]).any())

        suited = [each for each in COUPLINGS.values() if self.kind_name in each.kinds]
        known = {*_COMMON_KEYS, *self.kind.keys, *(key for each in suited for key in each.keys)}
        foreign = f"the kind `{self.kind_name}` has no such parameter: it is described by"
        foreign += f" {self.kind.described_by}. Remove it."
        faults = [(key, foreign) for key in self.given_keys() if key not in known]
        laws = [*(law for each in suited for law in each.laws), "none"]
        if self.law not in laws:
            cause = f"`{self.law}` does not couple the kind `{self.kind_name}`"
            faults.append(("law", f"{cause}. Give {' or '.join(laws)}."))
        elif self.calibration and not self.kind.has_shape:
            faults.append(("calibrate", "there is no dipolar field to rescale. Remove this."))
        if faults:
            return faults
        faults += self.kind.faults(self)
        faults += [fault for name in self.couplings for fault in COUPLINGS[name].faults(self)]
        if self.is_stack:
            cause = "a stack's layers carry one current, and it cannot be part of a circuit"
            if set(connections) - {"parallel"}:
                faults.append(("connections", f"{cause}. Give `parallel`, or leave this out."))
            wired = (key for key in self.given_keys() if key in (*circuit.KEYS[:2], "load"))
            return faults + [(key, f"{cause}. Remove this.") for key in wired]
        if loaded := [name for name in connections if name in circuit.LOADED]:
            needed = [key for key in ("resistance", "magnetoresistance", "load") if lacks(key)]
            faults += [(key, f"{loaded[0]} needs it. Add it to `device`.") for key in needed]
            if not np.isnan(self["current"]).all():
                cause = f"in {loaded[0]} the circuit sets each oscillator's current"
                faults.append(("current2", f"{cause}. Remove it, or use `parallel`."))
        elif not np.isnan(self["load"]).all() and lacks("resistance"):
            faults.append(("load", "there is no junction to load. Add `resistance`, or remove it."))
        return faults

    @property
    def kind(self) -> Kind:
        return KINDS[self.kind_name]

    @property
    def is_stack(self) -> bool:
        return "spacer" in self.given

    @property
    def layers(self) -> int:
        return self.count if self.is_stack else 1

    @property
    def has_gap(self) -> bool:
        """Whether its oscillators stand side by side, and so have a separation."""
        return self.count > 1 and not self.is_stack

    @cached_property
    def couplings(self) -> tuple[str, ...]:
        """The names of those that act."""
        return tuple(name for name, each in COUPLINGS.items() if each.acts(self))

    @cached_property
    def magnets(self) -> Magnets:
        return Magnets(self)

    @cached_property
    def discs(self) -> Discs:
        return Discs(self)

    @cached_property
    def coefficients(self) -> dict[str, Array]:
        """Those of its kind's equation."""
        return self.kind.coefficients(self)

    @cached_property
    def rate_per_ns(self) -> Real:
        """Reduced time units in a nanosecond."""
        return self.kind.rate_per_ns(self)

    @property
    def frequency_unit_GHz(self) -> Real:
        """The frequency of a reduced angular velocity of 1."""
        return self.rate_per_ns / (2 * math.pi)

    def currents(self, connection: str, current_mA: ArrayLike) -> Array:
        """Each oscillator's direct current, in mA."""
        division = circuit.division(self, connection)
        divided = np.asarray(current_mA, dtype=float)[..., None] * division
        return np.where(np.isnan(self["current"]), divided, self["current"])

    @property
    def is_reducible(self) -> Real:
        """Whether the paper's reduced models describe it."""
        return self.discs.apply

    @cached_property
    def is_axial(self) -> Real:
        """Whether each oscillator, left to itself, is symmetric about z. A rotation shows it."""
        if np.all(self.is_reducible):
            return self.is_reducible
        signals = {"current": 1.0, "direct_current": 1.0, "ac_current": 0.0, "wave": 0.0}
        c = SimpleNamespace(**self.coefficients, **signals, ripple=0.0, frame=0.0)
        vars(c).update(self.kind.derived(c))
        state, angle = components(self.kind.spread(0.3, 0.4)), (math.cos(1), math.sin(1))
        rate = stacked(turned(self.kind.rate(state, c, Felt()), *angle))
        change = stacked(self.kind.rate(turned(state, *angle), c, Felt())) - rate
        return np.abs(change).max(axis=(-2, -1)) <= 1e-13 * np.abs(rate).max(axis=(-2, -1))


def _are_same(one: Array, other: Array) -> bool:
    return bool(((one == other) | (np.isnan(one) & np.isnan(other))).all())
