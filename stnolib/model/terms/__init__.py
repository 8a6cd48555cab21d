"""A term is one file in this folder: one contribution to a magnet's field or torque.

It declares its parameters, and has `numbers` and at least one of the other two functions:

    numbers(device)   its coefficients by name; `device.rate` turns a field in tesla into one
    field(m, c)       its effective field at the unit vector m; c holds all coefficients
    torque(m, c)      the vector s of a torque m × (m × s)

Beside the coefficients, `c.current` is the magnet's present current in mA, and `c.wave` the cosine
of the source's phase. `field` and `torque` use only + − * / and `np.sqrt`, so that they run on
NumPy arrays and in the kernel alike. A coefficient that is zero costs a run nothing.
"""

import pkgutil
from importlib import import_module

TERMS = [import_module(f"{__name__}.{file.name}") for file in pkgutil.iter_modules(__path__)]
