"""The keys of `spread`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from stnolib.analyses.array.section import MAX_DISCS
from stnolib.grids.draws import DRAW, SHAPES, Scatter, Variable
from stnolib.model import PARAMETERS, Array, Device, Parameter
from stnolib.model.parameters import with_column, with_key
from stnolib.results.axes import few_points
from stnolib.study import Study
from stnolib.study.analysis import AnalysisSection
from stnolib.study.faults import Fault, Faults, nearest, shown
from stnolib.study.parameters import quantity_of
from stnolib.study.quantities import Count, Quantity
from stnolib.study.section import key
from stnolib.study.values import Choice, ValueType

# The sections that are repeated, and the table that each gets.
REPEATED = {
    "thresholds": "thresholds_spread",
    "characteristics": "characteristics_spread",
    "injection": "locking_ranges_spread",
    "phase_diagram": "yield",
    "thermal": "coherence_yield",
    "array": "clusters_spread",
}
_PERCENT = Quantity("a percentage", "%", "5 %", 0, 1000)
_CORRELATION = Quantity("a correlation", "", "0.8", -1, 1)


class Deviation(NamedTuple):
    name: str  # such as `diameter` or `diameter2`
    size: float  # in the parameter's unit, or in per cent
    is_relative: bool
    shape: str

    @property
    def whose(self) -> tuple[Parameter, int | None]:
        found = with_key(self.name)
        assert found
        return found


def _by_name(value: object, read: Any, example: str) -> tuple[Any, ...]:
    """`read(name, value)` for each key of a mapping of parameters."""
    if not isinstance(value, Mapping):
        raise ValueError(f"expected keys, but found {shown(value)}. Write it like `{example}`.")
    entries, faults = [], []
    for name, given in value.items():
        try:
            if not with_key(str(name)):
                column = with_column(str(name))
                near = column[0].key if column else nearest(str(name), PARAMETERS)
                raise ValueError(
                    "unknown parameter. "
                    + (
                        f"Did you mean `{near}`?"
                        if near
                        else "Give a key of `device` or `coupling`, or `separation`."
                    )
                )
            entries.append(read(str(name), given))
        except Faults as error:
            faults += [each._replace(path=(name, *each.path)) for each in error.faults]
        except ValueError as error:
            faults.append(Fault((name,), str(error)))
    if faults:
        raise Faults(faults)
    return tuple(sorted(entries))


class Deviations(ValueType):
    def read(self, value: object) -> tuple[Deviation, ...]:
        return _by_name(value or {}, self._one, "{diameter: 5 %}")

    def _one(self, name: str, given: object) -> Deviation:
        shape = SHAPES[0]
        if isinstance(given, Mapping):
            if len(given) != 1:
                raise ValueError("give one deviation, like `5 %` or `{uniform: 5 %}`.")
            ((word, given),) = given.items()
            shape = str(Choice(SHAPES, (("gaussian", "normal"),)).read(word))
        one = Deviation(name, 0, False, shape).whose[0]
        if is_relative := str(given).rstrip().endswith("%") and one.unit != "%":
            return Deviation(name, _PERCENT.read(given), is_relative, shape)
        size = replace(
            quantity_of(one), low=0, high=one.high - one.low, low_excluded=False, too_low=""
        )
        return Deviation(name, size.read(given), False, shape)

    def write(self, value: tuple[Deviation, ...]) -> Any:
        def entry(each: Deviation) -> Any:
            size = (_PERCENT if each.is_relative else quantity_of(each.whose[0])).write(each.size)
            return size if each.shape == SHAPES[0] else {each.shape: size}

        return value and {each.name: entry(each) for each in value}

    def describe(self) -> str:
        return (
            "`{key: deviation}`, in per cent or in the key's unit; "
            "or `{key: {uniform: …}}` or `lognormal`"
        )

    def json_schema(self) -> dict[str, Any]:
        return {"type": "object"}


class Correlations(ValueType):
    _EXAMPLE = "{diameter: {thickness: 0.8}}"

    def read(self, value: object) -> tuple[tuple[str, str, float], ...]:
        def row(first: str, others: object) -> Any:
            return _by_name(
                others, lambda name, r: (first, name, _CORRELATION.read(r)), "{thickness: 0.8}"
            )

        return tuple(each for own in _by_name(value or {}, row, self._EXAMPLE) for each in own)

    def write(self, value: Any) -> Any:
        return value and {one: {b: r for a, b, r in value if a == one} for one, _, _ in value}

    def describe(self) -> str:
        return f"like `{self._EXAMPLE}`"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "object"}


def hindrance(study: Study, name: str) -> str:
    """Why a section of a kind that is repeated cannot be in this study; empty if it can."""
    section: Any = study.analyses()[name]
    if name == "thermal" and study.physics().count == 1 and "frequency_GHz" not in section.swept:
        return "one oscillator with no source has no phase coherence"
    if name == "array" and not 1 < section.magnets <= MAX_DISCS:
        return f"only arrays of 2 to {MAX_DISCS} oscillators are drawn"
    return ""


def _repeatable(study: Study) -> dict[str, Any]:
    sections = study.analyses().items()
    return {name: s for name, s in sections if name in REPEATED and not hindrance(study, name)}


def _sole_array(study: Study) -> Any:
    """The array's section, if no other is repeated. The draws are then of its oscillators."""
    own = _repeatable(study)
    return own["array"] if list(own) == ["array"] else None


