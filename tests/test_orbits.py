"""Shooting and the phase response, against SciPy's DOP853 and closed forms."""

import numpy as np
import pytest
from devices import IN_FIELD, changed
from scipy.integrate import solve_ivp

from stnolib.engine.running import trace
from stnolib.methods.rest import aligned
from stnolib.methods.states import settling
from stnolib.methods.states.lone import States, continued, family_at
from stnolib.methods.states.paths import path_of
from stnolib.methods.states.records import guesses
from stnolib.methods.states.response import response
from stnolib.model import Device
from stnolib.model.oscillator import orbit
from stnolib.model.system import System, at

PILLAR = Device(1).at(
    **{"length_nm": 100, "width_nm": 50, "thickness_nm": 2, "magnetization_kA_per_m": 800},
    **{"damping": 0.01, "efficiency": 0.5, "skew": 0},
    **{"field_mT": 50, "field_polar_deg": 90, "polarizer_polar_deg": 90},
)
PILLAR_ONSET_MA = 0.1974994
# A strong field lifts the easy plane to a cone, and orbits bend along it.
CONE = changed(
    PILLAR, demagnetization="thin-film", field_mT=700, field_polar_deg=1, polarizer_polar_deg=90
)


def settled(device, currents):
    system, points = System(device), at(np.array(currents, float))
    family, starts = family_at(system, points), aligned(system, points)
    return system, family, settling.settled(family, guesses(np.arange(len(starts)), 0.0, starts))


def integrated(system, current, start, times):
    flow = system.flow(at(current))
    return solve_ivp(
        lambda _, m: flow(m.reshape(-1, 1, 3)).ravel(),
        (0, times[-1]),
        start.ravel(),
        "DOP853",
        times,
        rtol=1e-11,
        atol=1e-13,
    ).y.T.reshape(len(times), -1, 3)


def test_a_disc_has_the_closed_forms():
    disc = IN_FIELD.of_oscillators([0])
    currents = (
        np.array([0.002, 0.3, 0.9, -0.6])
        * np.abs(disc.discs.precession_range("parallel"))[[1, 1, 1, 0]]
    )
    _, family, found = settled(disc, currents)
    answer = response(family, found, temperature_K=300)
    alpha, k, _ = disc.discs.layer

    def closed(current):
        return (
            each[:, 0]
            for each in orbit(
                disc.discs.drives("parallel", current), disc.discs.skews, *disc.discs.layer
            )
        )

    p, velocity, damping = closed(currents)
    assert 2 * np.pi / found["period"] == pytest.approx(abs(velocity), rel=1e-7)
    assert 2 * answer.relaxation == pytest.approx(damping / (1 + alpha**2), rel=1e-6)
    (_, above, _), (_, below, _) = closed(currents + 1e-6), closed(currents - 1e-6)
    assert answer.agility == pytest.approx((abs(above) - abs(below)) / 2e-6, rel=1e-5)
    # Phase noise, and amplitude noise that the frequency's slope turns into phase noise.
    gain = k * (1 - p**2) * (1 + alpha**2) / damping - alpha
    expected = 2 * alpha * disc.magnets.theta(300) / (1 + alpha**2) * (1 + gain**2) / (1 - p**2)
    assert answer.diffusion == pytest.approx(expected, rel=1e-5)


def test_orbits_just_beyond_a_soft_onset_grow_as_the_root_of_the_excess():
    excess = np.array([-1e-4, 1e-4, 4e-4])
    _, family, found = settled(PILLAR, PILLAR_ONSET_MA * (1 + excess))
    assert States(found).names.tolist() == ["S", "solo", "solo"]
    small, large = path_of(family, found[1:], 64)[..., 0, 1].std(axis=1)
    assert large / small == pytest.approx(2, rel=5e-3)
    assert 2 * np.pi / found["period"][1] == pytest.approx(States(found).omega[0], rel=1e-3)


def test_a_crescent_is_found_with_its_shortest_period():
    system, _, found = settled(CONE, [0.3])
    times = np.linspace(0, found["period"][0], 400)
    path = integrated(system, 0.3, found["state"], times)[:, 0]
    apart = np.linalg.norm(path - path[0], axis=1)
    assert apart[-1] < 1e-7 and apart[20:-20].min() > 1e-3
    axis = np.cross(path[:-1], path[1:]).sum(axis=0)
    u = np.cross(axis, [0.3, 0.5, 0.8])
    angles = np.unwrap(np.arctan2(path @ np.cross(axis / np.linalg.norm(axis), u), path @ u))
    assert abs(angles[-1] - angles[0]) < 1e-3


@pytest.mark.parametrize("current", [0.3, 0.5], ids=["clamshell", "out of plane"])
def test_the_gradient_tells_the_lasting_lead_of_a_push(current):
    system, family, found = settled(PILLAR, [current])
    answer, period = response(family, found), found["period"][0]
    places, gradients = answer.path[::32, 0, 0], answer.gradient[::32, 0, 0]
    push = 1e-6 * np.cross(places, [0.3, 0.5, 0.8])
    turns = np.ceil(4.5 / (answer.relaxation[0] * period))
    starts = np.concatenate([places + push, places - push])
    ends, _ = trace(System(PILLAR, tolerance=1e-8), starts[:, None], at(current), turns * period, 2)
    ahead, behind = np.split(ends[-1, :, 0], 2)
    velocity = system.flow(family.points)(places[:, None])[:, 0]
    lead = np.sum((ahead - behind) / 2 * velocity, axis=1) / np.sum(velocity**2, axis=1)
    assert np.sum(gradients * push, axis=1) == pytest.approx(2 * np.pi / period * lead, rel=1e-3)


def test_a_nearby_orbit_leads_to_the_same_one_and_rest_to_none():
    system, _, found = settled(PILLAR, [0.25, 0.27, 0.27])
    elsewhere = family_at(system, at(np.array([0.25, 0.27, 0.1])))
    again = continued(elsewhere, States(found[[1, 0, 0]]).at(np.arange(3)))
    assert again.records["period"][:2] == pytest.approx(found["period"][:2], rel=1e-8)
    assert again.names.tolist() == ["solo", "solo", "unresolved"]
