"""Constants of nature, in SI units."""

import math

MU0 = 4e-7 * math.pi
ELEMENTARY_CHARGE = 1.602176634e-19
HBAR = 1.054571817e-34
BOLTZMANN = 1.380649e-23
BOHR_MAGNETON = 9.2740100783e-24
