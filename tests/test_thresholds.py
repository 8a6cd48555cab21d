"""The threshold search, against reference values, symmetries and DOP853."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from devices import PAPER, changed, equal_discs, reference
from independent import lone_orbit, long_run

from stnolib.methods.thresholds import find_thresholds, labels
from stnolib.methods.thresholds.brackets import Bracket
from stnolib.methods.thresholds.extents import STATES, Edge, Extent, Interval
from stnolib.model.couplings import dipolar
from stnolib.model.system import System

DAMPED = changed(PAPER, damping=0.1)
DISC = equal_discs(90, 2, 1100, 0.01, ((0.3, 1.3), (0.35, 1.5)), field_mT=50)
ALIGNED = [[1, 0, 0], [1, 0, 0]]
KEY = ["threshold", "polarity", "protocol"]
CASES = pytest.mark.parametrize(
    ("model", "connection"),
    list(product(["analytic", "pendulum", "macrospin"], ["parallel", "serial"])),
)

# Found on the paper's device, and not in the reference. Each has a DOP853 test below.
FURTHER = {
    ("pendulum", "parallel"): {("I''_c", -1, "ramp")},
    ("macrospin", "parallel"): {("I''_b", -1, "ramp")},
    ("macrospin", "serial"): {("I''_b", -1, "ramp"), ("I''_b", 1, "ramp")},
}
BANDED = {("pendulum", "serial"): {("I'_c", -1, "step"), ("I'_c", 1, "step")}}


cached_thresholds = cache(find_thresholds)


def search(model, connection, device=PAPER, separation=20, tolerance=1e-4):
    rows, edges, _ = cached_thresholds(System(device, model, connection, tolerance), separation)
    return {tuple(row[:3]): row for row in rows}, edges


def with_status(rows, status):
    return {key for key, row in rows.items() if row.status == status}


def expected_rows(name, model, connection):
    table = reference(f"thresholds_{name}")
    return table[(table.model == model) & (table.connection == connection)]


def sides(row):
    """The inner and the outer end of a threshold's stated range."""
    return row.current_mA + row.polarity * row.uncertainty_mA * np.array([-1, 1])


def on_orbits(device, connection, current):
    currents = (current, current if connection == "parallel" else -current)
    pairs = zip(currents, device.discs.oscillators, strict=True)
    p = np.array([lone_orbit(device, each, *oscillator)[0] for each, oscillator in pairs])
    return np.stack([np.sqrt(1 - p**2), [0, 0], -p], axis=1)


def swept(device, model, connection, moments, start, near, far, duration):
    """DOP853's outcomes at `near` and then at `far`, after ever smaller steps from `start`."""
    for current in near + (start - near) * 0.6 ** np.arange(16):
        moments = long_run(device, model, connection, current, 20, moments, 2000, 1e-8).moments
    inside = long_run(device, model, connection, near, 20, moments, duration, 1e-9)
    outside = long_run(device, model, connection, far, 20, inside.moments, duration, 1e-9)
    return inside.outcome, outside.outcome


@CASES
def test_the_reference_thresholds_are_found_and_only_confirmed_others(model, connection):
    rows, _ = search(model, connection)
    expected = expected_rows("recomputed", model, connection).set_index(KEY).current_mA
    allowed = 1e-4 if model == "analytic" else 2e-3
    for key, current in expected.items():
        assert rows[key].current_mA == pytest.approx(current, abs=allowed), key
    further = FURTHER.get((model, connection), set())
    assert with_status(rows, "found") == set(expected.index) | further
    assert with_status(rows, "unresolved") == BANDED.get((model, connection), set())


@CASES
def test_the_published_thresholds_are_met(model, connection):
    rows, _ = search(model, connection)
    published = expected_rows("published", model, connection)
    assert len(published) >= 7
    stepped = {"analytic": (), "pendulum": ("I_c",), "macrospin": ("I_c", "I'_c")}[model]
    for each in published.itertuples():
        row = rows[each.threshold, each.polarity, "step" if each.threshold in stepped else "ramp"]
        if np.isnan(each.current_mA):
            assert row.status == "absent"
        else:
            assert row.current_mA == pytest.approx(each.current_mA, abs=0.01), row


