"""What is simulated: parameters, magnets, terms, coupling, source and circuit. Formulas only."""

from stnolib.model.circuit import SIGN
from stnolib.model.device import Device
from stnolib.model.parameters import PARAMETERS, Parameter
from stnolib.model.vectors import Array

__all__ = ["PARAMETERS", "SIGN", "Array", "Device", "Parameter"]
