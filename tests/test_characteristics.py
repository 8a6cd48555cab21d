"""One oscillator alone: against reference values, closed forms, DOP853 and the noisy runs."""

import numpy as np
import pandas as pd
import pytest
from any_device import DEVICES, MU0, Magnets, study_keys
from scipy.integrate import quad
from scipy.optimize import brentq
from studies import DEVICE

from stnolib import AutoOscillator, analyse, load_study, simulate
from stnolib.analyses.catalog import request_of
from stnolib.analyses.characteristics.figure import draw

REFERENCE = pd.read_csv(DEVICES / "characteristics.csv")
GAMMA_GHZ_PER_T = 176 / (2 * np.pi)
DISC_IN_FIELD = {"demagnetization": "disc", "field": "150 mT"}


def study_at(keys, currents, **axes):
    section = {"current": [f"{current} mA" for current in currents], **axes}
    return load_study(keys | {"characteristics": section})


def table_of(keys, currents, **axes):
    return analyse(study_at(keys, currents, **axes), "characteristics")["characteristics"]


def narrowed(width, relaxation):
    """The true full width, where all phase noise comes from the amplitude's. Both in MHz."""

    def coherence(t):
        return np.exp(-width / 2 * (t + np.expm1(-2 * relaxation * t) / (2 * relaxation)))

    end = 40 / width + 20 / relaxation
    half = quad(coherence, 0, end)[0] / 2
    return 2 * brentq(lambda f: quad(coherence, 0, end, weight="cos", wvar=f)[0] - half, 0, width)


@pytest.mark.parametrize("name", REFERENCE.device.unique())
def test_the_reference_values(name):
    expected = REFERENCE[REFERENCE.device == name].sort_values("current_mA")
    rows = table_of(study_keys(name), expected.current_mA).query("from_aligned")
    for column in expected.columns[1:]:
        close = 1e-5 if column in ("resonance_GHz", "f_GHz") else 1e-2
        np.testing.assert_allclose(rows[column], expected[column], close, err_msg=column)


def test_rest_rings_at_kittels_frequency_and_a_reversed_rest_ends_at_the_coercive_field():
    n_x, n_y, n_z = factors = [0.02, 0.06, 0.92]
    keys = study_keys("in-plane", demagnetization=factors)
    rows = table_of(keys, [0], field=["20 mT", "100 mT"])
    assert rows[["field_mT", "mx"]].round(6).values.tolist() == [[20, 1], [20, -1], [100, 1]]
    field, tesla = 1e-3 * rows.field_mT * rows.mx, MU0 * 8e5
    soft, hard = field + tesla * (n_y - n_x), field + tesla * (n_z - n_x)
    ringing = np.sqrt(soft * hard - 0.01**2 * (hard - soft) ** 2 / 4) / (1 + 0.01**2)
    np.testing.assert_allclose(rows.resonance_GHz, GAMMA_GHZ_PER_T * ringing, 1e-7)
    width = 1e3 * GAMMA_GHZ_PER_T * 0.01 * (soft + hard) / (1 + 0.01**2)
    np.testing.assert_allclose(rows.resonance_width_MHz, width, 1e-7)


def test_each_disc_of_a_pair_has_its_own_closed_forms():
    keys = {"device": DEVICE | {"field": "150 mT"}}
    rows = table_of(keys, [-0.5], temperature=["30 K", "300 K"], polarization2=[0.3, 0.5])
    assert len(rows) == 8
    for row in rows.itertuples():
        pair = load_study(keys).physics().at(polarization2=row.polarization2)
        (alpha, k, _), unit = pair.discs.layer, pair.frequency_unit_GHz
        (p, velocity, damping), (_, beside, _) = (
            [each[row.oscillator - 1] for each in pair.discs.orbit("parallel", current)]
            for current in (-0.5, -0.5 + 1e-7)
        )
        assert (row.f_GHz, row.mz) == pytest.approx((unit * abs(velocity), -p), rel=1e-6)
        slope = (abs(beside) - abs(velocity)) / 1e-7
        assert row.agility_GHz_per_mA == pytest.approx(unit * slope, rel=1e-4)
        assert row.relaxation_MHz == pytest.approx(1e3 * unit * damping / 2, rel=1e-3)
        diffusion = (
            2 * alpha * pair.magnets.theta(row.temperature_K) * (1 - p**2) * (k / damping) ** 2
        )
        assert row.linewidth_MHz == pytest.approx(1e3 * unit * diffusion, rel=2e-3)


