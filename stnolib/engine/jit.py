"""numba compiles the scalar code that feeds the kernels and judges their runs."""

from collections.abc import Callable
from contextlib import suppress
from pickle import UnpicklingError
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

from stnolib.engine.cache import cache_folder
from stnolib.engine.simd import SIGNATURE
from stnolib.fingerprint import module_digest

Function = TypeVar("Function", bound=Callable[..., Any])


def _take_steps(typing: Any, call: Any, steps: Any) -> Any:
    """Run a kernel from numba. `call` is a `Memory.call`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, *values = (builder.extract_value(arguments[0], n) for n in range(6))
        values[:3] = (builder.inttoptr(each, SIGNATURE.args[0]) for each in values[:3])
        builder.call(builder.inttoptr(address, SIGNATURE.as_pointer()), [*values, arguments[1]])
        return context.get_dummy_value()

    return numba.void(call, numba.int64), emit


take_steps: Any = intrinsic(_take_steps)


def strict(function: Function) -> Function:
    """Scalar code with IEEE arithmetic, which only other such code calls."""
    # Nothing here allocates, and counting references would cost more than the work itself.
    options: Any = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)(function)


class _ForgivingCache(FunctionCache):
    """Neither a damaged entry nor a full disk stops a run."""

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
    """Scalar code that Python calls, cached on disk together with all that it calls."""
    options: Any = {"no_cfunc_wrapper": True, "_nrt": False}
    dispatcher: Any = numba.njit(error_model="numpy", **options)(function)
    if folder := cache_folder():
        config: Any = numba.config
        # numba reads the folder once, here; the user's own functions keep theirs.
        # It misses a change to a callee in another file, so the folder's name does not.
        previous, config.CACHE_DIR = (
            config.CACHE_DIR,
            str(folder / module_digest(function.__module__)),
        )
        try:
            dispatcher._cache = _ForgivingCache(function)
        finally:
            config.CACHE_DIR = previous
    return dispatcher
