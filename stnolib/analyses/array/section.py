"""Any number of magnets: where they stand, and how they differ."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from stnolib.analyses.array.geometry import MOST_DENSE, SHAPES, distances, gaps, laid_out, outlines
from stnolib.analyses.array.spread import placed
from stnolib.methods.start_names import PHASE_MODEL, STARTED_MODELS
from stnolib.model import Array, Device
from stnolib.model.circuit import LOADED
from stnolib.model.tensors import Shape
from stnolib.study.analysis import AnalysisSection
from stnolib.study.axes import CurrentAxis
from stnolib.study.faults import Fault, shown
from stnolib.study.quantities import SEPARATION, Count, Quantity
from stnolib.study.section import Section, key
from stnolib.study.values import Choice, ValueType, read_each

if TYPE_CHECKING:
    from stnolib.study.schema import Study

MAX_DISCS = MOST_DENSE
MAX_LARGE, MAX_TYPES, MAX_LINKS = 102_400, 32, 2_000_000
_SKETCHED = 12  # of a large array
_COORDINATE = Quantity("a length", "nm", "80 nm", -1e7, 1e7)
_POSITIONS_EXAMPLE = "[[0 nm, 0 nm], [80 nm, 0 nm]]"


class Positions(ValueType):
    """Points [x, y], in the order given."""

    def read(self, value: object) -> tuple[tuple[float, ...], ...]:
        if not isinstance(value, list | tuple):
            raise ValueError(f"expected a list of centres. Write it like `{_POSITIONS_EXAMPLE}`.")
        if len(value) > MAX_DISCS:
            raise ValueError(f"{len(value)} discs are past the limit of {MAX_DISCS}. List fewer.")
        return tuple(read_each(value, self._read_point))

    def write(self, value: Any) -> Any:
        return value and [[_COORDINATE.write(number) for number in point] for point in value]

    def describe(self) -> str:
        return f"up to {MAX_DISCS} points [x, y]; each {_COORDINATE.describe()}"

    def json_schema(self) -> dict[str, Any]:
        point = {"type": "array", "items": _COORDINATE.json_schema(), "minItems": 2, "maxItems": 2}
        return {"type": "array", "items": point, "minItems": 1, "maxItems": MAX_DISCS}

    def _read_point(self, value: object) -> tuple[float, ...]:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError(
                f"expected x and y, but found {shown(value)}"
                + (f" of {len(value)}" if isinstance(value, list | tuple) else "")
                + ". Write each centre like `[80 nm, 0 nm]`."
            )
        return tuple(read_each(value, _COORDINATE.read))


class Layout(Section):
    in_template = True

    shape: Annotated[str, Choice(tuple(SHAPES), (("line", "chain"), ("square", "grid")))] = key(
        "A chain along x, a ring, or a square grid numbered row by row", example="chain"
    )
    discs: Annotated[int, Count(1, MAX_LARGE)] = key(
        f"How many in all; more than {MAX_DISCS} only for the model {PHASE_MODEL}", example="2"
    )
    separation_nm: Annotated[float, SEPARATION] = key(
        "Edge-to-edge distance between neighbours; for the universal kind, between their centres",
        alias="separation",
        example="20 nm",
    )
    types: Annotated[str | None, Choice(("alternate", "random"))] = key(
        "Hands the entries of device.oscillators out to the places: in turn, or drawn from seed",
        default=None,
        example="alternate",
    )

    @field_validator("discs")
    @classmethod
    def _fill_a_grid(cls, discs: int, info: ValidationInfo) -> int:
        side = math.isqrt(discs)
        if info.data.get("shape") == "grid" and side**2 != discs:
            raise ValueError(
                f"{discs} discs do not fill a square grid. "
                f"Give {side**2} or {(side + 1) ** 2}, or list `positions` in place of `layout`."
            )
        return discs


class Spread(Section):
    polarization: Annotated[float, Quantity("a number", "", "0.01", 0, 0.5)] = key(
        "Standard deviation of P", default=0, example="0.01"
    )
    asymmetry: Annotated[float, Quantity("a number", "", "0.05", 0, 10)] = key(
        "Standard deviation of Λ", default=0, example="0.05"
    )


class ArraySection(AnalysisSection):
    place = 180
    summary = "Any number of magnets, with one current or behind one load"
    needs_pair = False

    positions_nm: Annotated[tuple[tuple[float, float], ...] | None, Positions()] = key(
        "The discs' centres, in place of layout",
        alias="positions",
        default=None,
        example=_POSITIONS_EXAMPLE,
    )
    layout: Layout | None = key("A regular array, in place of positions", default=None)
    spread: Spread | None = key(
        "Draws all oscillators around the one in device.oscillators", default=None
    )
    reach_nm: Annotated[float | None, Quantity("a length", "nm", "200 nm", 1, 1e7)] = key(
        f"In the model {PHASE_MODEL}, fields and waves couple only centres this close. By default "
        f"all pairs, and beyond {MAX_DISCS} oscillators the nearest and diagonal neighbours",
        alias="reach",
        default=None,
        example="200 nm",
    )
    current_mA: CurrentAxis = key(
        "Currents through every magnet; behind a load, through the first",
        alias="current",
        example="{from: -0.45 mA, to: 0.45 mA, step: 0.05 mA}",
    )
    initial_conditions: Annotated[int, Count(0, 2**14)] = key(
        "Quasi-random starts at each current, on top of the rest state. "
        f"Beyond {MAX_DISCS} oscillators the default is 0",
        default=8,
    )

    @model_validator(mode="after")
    def _one_start_if_large(self) -> Self:
        if self.is_large and "initial_conditions" not in self.model_fields_set:
            vars(self)["initial_conditions"] = 0
        return self

    @classmethod
    def layout_faults(cls, given: Mapping[str, Any]) -> list[Fault]:
        if "positions" in given and "layout" in given:
            return [Fault(("layout",), "`positions` places the discs too. Remove one of the two.")]
        if "positions" not in given and "layout" not in given:
            message = (
                f"nothing places the discs. Add `positions: {_POSITIONS_EXAMPLE}`, "
                "or `layout: {shape: chain, discs: 2, separation: 20 nm}`."
            )
            return [Fault((), message)]
        return []

    @property
    def magnets(self) -> int:
        return self.layout.discs if self.layout else len(self.positions_nm or ())

    @property
    def is_large(self) -> bool:
        return self.magnets > MAX_DISCS

    @property
    def placing(self) -> dict[str, Any]:
        """The arguments of `placed`, as JSON."""
        layout = self.layout
        return {
            "magnets": self.magnets,
            "spread": self.spread and self.spread.model_dump(),
            "types": layout and layout.types,
            "pattern": layout and [layout.shape, layout.separation_nm],
        }

    @staticmethod
    def connections(given: Sequence[str]) -> list[str]:
        """Any ideal connection stands for one current through all."""
        return sorted({name if name in LOADED else "parallel" for name in given})

    def shapes(self, study: "Study") -> tuple[Shape, ...]:
        return outlines(self.whole(study), self.magnets)

    def centres_nm(self, study: "Study") -> Array:
        if self.layout is None:
            return np.array(self.positions_nm)
        return laid_out(self.layout.shape, self.shapes(study), self.layout.separation_nm)

    def whole(self, study: "Study") -> Device:
        """The device, with one oscillator for each disc."""
        return placed(study.physics(), seed=study.seed, **self.placing)

    def physics(self, study: "Study") -> Device:
        """The whole device. For a large array, each of its types twice stands for it."""
        device = study.physics()
        if self.is_large:
            return device.of_oscillators([*range(device.count)] * 2)
        return self.whole(study)

    def sketched(self, study: "Study") -> tuple[Device, Array]:
        """The oscillators that a sketch shows, and their centres."""
        count = _SKETCHED if self.is_large else self.magnets
        return self.whole(study).of_oscillators(range(count)), self.centres_nm(study)[:count]

    def gaps_nm(self, study: "Study") -> Sequence[float]:
        if self.layout and self.is_large:
            return [self.layout.separation_nm]
        closest = gaps(self.shapes(study), self.centres_nm(study)).min()
        return [round(float(closest), 6)] * (self.magnets > 1)

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        numerical = sum(model in STARTED_MODELS for model in models)
        cases = numerical * len(self.connections(connections))
        return cases * len(self.current_mA) * (self.initial_conditions + 1)

    def faults_in(self, study: "Study") -> list[Fault]:
        if study.physics().is_stack:
            cause = "an array is of single layers side by side, and `spacer` makes a stack"
            return [Fault((), f"{cause}. Remove this section, or `spacer`.")]
        if faults := self._count_faults(study) + self._large_faults(study):
            return faults
        faults = self._spread_faults(study) + self._overlaps(study) + self._reach_faults(study)
        # One listed oscillator needs no coupling, but its copies do.
        whole = self.physics(study).faults(study.connections)
        faults += [Fault((), f"`{name}`: {message}") for name, message in whole]
        if not set(study.models) & set(STARTED_MODELS):
            models = study.device.kind.replace("macrospin", "macrospin or pendulum")
            message = f"no theory covers an array. Add {models} to `models`."
            faults.append(Fault((), message))
        return faults

    def _count_faults(self, study: "Study") -> list[Fault]:
        discs, listed = self.magnets, len(study.device.oscillators)
        if self.layout and self.layout.types:
            message = "`layout.types` chooses the oscillators too. Remove one of the two."
            return [Fault(("spread",), message)] * (self.spread is not None)
        if self.spread is not None and listed != 1:
            message = (
                f"draws around one oscillator, but device.oscillators lists {listed}. "
                "List only the mean one there, or remove `spread`."
            )
            return [Fault(("spread",), message)]
        if self.spread is None and listed != discs:
            message = (
                f"{discs} given, but device.oscillators lists {listed}. List one oscillator for "
                "each disc, or list one and add `spread`; `spread: {}` makes all equal."
                + " Or repeat them with `types: alternate`."
                * bool(self.layout)
            )
            return [Fault(("layout", "discs") if self.layout else ("positions",), message)]
        return []

    def _large_faults(self, study: "Study") -> list[Fault]:
        causes = []
        if not self.is_large:
            return []
        if set(study.models) != {PHASE_MODEL}:
            causes.append(f"only one model runs. Give `models: [{PHASE_MODEL}]`, or fewer discs")
        if set(study.connections) & set(LOADED):
            causes.append("there can be no load, since it couples all pairs. Remove the load")
        if study.physics().count > MAX_TYPES or any(size for _, size in self.spread or ()):
            causes.append(
                f"there can be at most {MAX_TYPES} types, since each pair of them is averaged. "
                "List a few in device.oscillators, and give `types: random` with no `spread`"
            )
        where = ("layout", "discs")
        return [Fault(where, f"beyond {MAX_DISCS} oscillators {cause}.") for cause in causes]

    def _reach_faults(self, study: "Study") -> list[Fault]:
        if self.reach_nm is None or self.magnets == 1:
            return []
        centres, message = self.centres_nm(study), ""
        apart = np.hypot(*np.diff(centres, axis=0).T) if self.is_large else distances(centres)
        places = self.reach_nm / max(apart.min(), 1e-9)
        partners = np.pi * places**2 if self.layout and self.layout.shape == "grid" else 2 * places
        if (set(study.models) & set(STARTED_MODELS)) - {PHASE_MODEL}:
            message = (
                f"only the model {PHASE_MODEL} can leave pairs out. "
                f"Remove this, or give `models: [{PHASE_MODEL}]`."
            )
        elif places < 1 - 1e-7:
            message = f"the closest centres are {apart.min():.8g} nm apart. Give at least that."
        elif (links := min(partners, self.magnets) * self.magnets / 2) > MAX_LINKS:
            message = (
                f"it couples about {links:.2g} pairs, past the limit of {MAX_LINKS:,}. Give less."
            )
        return [Fault(("reach",), message)] * bool(message)

    def _spread_faults(self, study: "Study") -> list[Fault]:
        if self.spread is None or study.physics().kind.has_shape:
            return []
        message = (
            f"the kind `{study.device.kind}` has no such parameter. Give `spread: {{}}` for equal "
            "oscillators, or list each one in device.oscillators."
        )
        return [Fault(("spread", name), message) for name, size in self.spread if size]

    def _overlaps(self, study: "Study") -> list[Fault]:
        if self.layout:
            return []
        shapes, centres = self.shapes(study), self.centres_nm(study)
        between, apart, faults = gaps(shapes, centres), distances(centres), []
        for n, shape in enumerate(shapes[1:], 1):
            if between[n, other := between[n, :n].argmin()] <= 1e-12 * shape.length:
                own, its = (
                    "disc" if each.length == each.width else "ellipse"
                    for each in (shape, shapes[other])
                )
                message = (
                    f"the {own} touches or overlaps {its} {other + 1}, whose centre is "
                    f"{apart[n, other]:.6g} nm away. Keep the two more than "
                    f"{abs(between[n, other]):.6g} nm farther apart."
                )
                if not shape.length:
                    message = f"oscillator {other + 1} stands there too. Give each its own place."
                faults.append(Fault(("positions", n), message))
        return faults
