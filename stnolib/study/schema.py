"""A whole study. Validation, defaults, the template and the reference all come from here."""

from collections.abc import Mapping
from functools import cache
from html import escape
from typing import Annotated, Any, Self

from pydantic import (
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationError,
    create_model,
    model_validator,
)
from pydantic.fields import FieldInfo

from stnolib.grids.boxes import size_of
from stnolib.model import KINDS, PARAMETERS, Device
from stnolib.model.circuit import LOADED
from stnolib.study.analysis import AnalysisSection
from stnolib.study.choices import CONNECTION, MODEL
from stnolib.study.device import Coupling, DeviceSection, built_device, first_area_nm2, kind_in
from stnolib.study.faults import Fault, Faults, faults_of, study_error
from stnolib.study.limits import MAX_RUNS
from stnolib.study.quantities import AREA_NM2, Count, Quantity
from stnolib.study.section import Section, key, section_of
from stnolib.study.values import Choices, FolderName, OrAuto

_OF_A_DEVICE = {"device", "coupling", "connections", "models"}
# Takes the device's place in a study that needs none. Nothing runs it, shows it or records it.
_STAND_IN = {
    "kind": "universal",
    "base_frequency": "1 GHz",
    "base_linewidth": "10 MHz",
    "threshold_current": "1 mA",
    "nonlinear_shift": "0 GHz",
    "oscillators": [{}],
}


class Figures(Section):
    dpi: Annotated[int, Count(30, 1200)] = key("Resolution of bitmaps", default=200)
    font_size: Annotated[float, Quantity("a number", "", "8", 4, 32)] = key("In points", default=8)


