"""The keys of `branches`. The axis that is followed is held as its two ends."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import (
    ModelWrapValidatorHandler,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
    model_validator,
)

from stnolib.model.parameters import with_column, with_key
from stnolib.results.axes import label
from stnolib.study.analysis import AnalysisSection, separations
from stnolib.study.axes import Axis
from stnolib.study.faults import Fault, Faults, faults_of
from stnolib.study.quantities import CURRENT, SEPARATION
from stnolib.study.section import key

_EXAMPLE = "{from: -1 mA, to: 0.6 mA}"
_RUNS_PER_SEARCH = 2000
_SHORTEST = 1e-4  # of a range, over its values. The slopes along a shorter one would be noise


class AxisOrEnds(Axis):
    def describe(self) -> str:
        return f"`{{from, to}}` or {super().describe()}"

    def json_schema(self) -> dict[str, Any]:
        schema = super().json_schema()
        del schema["anyOf"][-1]["oneOf"]
        return schema


class Branches(AnalysisSection):
    place = 27
    summary = "Follows every rest and orbit along the one axis that has only two ends"
    takes_one = True

    current_mA: Annotated[tuple[float, ...], AxisOrEnds(CURRENT)] = key(
        "The current through oscillator 1", alias="current", default="0 mA", example=_EXAMPLE
    )
    separation_nm: Annotated[tuple[float, ...], AxisOrEnds(SEPARATION)] = separations()

    _along: str = PrivateAttr(default="")

    @property
    def along(self) -> str:
        """The column of the axis that is followed."""
        return self._along

    @property
    def ends(self) -> list[float]:
        return self.box()[self.along]

    def held(self) -> dict[str, list[float]]:
        """The other axes."""
        return {name: values for name, values in self.box().items() if name != self.along}

    def facts(self) -> dict[str, str]:
        return {"Branches along": f"{label(self.along)}, from {self.ends[0]:g} to {self.ends[1]:g}"}

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        searches = len(connections) * len(self.current_mA) * len(self.separation_nm) // 2
        return _RUNS_PER_SEARCH * max(searches, 1)

    @model_validator(mode="wrap")
    @classmethod
    def _read_ends(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given := {} if given == "" else given, dict):
            return validate(given)
        spans = {
            name: {end: each for end, each in value.items() if end != "scale"} | {"points": 2}
            for name, value in given.items()
            if isinstance(value, dict) and not value.keys() & {"step", "points"}
        }
        faults = _span_faults(list(spans)) + [
            Fault((name, "scale"), "the steps along a branch choose themselves. Remove this.")
            for name in spans
            if "scale" in given[name]
        ]
        try:
            section = validate(given | spans)
        except ValidationError as error:
            raise Faults(faults + faults_of(error)) from None
        if faults:
            raise Faults(faults)
        (name,) = spans
        found = with_key(name)
        assert found
        section._along = found[0].column(found[1])
        low, high = section.ends[0], section.ends[-1]
        if high - low <= _SHORTEST * max(abs(low), abs(high)):
            cause = "equal" if low == high else "within 0.01 % of each other"
            raise Faults([Fault((name,), f"its two ends are {cause}. Give a wider range.")])
        return section

    @model_serializer(mode="wrap")
    def _write_swept(self, write: SerializerFunctionWrapHandler) -> dict[str, Any]:
        written, found = super()._write_swept(write), with_column(self.along)
        assert found
        name = self.along if self.along in written else f"{found[0].key}{found[1] or ''}"
        return written | {name: dict(zip(("from", "to"), written[name], strict=True))}


def _span_faults(names: list[str]) -> list[Fault]:
    if not names:
        remedy = f"Give one axis only its two ends, like `current: {_EXAMPLE}`."
        return [Fault((), f"there is no axis to follow. {remedy}")]
    remedy = "Give this one `step` or `points`, or a list."
    cause = f"only one axis can be followed, and `{names[0]}` has only two ends too."
    return [Fault((name,), f"{cause} {remedy}") for name in names[1:]]
