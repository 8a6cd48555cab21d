"""The keys of `locked_angle`."""

from stnolib.analyses.shared.sweep_sections import Sweep


class LockedAngle(Sweep):
    """The locked state wherever it exists, however it is reached."""

    place = 50
    summary = "The locked angle and the summed output power"
