"""The kernel: a block of steps for a run in each lane, built anew for each structure."""

from typing import NamedTuple

import numpy as np
from llvmlite import ir

from stnolib.engine import circular
from stnolib.engine.lanes import Lanes
from stnolib.engine.layout import BLOCK
from stnolib.engine.noise import random_vector
from stnolib.engine.observers import Observer
from stnolib.engine.simd import SIGNATURE, loop, where
from stnolib.engine.steppers import Adaptive, CoRotating, Planar, Stepper
from stnolib.model.equations import Equations
from stnolib.model.vectors import plus

RAMP_STEPS = 16 * BLOCK
LARGEST_KICK = 0.002  # of the noise: its variance


class Structure(NamedTuple):
    """All that a kernel's code depends on. The `coefficients` differ from lane to lane."""

    equations: Equations
    oscillators: int | None  # None for an array
    coefficients: tuple[str, ...]
    constants: tuple[tuple[str, float], ...]  # those that are 0 or 1, and so cost nothing
    links: tuple[tuple[str, bool], ...]  # an array's couplings, and whether each is not all zero
    is_corotating: bool  # whether the co-rotating stepper serves
    tracks_axes: bool
    observer: type[Observer]
    is_steady: bool  # a fixed step, and no ramp
    is_single_precision: bool  # a step's arithmetic is in single precision
    banks: int = 1  # of lanes: two only for up to two oscillators in single precision


def build(structure: Structure) -> tuple[ir.Module, list[str], list[str]]:
    """The function `block`, and the names of the shared rows and of each oscillator's."""
    module = ir.Module()
    function = ir.Function(module, SIGNATURE, "block")
    for pointer in function.args[:3]:
        pointer.add_attribute("noalias")
    lanes = Lanes(
        function,
        structure.oscillators,
        structure.coefficients,
        dict(structure.constants),
        dict(structure.links),
        structure.is_single_precision,
        structure.banks,
    )
    corotating = Planar if structure.equations.kind.surface.is_flat else CoRotating
    method = corotating if structure.is_corotating else Adaptive
    stepper = method(lanes, structure.equations, structure.is_steady)
    observer = structure.observer(lanes, structure.equations, structure.tracks_axes)
    _align_stack(lanes.builder)
    _prepare(stepper, structure.coefficients)
    if structure.is_single_precision:  # Near a pole they would become subnormal, which is slow.
        for oscillator in lanes:
            m = (oscillator.unrounded(f"m_{axis}") for axis in "xyz")
            oscillator.store("m", tuple(where(abs(part) < 1e-12, 0.0, part) for part in m))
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


def _prepare(stepper: Stepper, coefficients: tuple[str, ...]) -> None:
    """Set the coefficients for the middle of the next block, and its pace."""
    lanes, shared = stepper.lanes, stepper.lanes.shared
    if stepper.is_steady:  # There is no ramp.
        lanes.present = "to"
    else:
        duration, time = shared["ramp_time"], shared["time"]
        least_pace = where(time < duration, RAMP_STEPS / duration, 0.0)
        middle = time + BLOCK / 2 / np.maximum(stepper.density(), shared["refinement"] * least_pace)
        s = lanes.rounded(where(middle < duration, middle / duration, 1.0))
        still_to_go = 1 - where(shared["is_smooth"] > 0, s**3 * (10 + s * (6 * s - 15)), s)
    derived = {}
    for oscillator in lanes:
        for name in () if stepper.is_steady else coefficients:
            end = oscillator[f"to {name}"]
            oscillator[f"c {name}"] = end + still_to_go * (oscillator[f"from {name}"] - end)
        derived = stepper.kind.derived(oscillator.c)
        for name, value in derived.items():
            oscillator[f"{lanes.present} {name}"] = value
    lanes.coefficients += derived
    if not stepper.is_steady:
        stepper.prepare(
            least_pace + lanes.total(lambda oscillator: oscillator.c.noise) / LARGEST_KICK
        )


def _step(stepper: Stepper, observer: Observer) -> None:
    """A noiseless step, and then the kick that the thermal force gives over that time.

    On a sphere the kick is tangent and isotropic, so going back to the surface supplies the drift
    of the Stratonovich equation. Kicks and steps alternate, which is Strang's splitting.
    """
    lanes, shared = stepper.lanes, stepper.lanes.shared
    stepper.step()
    for oscillator in lanes:
        m = oscillator.held["after"]
        if "noise" not in lanes.constants:
            force = random_vector(shared, np.sqrt(oscillator.c.noise * stepper.elapsed))
            m = stepper.surface.corrected(plus(m, stepper.kind.kick(m, oscillator.c, force)))
        if observer.waits_for_others:  # A lane that waits must not change, even by rounding.
            m = tuple(
                where(stepper.elapsed > 0, *both)
                for both in zip(m, oscillator.vector("m"), strict=True)
            )
        oscillator.store("m", m)
    observer.observe(stepper)
    if not stepper.is_steady:
        # The last step's length has been rounded, but it must arrive.
        arrived = shared["time"] + stepper.elapsed
        shared["time"] = where(stepper.elapsed < stepper.left(), arrived, shared["end"])
    if "omega" not in lanes.constants:
        advanced = shared["source_phase"] + lanes.first.c.omega * stepper.elapsed
        shared["source_phase"] = circular.wrapped(advanced)
