"""Widths of a field sweep, as ST-FMR gives them, against Kittel's closed form."""

import numpy as np
import pytest
from scipy.optimize import brentq
from synthetic import PILLAR, fitted, kittel


def swept_width(field_mT):
    """Between the fields at which the drive lies half a linewidth off the resonance."""

    def edge(side):
        def detuning(field):
            return kittel(field) + side * 5e-4 * kittel(field, width=True) - kittel(field_mT)

        return brentq(detuning, field_mT - 15, field_mT + 15)

    return edge(-1) - edge(1)


def test_widths_in_field_give_the_damping():
    field = np.linspace(20, 300, 6)
    width = np.array([swept_width(each) for each in field])
    data = {"field_mT": field, "frequency_GHz": kittel(field), "linewidth_mT": width}
    rows, tables = fitted(PILLAR, data, {"damping": 0.02, "magnetization": 700})
    assert rows.value["damping"] == pytest.approx(0.01, rel=2e-3)
    points = tables["fit_points"]
    np.testing.assert_allclose(points.model_linewidth_mT.astype(float), width, rtol=2e-3)
    assert points.model_linewidth_MHz.isna().all()
