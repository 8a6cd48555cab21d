"""The keys of `current_sweep`."""

from stnolib.analyses.shared.sweep_sections import Sweep
from stnolib.study.analysis import separations
from stnolib.study.axes import SeparationAxis


class CurrentSweep(Sweep):
    """Each polarity is swept from zero to its end of the axis, and back."""

    place = 30
    summary = "Frequency against current, on every branch"
    takes_one = True

    separation_nm: SeparationAxis = separations()
