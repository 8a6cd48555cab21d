"""Widths of a field sweep, as ST-FMR gives them, against Kittel's closed form."""

import numpy as np
import pytest
from scipy.optimize import brentq
from synthetic import PILLAR, fitted, kittel

from stnolib import analyse, load_study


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


def test_a_file_of_widths_in_oersted_gives_the_damping_that_made_it(tmp_path):
    fields = (342, 562, 803, 1063, 1322, 1605, 1899, 2198)
    rows = zip(range(6, 14), fields, (54, 62, 67, 78, 88, 94, 102, 113), strict=True)
    np.savetxt(tmp_path / "fmr.csv", list(rows), "%g", ",", header="f (GHz),Hres (Oe),dH (Oe)")
    (tmp_path / "fmr.yaml").write_text(
        "device: {length: 100 nm, width: 60 nm, thickness: 2 nm, magnetization: 1000 kA/m,\n"
        "  anisotropy_field: 400 mT, damping: 0.01, field_polar: 90 deg, polarizer_polar: 90 deg,\n"
        "  oscillators: [{efficiency: 0.5, skew: 0.2}]}\n"
        "fit: {data: fmr.csv, vary: [anisotropy_field, damping], starts: 1,\n"
        "  columns: {linewidth: dH}}\n"
    )
    found = analyse(load_study(tmp_path / "fmr.yaml"), "fit")["fit"].set_index("parameter")
    assert found.value["damping"] == pytest.approx(0.012, rel=0.025)
