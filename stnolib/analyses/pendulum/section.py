"""The keys of `pendulum`. Those of the source are the same as in `injection`."""

from collections.abc import Sequence
from typing import Annotated

from stnolib.analyses.injection.section import FREQUENCY, Injection
from stnolib.grids.boxes import size_of
from stnolib.model import PARAMETERS
from stnolib.model.terms.microwave import amplitudes
from stnolib.study import Study
from stnolib.study.axes import Axis
from stnolib.study.faults import Fault
from stnolib.study.parameters import quantity_of
from stnolib.study.section import key


class Pendulum(Injection):
    place = 167
    summary = "A pair, or one oscillator and a source, as a pendulum: pull, damping and ringing"

    ac_field_mT: Annotated[tuple[float, ...], Axis(quantity_of(PARAMETERS["ac_field"]))] = key(
        "Amplitudes of its field. Only a lone oscillator takes a source",
        alias="ac_field",
        default="0 mT",
    )
    frequency_GHz: Annotated[tuple[float, ...] | None, Axis(FREQUENCY)] = key(
        "The source's frequencies; by default the order times the free frequency",
        alias="frequency",
        default=None,
        example="8.5 GHz",
    )

    def faults_in(self, study: Study) -> list[Fault]:
        count, box = study.physics().count, self.box()
        if count == 1:
            return super().faults_in(study)
        if count > 2:
            cause = f"a pendulum has one phase difference, and {count} layers have {count - 1}"
            return [Fault((), f"{cause}. Remove this section, or keep two layers.")]
        given = [c.rpartition("_")[0] for c in amplitudes(box) if max(box[c])]
        given += ["orders"] * (self.orders != (1,)) + ["frequency"] * bool(self.frequency_GHz)
        cause = "a pair's pendulum has no source. Remove this; `injection` drives a pair."
        return [Fault((name,), cause) for name in given]

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return 20 * len(self.orders) * len(connections) * size_of(self.box()) // size_of(self.swept)
