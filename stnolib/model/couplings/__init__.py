"""The couplings. Each file here holds one subclass of `Coupling`, and is named after it."""

import pkgutil
from importlib import import_module

from stnolib.model.coupling import Coupling

for _file in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_file.name}")

COUPLINGS: dict[str, Coupling] = {
    each.__module__.rpartition(".")[2]: each() for each in Coupling.__subclasses__()
}
LAWS = (*(law for each in COUPLINGS.values() for law in each.laws), "none")
