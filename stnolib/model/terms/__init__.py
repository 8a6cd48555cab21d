"""A term is one file in this folder: one contribution to a macrospin's field or torque.

It has `KEYS`, those of the parameters that it declares, and `coefficients`, and one or both of the
other two functions:

    coefficients(device)   by name; `device.magnets.rate` turns a field in tesla into one
    field(m, c)            its effective field at the unit vector m
    torque(m, c)           the vector s of a torque m × (m × s)

`model/kind.py` says what `c` holds, and which arithmetic `field` and `torque` may use.
"""

import pkgutil
from importlib import import_module

TERMS = [import_module(f"{__name__}.{file.name}") for file in pkgutil.iter_modules(__path__)]
