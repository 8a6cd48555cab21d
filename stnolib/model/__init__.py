"""What is simulated: kinds of oscillator, couplings, source and circuit. Formulas only."""

from stnolib.model.circuit import SIGN
from stnolib.model.device import Device
from stnolib.model.kinds import KINDS
from stnolib.model.parameters import PARAMETERS, Parameter
from stnolib.model.vectors import Array

__all__ = ["KINDS", "PARAMETERS", "SIGN", "Array", "Device", "Parameter"]
