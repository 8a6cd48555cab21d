"""The kinds of oscillator. Each file here holds one subclass of `Kind`."""

import pkgutil
from importlib import import_module

from stnolib.model.kind import Kind

for _file in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_file.name}")

KINDS: dict[str, Kind] = {kind.name: kind() for kind in Kind.__subclasses__()}
