"""How kernels are compiled, and where the machine code is kept."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher

from stnolib.fingerprint import code_digest, digest

Function = TypeVar("Function", bound=Callable[..., Any])

# numpy's error model drops the test for a zero divisor, which would stop vectorization.
_INTERNAL: dict[str, Any] = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


class _Inlined(CPUDispatcher):
    """Called from Python, as `simd` does, it is the plain function."""

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


def inline(function: Function) -> Function:
    """A formula for `simd` or for a lane loop. A loop may reorder it, and cannot test for NaN.

    Inlining lets the loop vectorize. It also leaves one copy of the machine code: otherwise a
    process that has just compiled and one that loads the cache run copies that round differently.
    """
    options = {"nopython": True, "fastmath": True, "forceinline": True} | _INTERNAL
    return cast(Function, _Inlined(function, targetoptions=options))


def strict(function: Function) -> Function:
    """Scalar code with IEEE arithmetic."""
    return numba.njit(**_INTERNAL)(function)


class _ForgivingCache(FunctionCache):
    """The cache only saves time, so neither a damaged entry nor a full disk stops a run."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except (OSError, EOFError, UnpicklingError):
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError, EOFError, UnpicklingError):
            super().save_overload(*arguments)


def entry_point(function: Function) -> Function:
    """A kernel that Python calls, cached on disk together with all that it calls."""
    kernel: Any = numba.njit(error_model="numpy")(function)
    if folder := cache_folder():
        config: Any = numba.config
        # numba reads the folder once, here; the user's own kernels keep theirs.
        previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            kernel._cache = _ForgivingCache(function)
        finally:
            config.CACHE_DIR = previous
    return kernel


@cache
def cache_folder() -> Path | None:
    """A writable folder for this code on this kind of CPU.

    numba misses a change to a callee in another file, and unlike CPUs that share one folder can
    overwrite each other's entries. So both go into the folder's name.
    """
    config: Any = numba.config
    cpu = [config.CPU_NAME, config.CPU_FEATURES, binding.get_host_cpu_name()]
    cpu.append(binding.get_host_cpu_features().flatten())
    name = digest([code_digest("dynamics", "model"), cpu, numba.__version__])
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in filter(
        os.path.isabs, [config.CACHE_DIR and str(Path(config.CACHE_DIR).absolute()), home]
    ):
        folder = Path(base, "stnolib", name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