class Study(Section):
    """A validated study, in canonical units. Equal studies compare equal, however written.

    The analyses' sections are keys of the class that `with_sections` makes.
    """

    name: Annotated[str, FolderName()] = key("Results go to results/<name>/", example="my-study")
    device: DeviceSection = key("The oscillators; a number here holds for all of them")
    coupling: Coupling = key("What the oscillators feel from each other", default={})
    connections: Annotated[tuple[str, ...], OrAuto(Choices(CONNECTION))] = key(
        "parallel: I2 = I1. serial: I2 = −I1, with no electrical coupling. loaded: through `load`",
        default="auto",
    )
    models: Annotated[tuple[str, ...], OrAuto(Choices(MODEL))] = key(
        "auto: the kind's full model, with analytic and pendulum for discs to which those apply",
        default="auto",
    )
    seed: Annotated[int, Count(0, 2**63 - 1)] = key("Fixes every random draw", default=0)
    tolerance: Annotated[float, Quantity("a number", "", "1e-4", 1e-8, 1e-2)] = key(
        "Relative error of mean frequencies; threshold searches use no more than 1e-4",
        default=1e-4,
    )
    figures: Figures = key("Changing these repeats no simulation", default={})

    _device: Device | None = PrivateAttr(default=None)
    _has_device: bool = PrivateAttr(default=True)

    @classmethod
    def with_sections(
        cls, sections: Mapping[str, type[AnalysisSection]], module: str
    ) -> type[Self]:
        """The class `FullStudy` of that module, with an optional key for each section."""
        fields: dict[str, Any] = {
            name: (inner | None, key(inner.summary, default=None))
            for name, inner in sections.items()
        }
        for inner in sections.values():
            fields |= inner.companions
        return create_model("FullStudy", __base__=cls, __module__=module, **fields)

    @classmethod
    def fields_by_key(cls) -> dict[str, FieldInfo]:
        """The looks come last, after the analyses."""
        return dict(sorted(super().fields_by_key().items(), key=lambda item: item[0] == "figures"))

    def physics(self) -> Device:
        """The device and its coupling, for the formulas."""
        return self._device or built_device(self.device, self.coupling)

    def at(self, **columns: float) -> Self:
        """The study at one point of the swept parameters. Only `physics` shows the change."""
        if not columns:
            return self
        there = self.model_copy()
        there._device = self.physics().at(**columns)
        return there

    @property
    def has_device(self) -> bool:
        return self._has_device

    @property
    def has_full_model(self) -> bool:
        return self.device.kind in self.models

    def analyses(self) -> dict[str, AnalysisSection]:
        """The analysis sections that are present, by key. With none, there is nothing to run."""
        return {name: value for name, value in self if isinstance(value, AnalysisSection)}

    def __repr__(self) -> str:
        from stnolib.study.facts import overview

        facts = overview(self)
        width = max(map(len, facts))
        return "\n".join(
            [f"Study {self.name}", *(f"  {k:<{width}}  {v}" for k, v in facts.items())]
        )

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from stnolib.study.facts import overview

        row = '<tr><th style="text-align: left">{}</th><td style="text-align: left">{}</td></tr>'
        rows = "".join(row.format(*map(escape, fact)) for fact in overview(self).items())
        # The classes keep a notebook from reading a name with dollar signs as a formula.
        table = '<table class="tex2jax_ignore mathjax_ignore"><caption>Study {}</caption>{}</table>'
        return table.format(escape(self.name), rows)

    def resolved(self) -> dict[str, Any]:
        """The study as JSON, canonical and with every default: itself a valid study file."""
        dumped = self.model_dump(mode="json", by_alias=True)
        names = (n for n in self.fields_by_key() if self.has_device or n not in _OF_A_DEVICE)
        return _without_absent({name: dumped[name] for name in names})

    def as_file(self) -> dict[str, Any]:
        """The resolved study for a reader: less any list of files, which may be very long."""
        keys = self.resolved()
        for name, section in self.analyses().items():
            keys[name].pop(section.listing_key, None)
        return keys

    def science(self, section: str = "") -> dict[str, Any]:
        """What a section's tables carry: the resolved study less its looks and others' input."""
        keys = {name: value for name, value in self.resolved().items() if name != "figures"}
        for name, other in self.analyses().items():
            keys[name].pop(other.input_key * (name != section), None)
        return keys

    @classmethod
    def from_resolved(cls, resolved: Mapping[str, Any]) -> Self:
        """The inverse of `resolved`."""
        try:
            return cls.model_validate(resolved)
        except ValidationError as error:
            raise study_error("resolved study", faults_of(error), {}) from None

    @classmethod
    def layout_faults(cls, given: Mapping[str, Any]) -> list[Fault]:
        faults = [
            Fault((companion,), f"it needs `{name}`. Add a `{name}` section, or remove this.")
            for name, field in cls.fields_by_key().items()
            for companion in getattr(section_of(field), "companions", ())
            if companion in given and name not in given
        ]
        device = given.get("device")
        oscillators = device.get("oscillators") if isinstance(device, dict) else None
        oscillators = [oscillators] if isinstance(oscillators, dict) else oscillators
        count = len(oscillators) if isinstance(oscillators, list | tuple) else 0
        pair_sections, coupling = [], given.get("coupling")
        is_stack = isinstance(coupling, dict) and "spacer" in coupling
        for name, field in cls.fields_by_key().items():
            inner = section_of(field)
            if name in given and count and inner and issubclass(inner, AnalysisSection):
                keys = {} if given[name] in (None, "") else given[name]
                own = inner.count_faults(keys, count, is_stack) if isinstance(keys, dict) else []
                faults += [fault._replace(path=(name, *fault.path)) for fault in own]
                if is_stack and inner.needs_pair and not inner.takes_one:
                    cause = "it is for two oscillators side by side, and `spacer` makes a stack"
                    faults.append(Fault((name,), f"{cause}. Remove this section."))
                elif (
                    inner.needs_pair
                    and count != 2
                    and not (inner.takes_one and (count == 1 or is_stack))
                ):
                    pair_sections.append(name)
        if pair_sections:
            message = (
                f"{count} given, but a pair is needed for {' and '.join(pair_sections)}. "
                "List exactly two oscillators."
            )
            faults.append(Fault(("device", "oscillators"), message))
        return faults

    @model_validator(mode="wrap")
    @classmethod
    def _with_its_area(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Lets any current be given as a density."""
        token = AREA_NM2.set(cache(lambda: first_area_nm2(given.get("device"))))
        try:
            return validate(given)
        finally:
            AREA_NM2.reset(token)

    @model_validator(mode="before")
    @classmethod
    def _with_its_law(cls, given: Any) -> Any:
        """Each kind of oscillator has a default of its own."""
        kind = kind_in(given.get("device")) if isinstance(given, dict) else None
        if not kind or not isinstance(coupling := given.get("coupling") or {}, dict):
            return given
        return given | {"coupling": {"law": kind.law} | coupling}

    @model_validator(mode="wrap")
    @classmethod
    def _with_no_device(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, dict) or given.keys() & _OF_A_DEVICE:
            return validate(given)
        asked = (section_of(field) for name, field in cls.fields_by_key().items() if name in given)
        needs = [each.needs_device for each in asked if each and issubclass(each, AnalysisSection)]
        if not needs or any(needs):
            return validate(given)
        study = validate(given | {"device": _STAND_IN})
        study._has_device = False
        return study

    @model_validator(mode="after")
    def _suits_its_device(self) -> Self:
        """Puts what applies to the device in the place of `auto`."""
        device = self.physics()
        drawn = (section.physics(self).count for section in self.analyses().values())
        is_lone = max((device.count, *drawn)) == 1
        ideal = ("parallel",) if is_lone or device.is_stack else device.kind.connections(device)
        is_ideal = self.device.load_ohm is None or device.is_stack
        connections = self.connections or (ideal if is_ideal else LOADED)
        is_reducible = device.is_reducible and not is_lone and not set(connections) <= set(LOADED)
        models = self.models or (MODEL.options[:3] if is_reducible else (device.kind_name,))
        self.__dict__.update(connections=connections, models=models)  # The fields are frozen.
        if faults := device.faults() or device.faults(connections):
            raise Faults(Fault(_path_of(name), message) for name, message in faults)
        if foreign := [model for model in models if model in KINDS.keys() - {device.kind_name}]:
            cause = f"`{foreign[0]}` is the model of another kind of oscillator"
            raise Faults([Fault(("models",), f"{cause}. Give `{device.kind_name}`, or `auto`.")])
        return self

    @model_validator(mode="after")
    def _suits_its_analyses(self) -> Self:
        faults = [
            fault._replace(path=(name, *fault.path))
            for name, analysis in self.analyses().items()
            for fault in analysis.device_faults(self)
        ]
        if faults:
            raise Faults(faults)
        return self

    @model_validator(mode="after")
    def _within_run_limit(self) -> Self:
        runs = {
            name: analysis.estimated_runs(self.models, self.connections) * size_of(analysis.swept)
            for name, analysis in self.analyses().items()
        }
        if sum(runs.values()) > MAX_RUNS:
            message = (
                f"the study asks for about {sum(runs.values()):.2g} runs, past the limit of "
                f"{MAX_RUNS:.0e}. Take coarser axes or fewer starts."
            )
            raise Faults([Fault((max(runs, key=runs.__getitem__),), message)])
        return self


def _path_of(key: str) -> tuple[str, ...]:
    if key == "connections":
        return (key,)
    is_coupling = key in ("law", "calibrate") or (
        key in PARAMETERS and PARAMETERS[key].place == "coupling"
    )
    return ("coupling" if is_coupling else "device", key)


def _without_absent(tree: dict[str, Any]) -> dict[str, Any]:
    return {
        name: _without_absent(value) if isinstance(value, dict) else value
        for name, value in tree.items()
        if value is not None
    }
