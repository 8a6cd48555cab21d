"""cmtj, one run at a time. The setting is the step, in reduced time."""

import cmtj
import numpy as np
from scipy.constants import e, hbar, mu_0

from peers.problem import Problem, Solver
from stnolib.model import Array

SETTINGS = tuple(float(f"{0.05 * 1.25**n:.2g}") for n in range(19, -8, -1))  # 3.5 to 0.01
LAYERS = ("first", "second")


def _diagonal(xx: float, yy: float, zz: float) -> list[cmtj.CVector]:
    return [cmtj.CVector(xx, 0, 0), cmtj.CVector(0, yy, 0), cmtj.CVector(0, 0, zz)]


def junction(problem: Problem, current_mA: float) -> cmtj.Junction:
    """The magnets at their start, as LAYERS. For noise, give each a temperature driver."""
    constants = cmtj.constants.PhysicalConstants
    constants.set_gyromagnetic_ratio(problem["gyromagnetic_ratio"] * mu_0)
    constants.set_magnetic_permeability(mu_0)
    constants.set_TtoAm(1 / mu_0)
    constants.set_elementary_charge(e)
    constants.set_hbar(hbar)
    layers, magnetization = [], 1e3 * problem["magnetization"]
    for name, magnet, start in zip(LAYERS, problem.magnets, problem.start, strict=False):
        # Its field-like torque stands in the equation after that is solved for dm/dt.
        mixed = 1 - magnet.alpha * magnet.field_like
        layer = cmtj.Layer.createSTTLayer(
            name,
            mag=cmtj.CVector(*start),
            anis=cmtj.CVector(0, 0, 1),
            Ms=problem.tesla,
            thickness=problem["thickness"] * 1e-9,
            cellSurface=problem.area_m2,
            # It has one anisotropy axis, so that along x goes with the shape.
            demagTensor=_diagonal(*magnet.factors - [magnet.anisotropy[0], 0, 0]),
            damping=magnet.alpha,
            SlonczewskiSpacerLayerParameter=magnet.asymmetry,
            beta=(magnet.alpha + magnet.field_like) / mixed,
            spinPolarisation=magnet.polarization * mixed,
        )
        layer.setReferenceLayer(cmtj.CVector(*magnet.polarizer))
        layer.setTopDipoleTensor(_diagonal(*problem.tensor))
        layer.setBottomDipoleTensor(_diagonal(*problem.tensor))
        if energy := magnet.anisotropy[2] * problem.tesla * magnetization / 2:
            layer.setAnisotropyDriver(cmtj.constantDriver(energy))
        if magnet.field.any():
            layer.setExternalFieldDriver(cmtj.AxialDriver(*magnet.field * magnetization))
        layers.append(layer)
    stack = cmtj.Junction(layers)
    # Its torque is −2 times the paper's.
    per_mA = 1e-3 / problem.area_m2 * problem.torque_factor / -2
    driver = cmtj.constantDriver(per_mA * current_mA)
    if problem["ac_current"]:
        amplitude, hertz = per_mA * problem["ac_current"], 1e9 * problem["frequency"]
        driver = cmtj.sineDriver(per_mA * current_mA, amplitude, hertz, np.pi / 2)
    stack.setLayerCurrentDriver("all", driver)
    return stack


def advance(
    stack: cmtj.Junction, problem: Problem, duration: float, step: float, sampling: float
) -> Array:
    """Run on for a reduced time. Return m, of shape (samples, magnets, 3), with both ends.

    Each call sets the clock of a source back to 0.
    """
    names = LAYERS[: len(problem.magnets)]

    def now() -> list[list[float]]:
        return [stack.getLayerMagnetisation(name).tolist() for name in names]

    steps, first = round(duration / step), now()
    seconds = duration / steps * 1e-9 / problem.rate_per_ns
    every = max(round(sampling / step), 1)
    # Its RK4 freezes a partner during a step, and so is only of first order in the coupling.
    mode = cmtj.RK4 if len(names) == 1 else cmtj.Heun
    stack.clearLog()
    stack.runSimulation((steps + 0.5) * seconds, seconds, (every + 0.5) * seconds, solverMode=mode)
    log = stack.getLog()
    logged = np.array([[log[f"{name}_m{axis}"] for axis in "xyz"] for name in names])
    return np.concatenate([[first], np.moveaxis(logged, -1, 0), [now()]])


def prepare(problem: Problem, step: float) -> Solver:
    """Heun's method for a pair and RK4 for one magnet. It has no load to put a pair behind."""
    half = problem.duration / 2
    sampling = problem.sampling or half
    every = max(round(sampling / step), 1)
    samples = round(half / (every * step))
    step = half / (samples * every)

    def one(current_mA: float) -> Array:
        # It logs after the first step and then at even times, so one more step ends on a sample.
        m = advance(junction(problem, current_mA), problem, 2 * half + step, step, every * step)
        return problem.velocities(m[1 + samples : -1])

    return lambda current: np.array([one(value) for value in current.tolist()])
