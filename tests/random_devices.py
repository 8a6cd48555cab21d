"""Devices far from the paper's, drawn from a seeded generator."""

import numpy as np

from stnolib.model import Device
from stnolib.model.system import System


def _between(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def axial_pair(random):
    """Equal discs in a field along z of either sign, up to and past saturation; and their gap."""
    device = Device(2).at(
        diameter_nm=random.uniform(40, 120),
        thickness_nm=random.uniform(1.5, 8),
        magnetization_kA_per_m=random.uniform(600, 1400),
        damping=_between(random, 0.003, 0.05),
        **{f"polarization{n}": random.uniform(0.2, 0.7) for n in (1, 2)},
        **{f"asymmetry{n}": random.uniform(0.8, 2.5) for n in (1, 2)},
    )
    saturation = 1e3 * device.discs.stiffness * device.magnets.field_unit_T
    device = device.at(field_mT=saturation * random.uniform(-1.3, 1.3))
    connection = str(random.choice(["parallel", "serial"]))
    return System(device, connection=connection), _between(random, 3, 100)


def any_magnet(random):
    """The columns of one ellipse with every term."""
    magnetization = random.uniform(600, 1400)
    return {
        "length_nm": random.uniform(60, 140),
        "width_nm": random.uniform(40, 100),
        "thickness_nm": random.uniform(1.2, 4),
        "magnetization_kA_per_m": magnetization,
        "damping": _between(random, 0.004, 0.05),
        "g_factor": random.uniform(2, 2.2),
        "anisotropy_field_mT": random.uniform(0, 1.5) * magnetization,
        "in_plane_anisotropy_field_mT": random.uniform(0, 20),
        "field_mT": _between(random, 10, 500),
        "field_polar_deg": random.uniform(0, 180),
        "field_azimuth_deg": random.uniform(0, 360),
        "polarizer_polar_deg": random.uniform(0, 180),
        "polarizer_azimuth_deg": random.uniform(0, 360),
        "efficiency": random.uniform(0.2, 0.7),
        "skew": random.uniform(0, 0.5),
        "field_like": random.uniform(-0.3, 0.3),
    }


def any_lone(random):
    return System(Device(1).at(**any_magnet(random))), np.nan


def any_pair(random):
    """Two such ellipses that differ a little, and their gap."""
    first = any_magnet(random)
    second = {"length2_nm": "length_nm", "thickness2_nm": "thickness_nm", "damping2": "damping"}
    second |= {"magnetization2_kA_per_m": "magnetization_kA_per_m", "g_factor2": "g_factor"}
    own = {name: first[same] * random.uniform(0.93, 1.07) for name, same in second.items()}
    return System(Device(2).at(**first, **own)), _between(random, 10, 100)
