"""Compiles ahead of the jobs, so that they find their code in the cache."""

from itertools import product

import numpy as np

from stnolib.engine.compiling import compiled
from stnolib.engine.observers import Means
from stnolib.engine.running import Batch, integrate
from stnolib.model import Device
from stnolib.model.system import System, at

_SIZES = {"diameter_nm": 60, "thickness_nm": 3, "magnetization_kA_per_m": 866}
_PAIR, _POINT = Device(2).at(**_SIZES, damping=0.5, efficiency=0.5), at(0.0, 20.0)


def compile_queue() -> None:
    """Every run needs it."""
    integrate(System(_PAIR), np.eye(3)[None, :2], _POINT, duration=1.0)


def compile_kernels() -> None:
    """Those of any two equal discs, for a core that would otherwise wait."""
    for model, is_single_precision in product(("pendulum", "macrospin"), (True, False)):
        for structure, _ in Batch(System(_PAIR, model), 1, _POINT).groups(
            Means, False, is_single_precision
        ):
            compiled(structure)  # type: ignore[arg-type]
