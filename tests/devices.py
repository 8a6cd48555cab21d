"""Devices, reference tables and settings that the tests of the physics share."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st

from stnolib.model import Device


def changed(device, oscillators=None, **values):
    """With other (P, Λ), other settings such as the law, or other parameters."""
    if oscillators is not None:
        device = device.of_oscillators([0] * len(oscillators))
        for number, (polarization, asymmetry) in enumerate(oscillators, 1):
            values |= {f"polarization{number}": polarization, f"asymmetry{number}": asymmetry}
    settings = {name: values.pop(name) for name in list(values) if name in Device.__annotations__}
    return replace(device, **settings).at(**values)


def equal_discs(
    diameter_nm, thickness_nm, magnetization, damping, oscillators, demagnetization="disc", **more
):
    sizes = {"diameter_nm": diameter_nm, "thickness_nm": thickness_nm}
    material = {"magnetization_kA_per_m": magnetization, "damping": damping}
    return changed(Device(1, demagnetization), oscillators, **sizes, **material, **more)


THIN = equal_discs(60, 3, 866, 0.02, ((0.38, 2.0), (0.44, 1.8)), "thin-film")
PAPER = changed(THIN, law="scalar", calibration=(20, 0.00181))
REAL_DISC = equal_discs(80, 2, 1100, 0.012, ((0.3, 1.5), (0.36, 1.3)), anisotropy_kJ_per_m3=250)
IN_FIELD = changed(REAL_DISC, field_mT=150)

CONNECTIONS = pytest.mark.parametrize("connection", ["parallel", "serial"])
MODELS = pytest.mark.parametrize("model", ["macrospin", "pendulum"])
SEEDED = settings(max_examples=25, derandomize=True, deadline=None, database=None)

oscillators = st.tuples(st.floats(0.2, 0.7), st.floats(0.6, 2.5))
devices = st.builds(
    equal_discs,
    diameter_nm=st.floats(40, 150),
    thickness_nm=st.floats(1.5, 5),
    magnetization=st.floats(700, 1400),
    damping=st.floats(0.008, 0.08),
    oscillators=st.tuples(oscillators, oscillators),
    anisotropy_kJ_per_m3=st.floats(0, 80),
    field_mT=st.floats(-100, 100),
)
connections = st.sampled_from(["parallel", "serial"])
shares = st.floats(0.05, 0.9) | st.floats(-0.9, -0.05)


def current_at(device, connection, share):
    """The current at this share of the way to the window's edge; negative for the lower edge."""
    return abs(share) * device.discs.precession_range(connection)[share > 0]


def reference(name):
    return pd.read_csv(Path(__file__).parent / "data" / f"{name}.csv")
