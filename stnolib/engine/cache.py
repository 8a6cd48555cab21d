"""Where machine code is kept between processes. The cache only saves time."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba import config

from stnolib.support.fingerprint import digest, library_versions

_NUMBA: Any = config  # It has read the NUMBA_ variables, and any .numba_config.yaml.


@cache
def target_cpu() -> tuple[str, str]:
    """Its name and features: the host's, or those that numba is told to compile for."""
    name, features = _NUMBA.CPU_NAME or binding.get_host_cpu_name(), _NUMBA.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
        if not _NUMBA.ENABLE_AVX and "+avx" in features:
            features += ",-avx"  # Coming last, it also turns off all that builds on AVX.
    return name, features


@cache
def cache_folder() -> Path | None:
    """A writable folder for this kind of CPU. Unlike ones could overwrite each other's entries."""
    name = digest([target_cpu(), library_versions()])
    chosen = _NUMBA.CACHE_DIR
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in filter(os.path.isabs, [str(Path(chosen).absolute()) if chosen else "", home]):
        folder = Path(base, "stnolib", name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def kept(name: str, make: Callable[[], bytes]) -> bytes:
    """What `make` gives, from the cache if it is there and whole."""
    folder = cache_folder()
    if folder is None:
        return make()
    with suppress(OSError):
        stored = (folder / name).read_bytes()
        if sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    made = make()
    with suppress(OSError), tempfile.TemporaryDirectory(dir=folder) as scratch:
        draft = Path(scratch, name)
        draft.write_bytes(sha256(made).digest() + made)
        draft.replace(folder / name)
    return made
