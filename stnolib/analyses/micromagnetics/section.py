"""The same device in OOMMF, beside the model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from stnolib.analyses.micromagnetics.refusals import device_faults, mesh_faults
from stnolib.study.analysis import AnalysisSection, separations
from stnolib.study.axes import Axis, CurrentAxis
from stnolib.study.faults import Fault
from stnolib.study.quantities import SEPARATION, Quantity
from stnolib.study.section import key

if TYPE_CHECKING:
    from stnolib.study import Study


class Micromagnetics(AnalysisSection):
    place = 195
    summary = "Runs OOMMF on the same device, and tells whether the model describes it"
    takes_one = True

    current_mA: CurrentAxis = key(
        "Currents through oscillator 1", alias="current", example="[-0.2 mA, -0.6 mA]"
    )
    separation_nm: Annotated[tuple[float, ...], Axis(SEPARATION)] = separations()
    cell_nm: Annotated[float | None, Quantity("a length", "nm", "3 nm", 0.1, 1000)] = key(
        "The width of a cell; by default it follows from the exchange length",
        alias="cell",
        default=None,
        example="3 nm",
    )
    longest_ns: Annotated[float | None, Quantity("a time", "ns", "50 ns", 0.01, 1e5)] = key(
        "A run that is not steady by then is unresolved; by default 120 damping times",
        alias="longest_run",
        default=None,
        example="50 ns",
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return 2 * len(connections) * len(self.current_mA) * len(self.separation_nm)

    def faults_in(self, study: "Study") -> list[Fault]:
        device = study.physics()
        return device_faults(device, study.connections) or mesh_faults(
            device, self.cell_nm, self.gaps_nm(study)
        )
