"""How a system is integrated: one kernel for each structure, and one judge. Reduced units."""


def warm_up() -> None:
    """Compile what every run needs, so that jobs find it in the cache."""
    import numpy as np

    from stnolib.engine.running import integrate
    from stnolib.model import Device
    from stnolib.model.system import System, at

    sizes = {"diameter_nm": 60, "thickness_nm": 3, "magnetization_kA_per_m": 866}
    device = Device(2).at(**sizes, damping=0.5, efficiency=0.5)
    integrate(System(device), np.eye(3)[None, :2], at(0.0, 20.0), duration=1.0)