@CASES
def test_every_threshold_has_a_row_with_numbers_only_if_found(model, connection):
    rows, edges = search(model, connection)
    keys = set(product(["I_b", "I_c", "I'_b", "I'_c", "I''_b", "I''_c"], [-1, 1], ["ramp"]))
    if model != "analytic":
        keys |= set(product(["I_c", "I'_c"], [-1, 1], ["step"]))
    assert set(rows) == keys
    for row in rows.values():
        if row.status == "found":
            assert 0 < row.uncertainty_mA < 1e-3 * row.polarity * row.current_mA
            assert PAPER.discs.inside(connection, row.current_mA)
            assert row.protocol == "step" or row.current_mA in [edge.current_mA for edge in edges]
        else:
            assert np.isnan([row.current_mA, row.uncertainty_mA]).all()


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_a_tighter_tolerance_stays_within_the_uncertainty(tolerance):
    rows, _ = search("pendulum", "parallel", tolerance=tolerance)
    tight, _ = search("pendulum", "parallel", tolerance=1e-5)
    for key, row in rows.items():
        assert tight[key].status == row.status, key
        if row.status == "found":
            assert abs(tight[key].current_mA - row.current_mA) <= row.uncertainty_mA, key


def test_dop853_confirms_that_the_pendulums_lock_again_near_the_pole():
    inner, outer = sides(search("pendulum", "parallel")[0]["I''_c", -1, "ramp"])
    moments = on_orbits(PAPER, "parallel", -2.2)[[0, 0]]
    assert swept(PAPER, "pendulum", "parallel", moments, -2.2, outer, inner, 20000) == ("PL", "AS")


@pytest.mark.parametrize("polarity", [-1, 1])
def test_dop853_confirms_that_a_macrospin_stops_just_short_of_its_fold(polarity):
    row = search("macrospin", "serial")[0]["I''_b", polarity, "ramp"]
    # Closer than three uncertainties, the fall to the pole takes too long for a test.
    currents = sides(row._replace(uncertainty_mA=3 * row.uncertainty_mA))
    moments = on_orbits(PAPER, "serial", currents[0])
    runs = [long_run(PAPER, "macrospin", "serial", i, 20, moments, 1.2e5, 1e-6) for i in currents]
    assert [run.outcome for run in runs] == ["AS", "solo"]


def test_dop853_confirms_a_stop_in_the_last_ten_thousandth_of_the_window():
    row = search("macrospin", "parallel")[0]["I''_b", -1, "ramp"]
    assert row.current_mA / PAPER.discs.precession_range("parallel")[0] > 1 - 1e-4
    start = on_orbits(PAPER, "parallel", -2.206)
    runs = [long_run(PAPER, "macrospin", "parallel", i, 20, start, 1e5, 1e-7) for i in sides(row)]
    assert [run.outcome for run in runs] == ["AS", "solo"]


def test_dop853_confirms_the_bands_that_leave_a_step_unresolved():
    currents = (-0.6535, -0.6545, -0.6562, -0.6585)
    runs = [long_run(PAPER, "pendulum", "serial", i, 20, ALIGNED, 6000) for i in currents]
    assert [run.outcome for run in runs] == ["PL", "AS", "PL", "AS"]


def test_dop853_confirms_the_brackets_of_a_real_disc_in_a_field():
    rows, _ = search("macrospin", "parallel", DISC)
    model = (DISC, "macrospin", "parallel")
    # Closer to the fold, rest is left too slowly for a test. test_rest.py checks the last digits.
    inner, outer = sides(rows["I_c", 1, "ramp"]._replace(uncertainty_mA=1e-4))
    assert swept(*model, ALIGNED, 0, inner, outer, 10_000) == ("S", "PL")
    inner, outer = sides(rows["I_b", 1, "ramp"])
    assert swept(*model, on_orbits(DISC, "parallel", 0.6), 0.6, outer, inner, 20_000) == ("PL", "S")
    inner, outer = sides(rows["I'_c", 1, "ramp"])
    assert swept(*model, ALIGNED, 0.6, inner, outer, 10_000) == ("PL", "AS")


def test_a_threshold_in_the_last_thousandth_of_the_window_is_not_called_absent():
    row = search("pendulum", "parallel", DAMPED)[0]["I''_c", -1, "ramp"]
    theory = search("analytic", "parallel", DAMPED)[0]["I''_c", -1, "ramp"]
    assert theory.current_mA / DAMPED.discs.precession_range("parallel")[0] > 0.999
    assert row.current_mA == pytest.approx(theory.current_mA, abs=row.uncertainty_mA)


