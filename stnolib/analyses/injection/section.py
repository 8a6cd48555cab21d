"""The keys of `injection`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from stnolib.grids.boxes import size_of
from stnolib.model import PARAMETERS, Parameter
from stnolib.model.parameters import with_key
from stnolib.model.terms.microwave import amplitudes
from stnolib.study import Study
from stnolib.study.analysis import AnalysisSection, separations
from stnolib.study.axes import Axis, CurrentAxis, SeparationAxis
from stnolib.study.faults import Fault
from stnolib.study.parameters import quantity_of
from stnolib.study.quantities import Count
from stnolib.study.section import key
from stnolib.study.values import ValueType, one_or_list, read_each

RUNS_PER_SEARCH = 300
_ORDER = Count(1, 16)
FREQUENCY = replace(quantity_of(PARAMETERS["frequency"]), low=1e-3)


@dataclass(frozen=True)
class Orders(ValueType):
    def read(self, value: object) -> tuple[int, ...]:
        # YAML reads `[1,2]` as one item.
        items = read_each(value, lambda item: str(item).split(","))
        return tuple(sorted(set(read_each([n for item in items for n in item], _ORDER.read))))

    def describe(self) -> str:
        return f"one or a list; each {_ORDER.describe()}"

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": one_or_list(_ORDER.json_schema())}


class Injection(AnalysisSection):
    place = 165
    summary = "The frequencies at which a microwave source locks the device"
    takes_one = True

    current_mA: CurrentAxis = key("Direct currents", alias="current", example="-0.5 mA")
    separation_nm: SeparationAxis = separations()
    ac_current_mA: Annotated[tuple[float, ...], Axis(quantity_of(PARAMETERS["ac_current"]))] = key(
        "Amplitudes of the current that the source adds to each oscillator's",
        alias="ac_current",
        default="0 mA",
    )
    ac_field_mT: Annotated[tuple[float, ...], Axis(quantity_of(PARAMETERS["ac_field"]))] = key(
        "Amplitudes of its field; ac_field_polar and ac_field_azimuth point it, by default along x",
        alias="ac_field",
        default="0 mT",
        example="[0.5 mT, 2 mT]",
    )
    orders: Annotated[tuple[int, ...], Orders()] = key(
        "At order n, one precession takes n periods of the source", default=["1"]
    )
    frequency_GHz: Annotated[tuple[float, ...] | None, Axis(FREQUENCY)] = key(
        "The source's frequencies in a sweep up and down; the ranges are found without it",
        alias="frequency",
        default=None,
        example="{from: 6.5 GHz, to: 10 GHz, points: 71}",
    )

    @classmethod
    def swept_by(cls, name: object) -> tuple[Parameter, int | None] | None:
        """Also the source's direction, and what it gives to one oscillator."""
        found = (
            with_key(name) if isinstance(name, str) and name not in cls.fields_by_key() else None
        )
        return found if found and found[0].place == "source" else super().swept_by(name)

    def box(self) -> dict[str, list[float]]:
        own = {"ac_current_mA": list(self.ac_current_mA), "ac_field_mT": list(self.ac_field_mT)}
        return super().box() | own

    def faults_in(self, study: Study) -> list[Fault]:
        box = self.box()
        if faults := study.physics().at(ac_field_mT=max(self.ac_field_mT)).faults():
            return [Fault((name,), message) for name, message in faults]
        if any(max(box[column]) for column in amplitudes(box)):
            return []
        message = "the source has no amplitude. Give `ac_current`, `ac_field` or both, above 0."
        is_field = (
            "ac_field_mT" in self.model_fields_set and "ac_current_mA" not in self.model_fields_set
        )
        return [Fault(("ac_field" if is_field else "ac_current",), message)]

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        each = RUNS_PER_SEARCH * len(self.orders) + 2 * len(self.frequency_GHz or ())
        return each * len(connections) * size_of(self.box()) // size_of(self.swept)
