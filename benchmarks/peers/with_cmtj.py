"""cmtj, one run at a time. The setting is the step, in reduced time."""

import math

import cmtj
import numpy as np

from peers.problem import Problem, Solver, azimuth_gained
from stnolib.model import SIGN, Array, Device
from stnolib.model.device import ELEMENTARY_CHARGE, GYROMAGNETIC_RATIO, HBAR, MU0

SETTINGS = (0.2, 0.14, 0.1, 0.08, 0.064, 0.05, 0.04, 0.032, 0.025, 0.02, 0.01)
LAYERS = ("first", "second")
SAMPLING = 2.0  # in reduced time: less than half a turn


def _diagonal(xx: float, yy: float, zz: float) -> list[cmtj.CVector]:
    return [cmtj.CVector(xx, 0, 0), cmtj.CVector(0, yy, 0), cmtj.CVector(0, 0, zz)]


def junction(
    device: Device, connection: str, current_mA: float, separation_nm: float
) -> cmtj.Junction:
    """The pair along +x, as the two LAYERS. For noise, give each a temperature driver."""
    constants = cmtj.constants.PhysicalConstants
    constants.set_gyromagnetic_ratio(GYROMAGNETIC_RATIO * MU0)
    constants.set_magnetic_permeability(MU0)
    constants.set_TtoAm(1 / MU0)
    constants.set_elementary_charge(ELEMENTARY_CHARGE)
    constants.set_hbar(HBAR)
    area, up = math.pi / 4 * (device.diameter_nm * 1e-9) ** 2, cmtj.CVector(0, 0, 1)
    coupling, layers = _diagonal(*device.tensor(separation_nm)), []
    for index, (polarization, asymmetry) in enumerate(device.oscillators):
        layer = cmtj.Layer.createSTTLayer(
            LAYERS[index],
            mag=cmtj.CVector(1, 0, 0),
            anis=up,
            Ms=device.field_unit_T,
            thickness=device.thickness_nm * 1e-9,
            cellSurface=area,
            demagTensor=_diagonal(0, 0, device.stiffness),
            damping=device.damping,
            SlonczewskiSpacerLayerParameter=asymmetry,
            beta=device.damping,
            spinPolarisation=polarization,
        )
        layer.setReferenceLayer(up)
        layer.setTopDipoleTensor(coupling)
        layer.setBottomDipoleTensor(coupling)
        if device.field_mT:
            layer.setExternalFieldDriver(cmtj.AxialDriver(0, 0, device.field_mT * 1e-3 / MU0))
        layers.append(layer)
    pair = cmtj.Junction(layers)
    for index, name in enumerate(LAYERS):
        # cmtj counts the current the other way, and its torque is twice ours.
        density = -(SIGN[connection] ** index) * current_mA * 1e-3 / (2 * area)
        pair.setLayerCurrentDriver(name, cmtj.constantDriver(density))
    return pair


def advance(
    pair: cmtj.Junction, device: Device, duration: float, step: float, sampling: float
) -> Array:
    """Run on for a reduced time. Return the moments, of shape (samples, 2, 3), with both ends."""

    def now() -> list[list[float]]:
        return [pair.getLayerMagnetisation(name).tolist() for name in LAYERS]

    steps, first = round(duration / step), now()
    seconds = duration / steps * 1e-9 / device.rate_per_ns
    pair.clearLog()
    # Its RK4 freezes the partner during a step, and so is only of first order in the coupling.
    pair.runSimulation(
        (steps + 0.5) * seconds, seconds, sampling / step * seconds, solverMode=cmtj.Heun
    )
    log = pair.getLog()
    logged = np.array([[log[f"{name}_m{axis}"] for axis in "xyz"] for name in LAYERS])
    return np.concatenate([[first], np.moveaxis(logged, -1, 0), [now()]])


def prepare(problem: Problem, step: float) -> Solver:
    device, half = problem.device, problem.duration / 2

    def one(current_mA: float) -> Array:
        pair = junction(device, "parallel", current_mA, problem.separation_nm)
        advance(pair, device, half, step, half)
        m = advance(pair, device, half, step, SAMPLING)
        return azimuth_gained(m[..., 0], m[..., 1])[-1] / half

    return lambda current: np.array([one(value) for value in current.tolist()])