def test_a_lock_that_ends_in_a_slowly_growing_mode_ends_where_its_multipliers_say():
    device = changed(PAPER, oscillators=((0.38, 0.6), (0.44, 0.8)), field_mT=-400)
    row = search("macrospin", "serial", device)[0]["I'_c", 1, "ramp"]
    # By DOP853, the multipliers' logarithm has the real part −0.00329 at 1.516 mA, and 0.00285 at
    # 1.518 mA.
    assert row.status == "found"
    assert row.current_mA == pytest.approx(1.5171, abs=1e-4)


def test_strong_damping_leaves_no_hysteresis():
    rows, _ = search("pendulum", "parallel", DAMPED)
    for mark, polarity, protocol in product(["I", "I'"], [-1, 1], ["ramp", "step"]):
        begins, ends = rows[f"{mark}_b", polarity, "ramp"], rows[f"{mark}_c", polarity, protocol]
        assert (
            abs(begins.current_mA - ends.current_mA) <= begins.uncertainty_mA + ends.uncertainty_mA
        )


@pytest.mark.parametrize("model", ["analytic", "macrospin"])
def test_equal_oscillators_without_asymmetry_stay_locked_and_mirror_the_polarities(model):
    rows, _ = search(model, "parallel", changed(PAPER, oscillators=((0.4, 1.0), (0.4, 1.0))))
    for (name, polarity, protocol), row in rows.items():
        assert row.status == ("absent" if "'" in name else "found"), row
        if row.status == "found":
            mirror = rows[name, -polarity, protocol].current_mA
            assert row.current_mA == pytest.approx(-mirror, abs=2 * row.uncertainty_mA)


def test_at_weak_coupling_rest_ends_where_the_drives_outweigh_it():
    # At rest m_z = 0, so the drives add up to at most N_yy − N_xx.
    n_xx, n_yy, _ = dipolar.tensor(PAPER, 150)
    drive = (
        sum(p * lam**2 / (lam**2 + 1) for p, lam in PAPER.discs.oscillators)
        / PAPER.magnets.current_unit_mA
    )
    rows, _ = search("macrospin", "parallel", separation=150)
    assert rows["I_c", 1, "ramp"].current_mA == pytest.approx((n_yy - n_xx) / drive, rel=3e-4)
    assert not with_status(rows, "unresolved")


def pushed(outcome_at):
    bracket = Bracket.setting_out(("PL",), 1.0, np.zeros(1), 10.0, 0.1)
    while len(bracket.targets):
        outcomes = np.array([outcome_at(target) for target in bracket.targets])
        bracket.advance(outcomes, np.zeros((len(outcomes), 1)), 1e-4)
    return bracket.edge


def test_a_front_brackets_an_edge_and_is_open_without_one():
    edge = pushed(lambda x: "PL" if x < np.pi else "AS")
    assert abs(edge.position - np.pi) <= edge.uncertainty < 1e-4 * np.pi
    assert pushed(lambda x: "PL").is_open


def test_unresolved_runs_stay_inside_the_bracket():
    edge = pushed(lambda x: "PL" if x < 3 else "unresolved" if x < 3.05 else "AS")
    assert edge.position - edge.uncertainty < 3 < 3.05 <= edge.position + edge.uncertainty
    assert edge.is_resolved
    assert not pushed(lambda x: "PL" if x < 3 else "unresolved" if x < 4 else "AS").is_resolved
    assert not pushed(lambda x: "PL" if x < 9.9 else "unresolved").is_resolved


@pytest.mark.parametrize(
    ("doubts", "expected"),
    [
        ((), ["found", "absent"]),
        ((-0.5,), ["found", "absent"]),
        ((2.5,), ["found", "unresolved"]),
        ((0.5,), ["unresolved", "unresolved"]),
    ],
)
def test_a_blind_spot_puts_the_thresholds_beyond_it_in_doubt(doubts, expected):
    extents = {state: Extent([]) for state in STATES}
    extents["PL"] = Extent([Interval(Edge(1.0, 1e-4), Edge(2.0, 1e-4))], doubts)
    status = {row[:2]: row.status for row in labels.ramp_thresholds(extents)}
    assert [status["I'_c", 1], status["I''_c", 1]] == expected
