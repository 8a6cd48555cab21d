"""The keys of `current_sweep`."""

from stnolib.analyses.shared.sweep_sections import AlongCurrent


class CurrentSweep(AlongCurrent):
    """Each polarity is swept from zero to its end of the axis, and back."""

    place = 30
    summary = "Frequency against current, on every branch"
