"""The power of a universal oscillator, which a measured one equals up to a scale."""

from types import SimpleNamespace

import numpy as np
from scipy.special import erfcx

from stnolib.model import Array, Device, circuit

_TURN = np.arange(16)[:, None, None] * np.pi / 8
_FAR = 100.0  # below threshold, in the width of the threshold's rounding


def mean_power(device: Device, current_mA: Array, temperature_K: float) -> Array:
    """The mean of p, whose density is exp(−a p − b p²/2).

    That is η/(1 − j) well below threshold and p0 well above it, and smooth between the two.
    """
    c = device.coefficients
    gain = c["drive_per_mA"] * current_mA[:, None]
    noise = np.maximum(device.kind.noise(device, np.asarray(temperature_K)), 1e-15 * c["loss"])
    a, b = (c["loss"] - gain) / noise, np.maximum((gain + c["loss_rise"]) / noise, 1e-30)
    distance = a / np.sqrt(2 * b)
    with np.errstate(all="ignore"):
        near = (np.sqrt(2 * b / np.pi) / erfcx(distance) - a) / b
        return np.where(distance > _FAR, (1 - distance**-2) / a, near)[:, 0]


def model_power(device: Device, current_mA: Array, temperature_K: float) -> Array:
    """The mean p; or, if the device has a load, what that takes in nW."""
    power, connection = mean_power(device, current_mA, temperature_K), circuit.LOADED[0]
    if np.isnan(device["load"]).all():
        return power
    c = SimpleNamespace(**circuit.coefficients(device, connection))
    moment = (np.sqrt(power)[:, None] * np.cos(_TURN), 0.0, 0.0)
    modulation = np.asarray(circuit.modulation(circuit.contribution(connection, moment, c)))
    return circuit.power_nW(device, connection, current_mA, modulation.var(axis=0)[:, 0])
