"""Compiling: LLVM for the kernels, and numba for the scalar code that feeds and judges them."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pickle import UnpicklingError
from typing import Any, NamedTuple, TypeVar

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

from stnolib.engine.cache import cache_folder, kept, target_cpu
from stnolib.engine.kernel import SIGNATURE, Structure, build
from stnolib.fingerprint import digest, module_digest

Function = TypeVar("Function", bound=Callable[..., Any])


class Kernel(NamedTuple):
    address: int
    owner: Any
    shared_rows: list[str]
    own_rows: list[str]


def _machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    binding.initialize_native_asmparser()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(*target_cpu(), opt=2, jit=True)


def machine_code(module: Any) -> bytes:
    machine, parsed = _machine(), binding.parse_assembly(str(module))
    parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(parsed, passes)
    return bytes(machine.emit_object(parsed))


def loaded(code: bytes) -> tuple[int, Any]:
    """The address of the function `block`, which lives as long as the second value does."""
    owner = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
    owner.add_object_file(binding.ObjectFileRef.from_data(code))
    owner.finalize_object()
    return owner.get_function_address("block"), owner


@cache
def compiled(structure: Structure) -> Kernel:
    def make() -> bytes:
        module, *rows = build(structure)
        return json.dumps(rows).encode() + b"\0" + machine_code(module)

    name = digest([repr(structure), module_digest(structure.observer.__module__)])
    rows, _, code = kept(f"kernel-{name}", make).partition(b"\0")
    return Kernel(*loaded(code), *json.loads(rows))


@intrinsic
def take_steps(typing: Any, call: Any, steps: Any) -> Any:
    """Run a kernel from numba. `call` is a `Memory.call`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, *values = (builder.extract_value(arguments[0], n) for n in range(6))
        values[:3] = (builder.inttoptr(each, SIGNATURE.args[0]) for each in values[:3])
        builder.call(builder.inttoptr(address, SIGNATURE.as_pointer()), [*values, arguments[1]])
        return context.get_dummy_value()

    return numba.void(call, numba.int64), emit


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
        previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            dispatcher._cache = _ForgivingCache(function)
        finally:
            config.CACHE_DIR = previous
    return dispatcher
