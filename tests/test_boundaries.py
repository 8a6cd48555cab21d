"""The analytic boundaries, against reference thresholds and the conditions that define them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from devices import changed, equal_discs

from stnolib.theory.boundaries import analytic_boundaries
from stnolib.theory.reduction import reduce_pair

PAPER = equal_discs(
    60,
    3,
    866,
    0.02,
    ((0.38, 2.0), (0.44, 1.8)),
    "thin-film",
    law="scalar",
    calibration=(20, 0.00181),
)
OTHER = equal_discs(90, 2, 1100, 0.008, ((0.3, 1.0), (0.5, 1.4)), field_mT=120)
EVERY_CURRENT = (-100, 100)
CONNECTIONS = pytest.mark.parametrize("connection", ["parallel", "serial"])


def boundaries(device, connection, currents, separations):
    return pd.DataFrame(analytic_boundaries(device, connection, currents, separations))


@CONNECTIONS
def test_one_separation_gives_the_reference_thresholds_and_no_others(connection):
    reference = pd.read_csv(Path(__file__).parent / "data" / "thresholds_recomputed.csv")
    reference = reference[(reference.model == "analytic") & (reference.connection == connection)]
    reference = reference.sort_values("current_mA")
    # The reference leaves out a sliver of AS in the last 0.0001 mA before the parallel fold.
    found = boundaries(PAPER, connection, (-100, 0.6657), (20, 20)).sort_values("current_mA")
    assert list(found.threshold) == [name.replace("''", "'") for name in reference.threshold]
    np.testing.assert_allclose(found.current_mA, reference.current_mA, atol=1e-4)
    assert found.curve.is_unique


@pytest.mark.parametrize(
    ("connection", "current", "d_b", "d_c"),
    [("parallel", -1.0, 14.33, 26.96), ("serial", -0.4, 10.91, 43.87)],
)
def test_one_current_gives_the_critical_separations(connection, current, d_b, d_c):
    found = boundaries(PAPER, connection, (current, current), (5, 60))
    assert list(found.threshold) == ["I'_b", "I'_c"]
    np.testing.assert_allclose(found.separation_nm, [d_b, d_c], atol=0.01)


@CONNECTIONS
def test_the_named_condition_flips_across_each_curve(connection):
    found = boundaries(OTHER, connection, EVERY_CURRENT, (30, 200))
    assert set(found.threshold) == {"I_b", "I_c", "I'_b", "I'_c"}
    assert OTHER.discs.inside(connection, found.current_mA).all()
    for name, points in found[::25].groupby("threshold"):
        # The corners of a box around each vertex, far smaller than a printed line is wide.
        current = points.current_mA.to_numpy() + 1e-4 * np.array([[-1], [-1], [1], [1]])
        current = np.clip(current, *np.multiply(OTHER.discs.precession_range(connection), 1 - 1e-9))
        separation = points.separation_nm.to_numpy() + 0.05 * np.array([[-1], [1], [-1], [1]])
        pair = reduce_pair(OTHER, connection, current, separation)
        phase = pair.locking if "'" in name else pair.excitation
        holds = phase.can_rest if name.endswith("c") else phase.can_run
        assert (holds.any(axis=0) & ~holds.all(axis=0)).all()


def test_curves_are_connected_and_stay_in_the_ranges():
    found = boundaries(PAPER, "parallel", (-1.5, 0.62), (5, 60))
    assert found.current_mA.between(-1.5, 0.62).all()
    assert found.separation_nm.between(5, 60).all()
    for _, curve in found.groupby("curve"):
        assert curve.threshold.nunique() == 1
        assert curve.current_mA.diff().abs().max() < 0.01
        assert curve.separation_nm.diff().abs().max() < 1


def test_rest_does_not_return_towards_the_fold():
    twins = changed(PAPER, oscillators=((0.38, 2.0),) * 2)
    fold = twins.discs.precession_range("parallel")[1]
    assert reduce_pair(twins, "parallel", 0.9999 * fold, 20).exists("S")
    found = boundaries(twins, "parallel", (0, 1), (20, 20))
    assert list(found.threshold) == ["I_b", "I_c"]
    assert boundaries(twins, "parallel", (0.5, 1), (15, 60)).empty


def test_locking_has_no_boundary_where_nothing_precesses():
    # So strongly damped and unlike a pair that its locking phase gives way while it still rests.
    device = changed(PAPER, damping=0.1, oscillators=((0.05, 1.0), (0.9, 1.0)))
    found = boundaries(device, "parallel", (-3, 3), (5, 60))
    locking = found[found.threshold.str.contains("'")]
    pair = reduce_pair(device, "parallel", locking.current_mA, locking.separation_nm)
    assert pair.excitation.can_run.all()


def test_thresholds_far_below_the_grid_spacing_are_found():
    found = boundaries(PAPER, "parallel", EVERY_CURRENT, (2000, 2000))
    currents = found.current_mA[found.threshold == "I_c"].to_numpy()
    assert list(np.sign(currents)) == [-1, 1]
    phase = reduce_pair(PAPER, "parallel", currents, 2000).excitation
    np.testing.assert_allclose(abs(phase.force), phase.g, rtol=5e-3)


@pytest.mark.parametrize(
    ("currents", "separations"), [((1, 2), (5, 60)), ((-9, -9), (5, 60)), ((-1, -1), (20, 20))]
)
def test_no_boundary_gives_empty_typed_columns(currents, separations):
    found = analytic_boundaries(PAPER, "parallel", currents, separations)
    kinds = {name: column.dtype.kind for name, column in found.items() if column.size == 0}
    assert kinds == {"threshold": "U", "curve": "i", "current_mA": "f", "separation_nm": "f"}
