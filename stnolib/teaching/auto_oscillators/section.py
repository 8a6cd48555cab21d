"""Energy averaging, on the study's own oscillators and on a PMA oscillator."""

from collections.abc import Sequence
from typing import Annotated

from stnolib.study.analysis import AnalysisSection
from stnolib.study.axes import Axis, CurrentAxis
from stnolib.study.quantities import Quantity
from stnolib.study.section import Section, key

# A generous allowance for the orbits that one averaging follows, on all of a device's oscillators.
_RUNS_PER_DRIVE = 2000


class PmaOscillator(Section):
    damping: Annotated[float, Quantity("a number", "", "0.005", 1e-6, 0.1)] = key(
        "Gilbert's α", default=0.005
    )
    anisotropy: Annotated[float, Quantity("a number", "", "0.02", 1e-6, 100)] = key(
        "κ: the net perpendicular anisotropy field, over Ms", default=0.02
    )
    field: Annotated[float, Quantity("a number", "", "0.1", 0, 100)] = key(
        "h_z: the field along z, over Ms", default=0.1
    )
    skew: Annotated[float, Quantity("a number", "", "0.38", 0.01, 0.99)] = key(
        "λ: the torque goes as 1/(1 + λ m_x)", default=0.38
    )
    drive: Annotated[tuple[float, ...], Axis(Quantity("a number", "", "1.2", 0, 100))] = key(
        "Torques, as multiples of the threshold 2α(h_z + κ)/λ", default=1.2
    )


class AutoOscillatorsSection(AnalysisSection):
    place = 120
    summary = "Energy averaging, on a PERP and a PMA oscillator"
    needs_theory = True
    needs_pair = False

    current_mA: CurrentAxis = key(
        "Currents through each of the device's oscillators, taken alone",
        alias="current",
        example="[-0.3 mA, 0.2 mA]",
    )
    pma: PmaOscillator = key(
        "A perpendicular free layer with its polarizer along x, in reduced units", default={}
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return (len(self.current_mA) + len(self.pma.drive)) * _RUNS_PER_DRIVE
