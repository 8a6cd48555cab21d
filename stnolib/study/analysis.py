"""What all analysis sections share. One that has axes can sweep any parameter.

Axes named `current_mA` and `separation_nm` get the warnings about range and strong coupling.
"""

import math
import re
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import (
    ModelWrapValidatorHandler,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
    model_validator,
)

from stnolib.grids.boxes import Box, cells_of, size_of, split
from stnolib.model import PARAMETERS, Device, Parameter
from stnolib.model.circuit import LOADED
from stnolib.model.parameters import with_column, with_key
from stnolib.results.axes import NO_GAP, few_points, in_words
from stnolib.study.axes import Axis
from stnolib.study.faults import Fault, Faults, faults_of, nearest
from stnolib.study.limits import MAX_DEVICES
from stnolib.study.parameters import quantity_of
from stnolib.study.section import Section, key, value_type_of

if TYPE_CHECKING:
    from stnolib.study.schema import Study

_NEEDS_THEORY = (
    "it builds on the reduced models, which need equal discs with an easy plane, the polarizer and "
    "any field along z, and the connection parallel or serial"
)


def separations(example: str = "[20 nm]") -> Any:
    """The key `separation` of a section that also takes one oscillator."""
    description = "Edge-to-edge distances; left out for one oscillator"
    return key(description, alias="separation", default=None, example=example, in_template=True)


