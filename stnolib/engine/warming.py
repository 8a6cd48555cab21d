"""Compiles what every run needs, so that jobs find it in the cache."""

import numpy as np

from stnolib.engine.running import integrate
from stnolib.model import Device
from stnolib.model.system import System, at


def warm_up() -> None:
    sizes = {"diameter_nm": 60, "thickness_nm": 3, "magnetization_kA_per_m": 866}
    device = Device(2).at(**sizes, damping=0.5, efficiency=0.5)
    integrate(System(device), np.eye(3)[None, :2], at(0.0, 20.0), duration=1.0)
