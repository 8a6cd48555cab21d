"""Scales, coupling and the lone orbit, against reference values and other derivations."""

import numpy as np
import pytest
from devices import (
    PAPER,
    REAL_DISC,
    SEEDED,
    THIN,
    changed,
    connections,
    current_at,
    devices,
    reference,
    shares,
)
from hypothesis import given
from hypothesis import strategies as st
from independent import bessel_tensor, lone_orbit
from numpy.testing import assert_allclose
from scipy import constants

from stnolib.model import SIGN, oscillator, tensors
from stnolib.model.couplings import dipolar


def own_factors(diameter, thickness):
    return tensors.own_factors(tensors.Shape(diameter, diameter, thickness))


def strength_of(tensor):
    return (tensor[2] - tensor[0]) / 3


def disc_tensor(diameter, thickness, gap):
    disc = tensors.Shape(diameter, diameter, thickness)
    return tensors.exact_tensor(disc, disc, complex(diameter + gap))[:3]


def test_the_scales_of_the_published_device():
    assert PAPER.rate_per_ns == pytest.approx(191.53, abs=0.005)
    assert PAPER.frequency_unit_GHz == pytest.approx(30.4832, abs=5e-5)
    assert PAPER.magnets.current_unit_mA == pytest.approx(24.28978, abs=5e-6)
    assert constants.k * 300 / PAPER.magnets.energy_unit_J == pytest.approx(5.1814e-4, abs=5e-9)
    assert PAPER.discs.layer == (0.02, 1, 0)


def test_field_and_anisotropy_are_reduced_by_the_magnetization():
    # μ0 Ms = 1 T, so 100 kJ/m³ is an anisotropy field of 2K/Ms = 0.2513 T.
    tesla = changed(THIN, magnetization_kA_per_m=795.7747, field_mT=-250, anisotropy_kJ_per_m3=100)
    assert tesla.discs.field == pytest.approx(-0.25)
    assert tesla.discs.stiffness == pytest.approx(1 - 0.251327)


def test_a_real_disc_has_its_own_factors():
    assert own_factors(60, 3)[2] == pytest.approx(0.87638, abs=1e-5)
    disc = changed(THIN, demagnetization="disc")
    assert disc.discs.stiffness == pytest.approx(0.87638 - (1 - 0.87638) / 2, abs=1e-5)
    # A cylinder 0.9065 diameters long has no shape anisotropy.
    assert_allclose(own_factors(1, 0.9065), 1 / 3, atol=2e-5)


def test_the_disc_tensor_matches_the_reference():
    for diameter, thickness, separation, *entries in reference("disc_tensor").to_numpy():
        assert_allclose(disc_tensor(diameter, thickness, separation), entries, rtol=1e-4)


@pytest.mark.parametrize(
    ("diameter", "thickness", "separation"),
    [(40, 20, 1), (1000, 2, 5), (60, 3, 0.1), (100, 5, 300)],
)
def test_other_shapes_match_the_bessel_integrals(diameter, thickness, separation):
    expected = bessel_tensor(diameter, thickness, diameter + separation)
    assert_allclose(disc_tensor(diameter, thickness, separation), expected, rtol=1e-5)
    own = bessel_tensor(diameter, thickness, 0)
    assert_allclose(own_factors(diameter, thickness)[2], own[2], rtol=1e-5)


@pytest.mark.parametrize(
    ("law", "tensor", "digit"),
    [
        ("tensor", (-3.4933, 1.5005, 1.9929), 1e-4),
        ("scalar", (-2 * 1.8287, 1.8287, 1.8287), 1e-4),
        ("point-dipole", (-2 * 1.318, 1.318, 1.318), 1e-3),
    ],
)
def test_each_law_and_its_calibration(law, tensor, digit):
    device = changed(THIN, law=law)
    assert_allclose(1e3 * dipolar.tensor(device, 20), tensor, atol=digit)
    calibrated = changed(device, calibration=(20, 0.003))
    assert dipolar.strength(calibrated, 20) == pytest.approx(0.003)
    assert_allclose(
        dipolar.tensor(calibrated, 7) / dipolar.tensor(device, 7),
        0.003 / dipolar.strength(device, 20),
    )


@pytest.mark.parametrize("separation", [600, 6e3, 6e4, 149_999, 150_001, 1e7])
def test_far_discs_are_point_dipoles(separation):
    distance = 60 + separation
    strength = np.pi * 30**2 * 3 / (4 * np.pi * distance**3)
    # The first correction falls as (diameter/distance)².
    allowed = (60 / distance) ** 2 + 1e-6
    assert_allclose(dipolar.tensor(THIN, separation), strength * np.array([-2, 1, 1]), rtol=allowed)


@SEEDED
@given(st.floats(10, 500), st.floats(0.5, 30), st.floats(0.1, 1000), st.floats(0.1, 10))
def test_coupling_depends_on_shape_alone_and_falls_with_distance(diameter, thickness, gap, zoom):
    near = np.array(disc_tensor(diameter, thickness, gap))
    zoomed = disc_tensor(zoom * diameter, zoom * thickness, zoom * gap)
    assert_allclose(zoomed, near, rtol=1e-6)
    assert list(np.sign(near)) == [-1, 1, 1]
    assert strength_of(disc_tensor(diameter, thickness, 2 * gap)) < (strength_of(near))


def test_tensors_keep_the_order_and_shape_of_their_separations():
    separations = [[50, 5], [20, 50]]
    expected = [[dipolar.tensor(REAL_DISC, value) for value in row] for row in separations]
    assert np.array_equal(dipolar.tensor(REAL_DISC, separations), expected)


def test_the_windows_of_the_published_device():
    first, second = (changed(PAPER, oscillators=(one,)) for one in PAPER.discs.oscillators)
    assert_allclose(first.discs.precession_range("parallel"), (-2.5568, 0.6658), atol=5e-5)
    assert_allclose(second.discs.precession_range("parallel"), (-2.2082, 0.6837), atol=5e-5)
    assert_allclose(PAPER.discs.precession_range("parallel"), (-2.2082, 0.6658), atol=5e-5)
    assert_allclose(PAPER.discs.precession_range("serial"), (-0.6837, 0.6658), atol=5e-5)
    assert list(PAPER.discs.inside("serial", [-0.69, -0.68, 0.66, 0.67])) == [
        False,
        True,
        True,
        False,
    ]
    pole = oscillator.balancing_drive(1, first.discs.skews[0], *first.discs.layer)
    assert pole / first.discs.drives_per_mA("parallel")[0] == pytest.approx(0.6392, abs=5e-5)


@SEEDED
@given(devices, connections, shares)
def test_the_closed_orbit_is_the_root_of_the_torque_balance(device, connection, share):
    current = current_at(device, connection, share)
    p0, velocity, damping = device.discs.orbit(connection, current)
    for i, own in enumerate([current, SIGN[connection] * current]):
        expected = lone_orbit(device, own, *device.discs.oscillators[i])
        assert_allclose([p0[i], damping[i], damping[i] * velocity[i]], expected, atol=1e-12)
    assert (damping > 0).all()


@SEEDED
@given(devices, connections, st.sampled_from([-1, 1]))
def test_a_window_ends_where_an_orbit_loses_its_damping(device, connection, side):
    # That is so at a pole and at a fold alike.
    edge = current_at(device, connection, side * (1 - 1e-12))
    _, _, damping = device.discs.orbit(connection, edge)
    assert 0 < damping.min() < 1e-4 * device.discs.damping
