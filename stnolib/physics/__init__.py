"""Pure formulas: scales, dipolar coupling and one oscillator."""

from stnolib.physics.device import SIGN, Array, Device

__all__ = ["SIGN", "Array", "Device"]
