"""Where a macrospin's frequency leaves OOMMF's: python benchmarks/macrospin_map.py

It needs `oommf` on PATH, and takes about five minutes on one core. Each point has one mesh.
Its output is tests/data/macrospin-map.csv, against which the warning is tested.
"""

from itertools import product

from stnolib.methods.oommf.problem import Problem
from stnolib.methods.oommf.running import modelled, simulate
from stnolib.model import Device

MATERIAL = {
    "magnetization_kA_per_m": 866,
    "exchange_stiffness_pJ_per_m": 13,
    "damping": 0.04,
    "polarization": 0.38,
}
# Each with its length over its width, and its drives: the torque over the damping, in μ0 Ms.
DEVICES = {
    "perpendicular polarizer": ({"asymmetry": 2}, 1, (-0.1, -0.22, -0.45)),
    "in-plane": (
        {"field_mT": 80, "asymmetry": 1, "field_polar_deg": 90, "polarizer_polar_deg": 90},
        1.5,
        (0.56, 0.68, 1.0),
    ),
    "perpendicular field": ({"field_mT": 1300, "asymmetry": 1}, 1, (0.65, 0.9, 1.3)),
}
SIZES_NM = [(30, 1.5), (30, 5), (45, 3), (60, 1.5), (60, 3), (45, 6), (90, 1.5), (90, 3)]


def device_of(name: str, size_nm: float, thickness_nm: float) -> Device:
    keys, oblong, _ = DEVICES[name]
    shape = {"length_nm": size_nm, "width_nm": size_nm / oblong, "thickness_nm": thickness_nm}
    return Device(1).at(**MATERIAL, **shape, **keys)


def main() -> None:
    print("device,length_nm,thickness_nm,drive,current_mA", end=",")
    print("outcome,f_GHz,model_GHz,uniformity,winding")
    for (size, thickness), name in product(SIZES_NM, DEVICES):
        device = device_of(name, size, thickness)
        per_mA = (device.coefficients["drive_per_mA"] / device.coefficients["alpha"]).item()
        for drive in DEVICES[name][2]:
            problem = Problem(device, drive / abs(per_mA), min(size / 12, 3.75), longest_ns=10)
            model = modelled(problem)
            result = simulate(problem)
            found = result.motion
            numbers = (found.f_GHz[0], model.f_GHz[0], found.uniformity[0], result.windings[0])
            row = (name, size, thickness, drive, f"{problem.current_mA:.5g}", found.outcome)
            print(*row, *(f"{each:.4g}" for each in numbers), sep=",", flush=True)


if __name__ == "__main__":
    main()