def _drawn_device(study: Study) -> Device:
    return array.whole(study) if (array := _sole_array(study)) else study.physics()


class Spread(AnalysisSection):
    place = 700
    summary = "Repeats the other sections on devices drawn at random, for intervals and the yield"
    needs_pair = False

    devices: Annotated[int, Count(8, 2**22)] = key(
        "How many; a power of two does best", default=256
    )
    each: Annotated[tuple[Deviation, ...] | None, Deviations()] = key(
        "Standard deviations that are drawn for each oscillator on its own",
        default=None,
        example="{diameter: 5 %}",
        in_template=True,
    )
    common: Annotated[tuple[Deviation, ...] | None, Deviations()] = key(
        "Those that are drawn once for a device", default=None, example="{thickness: 0.1 nm}"
    )
    correlations: Annotated[tuple[tuple[str, str, float], ...] | None, Correlations()] = key(
        "Between two keys of `common`, or else of one oscillator's `each`",
        default=None,
        example="{diameter: {thickness: 0.5}}",
    )
    coherence: Annotated[float, Quantity("a coherence", "", "0.8", 0, 1)] = key(
        "With `thermal`, the phase coherence that a device must reach", default=0.8
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return self.devices

    def repeated(self, study: Study) -> dict[str, AnalysisSection]:
        """The other sections, each with the draws as its first swept axis."""
        draws = {DRAW: range(1, self.devices + 1)}
        own = _repeatable(study)
        return {name: each.sweeping(draws | each.swept) for name, each in own.items()}

    def columns_in(self, study: Study, table: str) -> list[str]:
        if table == "draws":
            return self._drawn_columns(_drawn_device(study).count)
        others = (each for name, each in study.analyses().items() if REPEATED.get(name) == table)
        return [column for each in others for column in each.swept]

    def _variables(self, count: int) -> list[tuple[str, str, Variable]]:
        """Each with its group and its name."""
        found = []
        for group in ("each", "common"):
            for entry in getattr(self, group) or ():
                one, number = entry.whose
                numbers = [number or 0]
                if group == "each" and one.is_own and not number:
                    numbers = list(range(1, count + 1))
                size = entry.size / 100 if entry.is_relative else entry.size
                variables = (
                    Variable(one.key, n, size, entry.is_relative, entry.shape) for n in numbers
                )
                found += [(group, entry.name, each) for each in variables]
        return found

    def _correlated(self, count: int) -> Array:
        variables = self._variables(count)
        matrix = np.eye(len(variables))
        for first, second, value in self.correlations or ():
            pairs = [
                (i, j)
                for i, (group, name, one) in enumerate(variables)
                for j, (its_group, its_name, other) in enumerate(variables)
                if (name, its_name, group) == (first, second, its_group)
                and i != j
                and (group == "common" or first == second or one.number == other.number)
            ]
            if not pairs:
                cause = (
                    f"`{first}` and `{second}` are not both under `each`, nor both under `common`"
                )
                raise ValueError(f"{cause}. Put them there, or remove their correlation.")
            for i, j in [p for p in pairs if variables[p[0]][0] == "common"] or pairs:
                matrix[i, j] = matrix[j, i] = value
        return matrix

    def scatter(self, study: Study, count: int | None = None) -> Scatter:
        """For the study's device, or for one of so many oscillators."""
        count = count or _drawn_device(study).count
        variables, mixing = tuple(each for *_, each in self._variables(count)), np.zeros((0, 0))
        if self.correlations:
            sizes, axes = np.linalg.eigh(self._correlated(count))
            if sizes.min() < -1e-6:
                raise ValueError("no numbers can have all of these at once. Make some weaker.")
            mixing = ((axes * np.sqrt(sizes.clip(0))) @ axes.T).round(10) + 0.0
        return Scatter(variables, tuple(map(tuple, mixing.tolist())), study.seed)

    def first_point(self, study: Study) -> dict[str, float]:
        """The separation and the source's amplitudes that the table `draws` is about."""
        boxes = [each.box() for each in _repeatable(study).values()]
        if (array := _sole_array(study)) and array.layout:
            boxes.append({"separation_nm": [array.layout.separation_nm]})
        names = {PARAMETERS[each.key].column() for *_, each in self._variables(1)}
        return {name: max(box[name]) for box in reversed(boxes) for name in names & box.keys()}

    def _drawn_columns(self, count: int) -> list[str]:
        drawn = (PARAMETERS[each.key] for *_, each in self._variables(1))
        numbers = range(1, count + 1) if count > 1 else [0]
        names = (one.column(n) for one in drawn for n in (numbers if one.is_own else [0]))
        return list(dict.fromkeys(names))

    def nominal_draws(self, study: Study, draws: Array) -> tuple[dict[str, Array], Array]:
        """Each device's values, and whether it was cut."""
        device = _drawn_device(study)
        points = {
            name: np.full(len(draws), value) for name, value in self.first_point(study).items()
        }
        columns, was_cut = self.scatter(study).drawn(device, points | {DRAW: draws})
        if device.count == 1:
            columns = {with_column(name)[0].column(): v for name, v in columns.items()}  # type: ignore[index]
        return columns, was_cut

    def faults_in(self, study: Study) -> list[Fault]:
        if not study.analyses().keys() & REPEATED.keys():
            return [Fault((), f"there is no section to repeat. Add one of {', '.join(REPEATED)}.")]
        if not _repeatable(study):
            name = min(study.analyses().keys() & REPEATED.keys())
            cause = f"`{name}` cannot be repeated, since {hindrance(study, name)}"
            return [Fault((), f"{cause}. Add another section, or remove this one.")]
        if not (self.each or self.common or any(s.leads() for s in study.analyses().values())):
            return [Fault((), "nothing is drawn. Add `each` or `common`, like `{diameter: 5 %}`.")]
        faults = [
            Fault((group, entry.name), cause)
            for group in ("each", "common")
            for entry in getattr(self, group) or ()
            if (cause := self._fault_of(entry, group, study))
        ]
        try:
            self.scatter(study)
        except ValueError as error:
            faults.append(Fault(("correlations",), str(error)))
        return faults

    def _fault_of(self, entry: Deviation, group: str, study: Study) -> str:
        one, number = entry.whose
        boxes = [each.box() for each in _repeatable(study).values()]
        device = _drawn_device(study).at(
            **{
                c: v
                for box in boxes
                for c, v in few_points(box)[-1].items()
                if c not in ("current_mA", "separation_nm") and with_column(c)
            }
        )
        if one.key == "current":
            return (
                "the current is what the sections set or search for. Give its effect another key."
            )
        if (number or 0) > device.count:
            return f"the device has no oscillator {number}. Remove this, or add one."
        if one.key == "separation" and (array := _repeatable(study).get("array")):
            if not array.layout:
                return "an array with `positions` has no one separation. Give it a `layout`."
            if _sole_array(study):
                return ""
        if one.key == "separation":
            return "" if device.has_gap else "the device has no separation. Remove this."
        if one.key == "diameter" and (device["length"] != device["width"]).any():
            return "the device is an ellipse. Give `length` and `width`."
        nominal = device["length" if one.key == "diameter" else one.key]
        nominal = nominal[number - 1 : number] if number else nominal
        rivals = set(one.rivals) & set(device.given_keys()) - {"diameter"}
        tried = nominal * 1.001 + 1e-3 * one.example if not np.isnan(nominal).any() else nominal
        changed = {one.column(number): np.nan_to_num(tried, nan=one.example)[0]}
        if group == "each" and one.is_own and not number and device.count > 1:
            changed = {one.column(1): changed[one.column()]}
        if faults := device.at(**changed).faults():
            cause = faults[0][1].partition(". ")[0]
            return (
                f"a draw would give an impossible device: {cause}. "
                "Remove this, or make it `common`."
            )
        if np.isnan(nominal).any() or (rivals and one.key not in device.given_keys()):
            instead = f", or draw `{min(rivals)}`" if rivals else ""
            return f"the study gives it no value to draw about. Give it one{instead}."
        if (entry.is_relative or entry.shape == "lognormal") and not nominal.any():
            unit = one.unit or "numbers"
            return f"its value is 0, and no share of that is a spread. Give it in {unit}."
        return ""
