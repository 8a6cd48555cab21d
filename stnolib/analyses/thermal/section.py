"""One oscillator, a pair or a stack under thermal noise, with or without a microwave source."""

from collections.abc import Sequence
from typing import Annotated

from stnolib.model import Parameter
from stnolib.model.parameters import with_column, with_key
from stnolib.model.terms.microwave import amplitudes
from stnolib.study import Study
from stnolib.study.analysis import AnalysisSection, separations
from stnolib.study.axes import Axis, CurrentAxis, SeparationAxis
from stnolib.study.faults import Fault
from stnolib.study.quantities import TEMPERATURE, Count, Quantity
from stnolib.study.section import key

_DURATION = Quantity("a time", "ns", "500 ns", 1, 1e7)


class Thermal(AnalysisSection):
    place = 170
    summary = "Frequencies, phase slips and linewidths under thermal noise"
    takes_one = True

    temperature_K: Annotated[tuple[float, ...], Axis(TEMPERATURE)] = key(
        "Temperatures of the noise; the material's constants stay as given",
        alias="temperature",
        example="[30 K, 300 K]",
    )
    current_mA: CurrentAxis = key(
        "Currents through oscillator 1", alias="current", example="[-0.4 mA]"
    )
    separation_nm: SeparationAxis = separations()
    duration_ns: Annotated[float, _DURATION] = key(
        "The time measured in each run; it resolves lines down to 8/duration, so a vortex needs "
        "several µs",
        alias="duration",
        default="500 ns",
    )
    realizations: Annotated[int, Count(1, 4096)] = key(
        "Independent runs at each point; a multiple of 8 does best", default=32
    )

    order: Annotated[int | None, Count(1, 16)] = key(
        "Slips are counted against a source's frequency over this, or else over 1. The keys of a "
        "source are `frequency`, and `ac_current` or `ac_field` with its angles",
        default=None,
        example="2",
        in_template=False,
    )

    @classmethod
    def swept_by(cls, name: object) -> tuple[Parameter, int | None] | None:
        """A source's parameters are swept too."""
        found = with_key(name) if isinstance(name, str) else None
        return found if found and found[0].place == "source" else super().swept_by(name)

    def faults_in(self, study: Study) -> list[Fault]:
        box = self.swept
        named = (found for column in box if (found := with_column(column)))
        given = [f"{each.key}{number or ''}" for each, number in named if each.place == "source"]
        if not given:
            message = "there is no source. Add `frequency` and `ac_current` or `ac_field`."
            return [Fault(("order",), message)] * bool(self.order)
        if not any(max(box[column]) for column in amplitudes(box)):
            message = "the source has no amplitude. Give `ac_current`, `ac_field` or both, above 0."
        elif "frequency" not in given:
            message = "the source has no frequency. Add one, like `frequency: 8 GHz`."
        elif not min(box["frequency_GHz"]) > 0:
            return [Fault(("frequency",), "a source needs a frequency above 0 GHz.")]
        else:
            return []
        return [Fault((given[0],), message)]

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        points = len(self.temperature_K) * len(self.current_mA) * len(self.separation_nm)
        return 2 * len(connections) * points * self.realizations
