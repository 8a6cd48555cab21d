"""Any two-dimensional auto-oscillator as a pendulum, by averaging over its conservative orbits."""

from stnolib.teaching.averaging.coupled import CoupledOscillators
from stnolib.teaching.averaging.oscillator import AutoOscillator

__all__ = ["AutoOscillator", "CoupledOscillators"]
