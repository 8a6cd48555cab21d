"""Any two-dimensional auto-oscillator as a pendulum, by averaging over its conservative orbits."""

from stnolib.theory.averaging.coupled import CoupledOscillators
from stnolib.theory.averaging.oscillator import AutoOscillator

__all__ = ["AutoOscillator", "CoupledOscillators"]
