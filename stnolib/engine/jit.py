"""numba compiles the scalar code that feeds the kernels and judges their runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pickle import UnpicklingError
from typing import Any, TypeVar

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache, _CacheLocator
from numba.extending import intrinsic

from stnolib.engine.cache import cache_folder
from stnolib.engine.simd import SIGNATURE
from stnolib.support.fingerprint import module_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing here allocates, and counting references would cost more than the work itself.
_OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


@contextmanager
def _own_settings() -> Iterator[None]:
    """Sets aside two of the user's settings, which still hold for the user's own functions.

    Python alone cannot call a kernel, and any other locator would load stale code.
    """
    settings, ours = vars(numba.config), {"DISABLE_JIT": 0, "CACHE_LOCATOR_CLASSES": ""}
    theirs = {name: settings.get(name) for name in ours}
    settings.update(ours)
    try:
        yield
    finally:
        settings.update(theirs)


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
    with _own_settings():
        return numba.njit(**_OPTIONS | {"no_cpython_wrapper": True})(function)


class _ByDigest(_CacheLocator):
    """Finds a function by its code and that of all it imports, wherever the files lie.

    numba's own locators go by one file's path, and miss a change to a callee in another.
    """

    def __init__(self, module: str, file: str) -> None:
        self._py_file = file  # numba names it in a warning
        self._path = f"{cache_folder()}/{module_digest(module)}"

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_ByDigest":
        return cls(function.__module__, file)

    def get_cache_path(self) -> str:
        return self._path

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"


class _Entries(CompileResultCacheImpl):
    _locator_classes = [_ByDigest]  # noqa: RUF012


class _ForgivingCache(FunctionCache):
    """Neither a damaged entry nor a full disk stops a run."""

    _impl_class = _Entries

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
    with _own_settings():
        dispatcher: Any = numba.njit(**_OPTIONS)(function)
        if cache_folder():
            dispatcher._cache = _ForgivingCache(function)
    dispatcher.compile = _own_settings()(dispatcher.compile)
    return dispatcher