def test_a_perpendicular_layer_agrees_with_energy_averaging():
    keys = study_keys("perpendicular", damping=0.0005)
    device, (row,) = (
        load_study(keys).physics(),
        table_of(keys, [0.25]).query("f_GHz > 0").itertuples(),
    )
    tesla, drive = device.magnets.field_unit_T, 0.25 / device.magnets.current_unit_mA * 0.537

    def torque(x, y, z):
        a = drive / (1 + 0.288 * x)
        return a * (x * x - 1), a * x * y, a * x * z

    (orbit,) = AutoOscillator.on_sphere(
        energy=lambda x, y, z: -0.2 / tesla * z - (1.8616 / tesla - 1) * z**2 / 2,
        alpha=0.0005,
        drive=torque,
        inner=(0, 0, 1),
        outer=(1, 0, 0),
    ).orbits()
    unit = device.frequency_unit_GHz
    assert row.f_GHz == pytest.approx(unit * abs(orbit.velocity), rel=1e-4)
    assert row.relaxation_MHz == pytest.approx(1e3 * unit * orbit.damping / 2, rel=1e-3)


def test_the_two_rests_cross_in_the_figure_as_the_field_changes_sign():
    study = study_at(study_keys("in-plane"), [0], field=["-15 mT", "-5 mT", "5 mT", "15 mT"])
    figure = draw(analyse(study, "characteristics"), study, study.characteristics.box())
    slopes = {
        line.get_linestyle(): np.sign(np.diff(line.get_ydata())).tolist()
        for line in figure.axes[0].lines
    }
    assert slopes["--"] == [1] * 3 and slopes["-."] == [-1] * 3


def test_both_branches_are_listed_between_the_thresholds_and_drawn():
    study = study_at(study_keys("perp-ellipse"), [-0.577, -0.575, -0.126, -0.124])
    tables = analyse(study, "characteristics")
    states = tables["characteristics"].groupby("current_mA").state.agg("/".join)
    # The rests along ±x are mirror images, which the analyser tells apart.
    assert states.tolist() == ["solo", "S/S/solo", "S/S/solo", "S/S"]
    headline, several, _ = request_of(study, "characteristics").findings(tables)
    assert headline.is_headline and "at currents of −0.577 to −0.126 mA" in headline.text
    assert several.text.startswith("At 3 points several states exist")
    figure = draw(tables, study, study.characteristics.box())
    assert {"--", "-"} <= {line.get_linestyle() for line in figure.axes[0].lines}


def test_two_orbits_at_one_current_are_both_real():
    keys = study_keys("tilted")
    rows, magnets = table_of(keys, [1.2]), Magnets(load_study(keys).physics())
    assert rows.branch.tolist() == [1, 2]
    for row, start in zip(rows.itertuples(), [(0.6, 0.8, 0), (0.38, 0, -0.925)], strict=True):
        start = np.divide(start, np.linalg.norm(start))
        assert magnets.frequencies(start, 1.2, 40)[0] == pytest.approx(row.f_GHz, rel=1e-3)


def test_the_power_is_that_of_a_run_behind_the_load():
    circuit = {"resistance": "100 ohm", "magnetoresistance": "20 %", "load": "50 ohm"}
    study = study_at(
        study_keys("perp-disc", **circuit) | {"connections": ["loaded-series"]}, [-0.5]
    )
    (row,) = analyse(study, "characteristics")["characteristics"].itertuples()
    (run,) = simulate(study, current_mA=-0.5).itertuples()
    assert (row.f_GHz, row.power_nW) == pytest.approx((run.f1_GHz, run.power_nW), rel=2e-3)


def test_the_noisy_line_has_that_width_when_weak_and_is_narrower_beyond():
    section = {"current": "-0.5 mA", "temperature": ["10 K", "300 K"]}
    thermal = section | {"duration": "2000 ns", "realizations": 64}
    keys = study_keys("perp-disc", **DISC_IN_FIELD) | {"connections": ["parallel"]}
    study = load_study(keys | {"characteristics": section, "thermal": thermal})
    weak, strong = analyse(study, "characteristics")["characteristics"].itertuples()
    cold, warm = analyse(study, "thermal")["thermal"].linewidth1_MHz
    assert (weak.linewidth_status, strong.linewidth_status) == ("lorentzian", "upper bound")
    assert cold == pytest.approx(weak.linewidth_MHz, rel=0.06)
    assert warm == pytest.approx(narrowed(strong.linewidth_MHz, strong.relaxation_MHz), rel=0.04)
    assert warm < 0.7 * strong.linewidth_MHz