class AnalysisSection(Section):
    place: ClassVar[int]  # sections, tables and the report follow in the order of these
    summary: ClassVar[str]  # for the template and the reference
    # Top-level keys that serve this section alone, each with its type and its `key(...)`.
    companions: ClassVar[Mapping[str, tuple[Any, Any]]] = {}
    # A pair has two oscillators and the study's connections. Otherwise all carry one current.
    needs_pair: ClassVar[bool] = True
    takes_one: ClassVar[bool] = False  # a lone oscillator may stand for the pair
    needs_theory: ClassVar[bool] = False  # it needs equal discs with a perpendicular polarizer
    is_implied: ClassVar[bool] = False  # a study without the section has it, with its defaults
    input_key: ClassVar[str] = ""  # holds what `with_input` reads. No other section depends on it
    listing_key: ClassVar[str] = ""  # the same, if loading always fills it in anew
    needs_device: ClassVar[bool] = True

    _swept: dict[str, tuple[float, ...]] = PrivateAttr(default_factory=dict)

    @abstractmethod
    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        """About how many runs the section asks for, on one device."""

    def builds_on_theory(self, study: "Study") -> bool:
        return self.needs_theory

    def physics(self, study: "Study") -> Device:
        """The device as this analysis simulates it."""
        return study.physics()

    def gaps_nm(self, study: "Study") -> Sequence[float]:
        """The rising separations at which neighbouring discs stand."""
        return [gap for gap in getattr(self, "separation_nm", ()) if gap != NO_GAP]

    def faults_in(self, study: "Study") -> list[Fault]:
        """Faults that show only beside the rest of the study. Their paths start in this section."""
        return []

    def with_input(self, study: "Study", folder: Path) -> Self:
        """With the numbers of any file that it names, from the study's folder. May raise `Faults`.

        Only loading calls this, so jobs and archives need no such file.
        """
        return self

    def awaited(self) -> str:
        """The section whose tables it needs before the study can be planned; empty if none."""
        return ""

    def with_tables(self, study: "Study", tables: Mapping[str, Any]) -> Self:
        """With what it takes from those, as keys of its own. May raise `Faults`."""
        return self

    def leads(self) -> bool:
        """Whether its tables are yet to change the device, which all that need one then await."""
        return False

    def study_after(self, study: "Study", tables: Mapping[str, Any]) -> "Study":
        """The study as those tables change it. May raise `Faults`."""
        return study

    def leading_nothing(self) -> Self:
        """The section for a study that goes on without that change."""
        return self

    def facts(self) -> dict[str, str]:
        """What was read there, by label, for `stno check`."""
        return {}

    def columns_of(self, table: str) -> list[str]:
        """The parameters that one of its tables has a column for, beside its own."""
        return list(self.swept)

    def columns_in(self, study: "Study", table: str) -> list[str]:
        """The same, where they follow from other sections."""
        return self.columns_of(table)

    # Swept parameters

    @property
    def swept(self) -> dict[str, list[float]]:
        """The axes that change the device, by column."""
        return {column: list(values) for column, values in self._swept.items()}

    def box(self) -> dict[str, list[float]]:
        """The swept parameters, then those of current and separation that the section has."""
        own = (name for name in ("current_mA", "separation_nm") if hasattr(self, name))
        return self.swept | {name: list(getattr(self, name)) for name in own}

    def largest_current_mA(self) -> float:
        """The size of the strongest current at which it gives results."""
        return max(map(abs, self.box().get("current_mA", ())), default=0.0)

    def sweeping(self, box: Box) -> Self:
        """The same section with other swept parameters."""
        other = self.model_copy()
        other._swept = {column: tuple(values) for column, values in box.items()}
        return other

    @classmethod
    def has_axes(cls) -> bool:
        return any(isinstance(value_type_of(field), Axis) for field in cls.model_fields.values())

    @classmethod
    def swept_by(cls, name: object) -> tuple[Parameter, int | None] | None:
        """The parameter, and whose it is, if a key would be a swept parameter of this section."""
        found = with_key(name) if isinstance(name, str) and cls.has_axes() else None
        if not found or name in cls.fields_by_key():
            return None
        is_second_current = found[0].key == "current" and found[1]
        return found if found[0].place in ("device", "coupling") or is_second_current else None

    @model_validator(mode="wrap")
    @classmethod
    def _read_swept(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, dict):
            return validate(given)
        own, swept, faults = dict(given), {}, []
        keyed = {name: found for name in given if (found := cls.swept_by(name))}
        # In one order however they are written, since the parts' names depend on it.
        rank = list(PARAMETERS.values()).index
        for name in sorted(keyed, key=lambda name: (rank(keyed[name][0]), keyed[name][1] or 0)):
            (parameter, number), value = keyed[name], own.pop(name)
            for rival in {f"{each}{number or ''}" for each in parameter.rivals} & keyed.keys():
                if rival < name:
                    faults.append(Fault((name,), f"`{rival}` says the same. Keep one of the two."))
            try:
                axis = Axis(quantity_of(parameter)).read("" if value is None else value)
                swept[parameter.column(number)] = axis
            except Faults as error:
                faults += [each._replace(path=(name, *each.path)) for each in error.faults]
            except ValueError as error:
                faults.append(Fault((name,), str(error)))
        faults += _density_faults(given, keyed)
        keys = [*cls.fields_by_key(), *filter(cls.swept_by, PARAMETERS), "current2"]
        for name in own.keys() - cls.fields_by_key().keys():
            found = with_column(str(name))
            meant = f"{found[0].key}{found[1] or ''}" if found else nearest(str(name), keys)
            if cls.swept_by(meant):
                faults.append(Fault((name,), f"unknown key. Did you mean `{meant}`?"))
                del own[name]
        try:
            section = validate(own)
        except ValidationError as error:
            raise Faults(faults + faults_of(error)) from None
        if faults:
            raise Faults(faults)
        section._swept = swept
        return section

    @model_validator(mode="after")
    def _fill_in_no_gap(self) -> Self:
        if self.takes_one and vars(self).get("separation_nm", ()) is None:
            vars(self)["separation_nm"] = (NO_GAP,)
        return self

    @model_serializer(mode="wrap")
    def _write_swept(self, write: SerializerFunctionWrapHandler) -> dict[str, Any]:
        written = write(self)
        if vars(self).get("separation_nm") == (NO_GAP,):
            written = {name: each for name, each in written.items() if "separation" not in name}
        for column, values in self._swept.items():
            name, parameter = _named(column)
            written[name] = Axis(quantity_of(parameter)).write(values)
        return written

    @classmethod
    def count_faults(cls, given: Mapping[str, Any], count: int, is_stack: bool) -> list[Fault]:
        """Raw keys that do not suit a device of so many oscillators."""
        faults = [
            Fault((name,), f"the device has no oscillator {found[1]}. Remove this, or add one.")
            for name in given
            if (found := cls.swept_by(name)) and (found[1] or 0) > count
        ]
        if cls.takes_one and "separation" in cls.fields_by_key():
            if is_stack and "separation" in given:
                message = "a stack's layers lie `spacer` apart. Remove this, or sweep `spacer`."
                faults.append(Fault(("separation",), message))
            elif count == 1 and "separation" in given:
                message = "one oscillator has no neighbour. Remove this, or list a second one."
                faults.append(Fault(("separation",), message))
            if (
                count == 2
                and not is_stack
                and not any(nearest(str(name), ["separation"]) for name in given)
            ):
                message = "missing key. Add `separation:` and its value, like `[20 nm]`."
                faults.append(Fault(("separation",), message))
        return faults

    def device_faults(self, study: "Study") -> list[Fault]:
        """The first swept device that is impossible, or what `faults_in` says of a few."""
        if (count := size_of(self.swept)) > MAX_DEVICES:
            longest = max(self._swept, key=lambda column: len(self._swept[column]))
            message = f"the swept parameters give {count:,} devices, past the limit of "
            return [Fault((_named(longest)[0],), f"{message}{MAX_DEVICES:,}. Take fewer values.")]
        for box in split(self.swept, 2**16):
            if not self._faults_on(study, box):
                continue
            while size_of(box) > 1:
                halves = split(box, math.ceil(size_of(box) / 2))
                box = next(half for half in halves if self._faults_on(study, half))
            return _located(self._faults_on(study, box), few_points(box)[0])
        # These include the device with every value at its lowest, and at its highest.
        for point in few_points(self.swept):
            if faults := self.faults_in(study.at(**point)):
                return _located(faults, point)
        return []

    def _faults_on(self, study: "Study", box: Box) -> list[Fault]:
        device = study.physics().at(**cells_of(box))
        is_ideal = set(study.connections) - set(LOADED) or not self.needs_pair
        if self.builds_on_theory(study) and not (np.all(device.is_reducible) and is_ideal):
            return [Fault((), f"{_NEEDS_THEORY}. Remove this section.")]
        if device.is_stack != study.physics().is_stack:
            return [Fault((), "`spacer` makes a stack. Give it one value under `coupling` too.")]
        faults = device.faults(study.connections if self.needs_pair else ()) if box else []
        return [Fault((), f"`{name}`: {message}") for name, message in faults]


def _located(faults: list[Fault], point: Mapping[str, float]) -> list[Fault]:
    if not point:
        return faults
    path = (_named(next(iter(point)))[0],)
    return [Fault(each.path or path, f"at {in_words(point)}, {each.message}") for each in faults]


def _density_faults(given: Mapping[Any, Any], swept: Iterable[str]) -> list[Fault]:
    """A current density becomes one current, which would be another density at each size."""
    sizes = [name for name in swept if re.fullmatch("(diameter|length|width)1?", name)]
    return [
        Fault((name,), f"a density is no one current while `{sizes[0]}` varies. Give it in mA.")
        for name, value in given.items()
        if sizes and "current" in str(name) and re.search(r"m\W{0,3}[2²]", str(value))
    ]


def _named(column: str) -> tuple[str, Parameter]:
    """A swept parameter's key and parameter."""
    found = with_column(column)
    assert found
    return f"{found[0].key}{found[1] or ''}", found[0]
