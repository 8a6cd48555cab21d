"""From a structure to machine code, through LLVM. It takes about a second, and only once."""

import json
from functools import cache
from typing import Any, NamedTuple

from llvmlite import binding

from stnolib.engine.cache import kept, target_cpu
from stnolib.engine.kernel import Structure, build
from stnolib.support.fingerprint import digest, module_digest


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

    name = digest([repr(structure), *map(module_digest, (__name__, structure.observer.__module__))])
    rows, _, code = kept(f"kernel-{name}", make).partition(b"\0")
    return Kernel(*loaded(code), *json.loads(rows))
