"""Pure formulas: scales, dipolar coupling and one oscillator."""

from stnolib.model.device import SIGN, Array, Device

__all__ = ["SIGN", "Array", "Device"]
