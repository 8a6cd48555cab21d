"""The kernel: a block of steps for LANES runs at once, built anew for each structure."""

from typing import NamedTuple

import numpy as np
from llvmlite import ir

from stnolib.engine import circular
from stnolib.engine.lanes import Lanes
from stnolib.engine.layout import BLOCK
from stnolib.engine.noise import random_vector
from stnolib.engine.observers import Observer
from stnolib.engine.simd import SIGNATURE, loop, where
from stnolib.engine.steppers import Adaptive, Stepper, Turning
from stnolib.model.equations import EQUATIONS, llgs
from stnolib.model.vectors import ZERO, plus

RAMP_STEPS = 16 * BLOCK
LARGEST_KICK = 0.002  # of the noise: its variance


class Structure(NamedTuple):
    """All that a kernel's code depends on. The values of `numbers` differ from lane to lane."""

    model: str
    connection: str  # empty for ideal sources, which differ only in their numbers
    magnets: int | None  # None for an array
    numbers: tuple[str, ...]
    constants: tuple[tuple[str, float], ...]  # those that are 0 or 1, and so cost nothing
    is_turning: bool  # whether the turning stepper serves
    tracks_axes: bool
    observer: type[Observer]
    is_steady: bool  # a fixed step, and no ramp
    is_single: bool  # a step's arithmetic is in single precision


def build(structure: Structure) -> tuple[ir.Module, list[str], list[str]]:
    """The function `block`, and the names of the shared rows and of each magnet's."""
    module = ir.Module()
    function = ir.Function(module, SIGNATURE, "block")
    for pointer in function.args[:3]:
        pointer.add_attribute("noalias")
    lanes = Lanes(
        function,
        structure.magnets,
        structure.numbers,
        dict(structure.constants),
        structure.is_single,
    )
    kind = Turning if structure.is_turning else Adaptive
    stepper = kind(lanes, EQUATIONS[structure.model], structure.connection, structure.is_steady)
    observer = structure.observer(lanes, structure.tracks_axes)
    _align_stack(lanes.builder)
    _prepare(stepper, structure.numbers)
    if structure.is_single:  # Near a pole they would become subnormal, which is slow.
        for magnet in lanes:
            m = (magnet.unrounded(f"m_{axis}") for axis in "xyz")
            magnet.store("m", tuple(where(abs(part) < 1e-12, 0.0, part) for part in m))
    observer.begin()
    with loop(lanes.builder, lanes.steps) as lanes.step_number:
        _step(stepper, observer)
    observer.finish()
    lanes.builder.ret_void()
    return module, lanes.shared_names, lanes.own_names


def _align_stack(builder: ir.IRBuilder) -> None:
    """Keep spilled registers within cache lines. LLVM does so only for a local that asks for it."""
    local = builder.alloca(ir.DoubleType())
    local.align = 64
    # No instruction, but a use that keeps the local.
    builder.asm(ir.FunctionType(ir.VoidType(), [local.type]), "", "r", [local], True)


def _prepare(stepper: Stepper, numbers: tuple[str, ...]) -> None:
    """Set the coefficients for the middle of the next block, and its pace."""
    lanes, shared = stepper.lanes, stepper.lanes.shared
    if stepper.is_steady:  # There is no ramp.
        lanes.present = "to"
    else:
        duration, time = shared["ramp_time"], shared["time"]
        least_pace = where(time < duration, RAMP_STEPS / duration, 0.0)
        middle = time + BLOCK / 2 / np.maximum(stepper.density(), shared["fineness"] * least_pace)
        s = lanes.rounded(where(middle < duration, middle / duration, 1.0))
        still_to_go = 1 - where(shared["is_smooth"] > 0, s**3 * (10 + s * (6 * s - 15)), s)
    derived = {}
    for magnet in lanes:
        for name in () if stepper.is_steady else numbers:
            end = magnet[f"to {name}"]
            magnet[f"c {name}"] = end + still_to_go * (magnet[f"from {name}"] - end)
        derived = stepper.equation.derived(magnet.c)
        for name, value in derived.items():
            magnet[f"{lanes.present} {name}"] = value
    lanes.coefficients += derived
    if not stepper.is_steady:
        stepper.prepare(least_pace + lanes.total(lambda magnet: magnet.c.noise) / LARGEST_KICK)


def _step(stepper: Stepper, observer: Observer) -> None:
    """A noiseless step, and then the kick that the thermal field gives over that time.

    The kick is tangent to the sphere and isotropic, so scaling back to unit length supplies the
    drift of the Stratonovich equation. Kicks and steps alternate, which is Strang's splitting.
    """
    lanes, shared = stepper.lanes, stepper.lanes.shared
    stepper.step()
    for magnet in lanes:
        m = magnet.held["after"]
        if "noise" not in lanes.constants:
            field = random_vector(shared, np.sqrt(magnet.c.noise * stepper.elapsed))
            m = stepper.normalized(plus(m, llgs(m, field, ZERO, magnet.c.alpha)))
        if observer.waits_for_others:  # A lane that waits must not change, even by rounding.
            m = tuple(
                where(stepper.elapsed > 0, *both)
                for both in zip(m, magnet.vector("m"), strict=True)
            )
        magnet.store("m", m)
    observer.observe(stepper)
    if not stepper.is_steady:
        # The last step's length has been rounded, but it must arrive.
        arrived = shared["time"] + stepper.elapsed
        shared["time"] = where(stepper.elapsed < stepper.left(), arrived, shared["end"])
    if "omega" not in lanes.constants:
        advanced = shared["source_phase"] + lanes.first.c.omega * stepper.elapsed
        shared["source_phase"] = circular.wrapped(advanced)
