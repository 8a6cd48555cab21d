"""The keys of `separation_sweep`."""

from stnolib.analyses.shared.sweep_sections import Sweep
from stnolib.study.axes import CurrentAxis, SeparationAxis
from stnolib.study.section import key


class SeparationSweep(Sweep):
    place = 40
    summary = "Frequency against separation, and the critical separations"
    along, held = "separation_nm", "current_mA"

    current_mA: CurrentAxis = key(
        "Currents through oscillator 1; a sweep for each", alias="current", example="[-0.4 mA]"
    )
    separation_nm: SeparationAxis = key(
        "Edge-to-edge distances; the critical ones are sought between the first and the last",
        alias="separation",
        example="{from: 5 nm, to: 60 nm, step: 0.5 nm}",
    )
