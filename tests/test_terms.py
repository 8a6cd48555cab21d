"""Traps for whoever adds a term: names that clash, and a term not linear in the current."""

from types import SimpleNamespace

import numpy as np
import pytest
from devices import THIN

from stnolib.analyses.characteristics.worker import compute
from stnolib.model import PARAMETERS, Parameter
from stnolib.model.parameters import declare
from stnolib.model.system import System, at
from stnolib.model.terms import TERMS


@pytest.fixture
def terms():
    """The list of terms, which is put back afterwards."""
    before = list(TERMS)
    yield TERMS
    TERMS[:] = before


@pytest.mark.parametrize(
    ("key", "unit", "cause"),
    [
        ("anisotropy2", "kJ/m^3", "would name an oscillator"),
        ("damping", "", "taken"),
        ("load_ohm", "", "taken"),
        ("temperature", "K", "taken"),
    ],
)
def test_a_key_that_could_be_taken_for_another_is_refused(key, unit, cause):
    before = dict(PARAMETERS)
    with pytest.raises(ValueError, match=f"{key}: .*{cause}"):
        declare(Parameter(key, unit, "Anything", 1, 0, 2))
    assert before == PARAMETERS


@pytest.mark.parametrize("name", ["skew", "alpha", "current", "noise"])
def test_a_coefficient_cannot_hide_another(terms, name):
    terms.append(SimpleNamespace(coefficients=lambda device: {name: device["damping"]}))
    with pytest.raises(ValueError, match=f"{name}: a coefficient has this name"):
        System(THIN.at(damping=0.03)).flow(at(0.0, 20.0))


def test_the_agility_is_the_slope_of_the_frequency_for_a_term_that_is_not_linear(terms):
    """Joule heating, as a field along z that grows with the square of the current."""
    terms.append(
        SimpleNamespace(
            coefficients=lambda device: {"heating": device.magnets.rate(np.array([0.2]))},
            field=lambda m, c: (0.0, 0.0, c.heating * c.current * c.current),
        )
    )
    points = {"current_mA": np.array([-0.501, -0.5, -0.499])}
    lone = THIN.of_oscillators([0])
    rows = compute(lone, points, oscillator=1, connection="parallel", seed=0)
    assert rows["state"].tolist() == ["solo"] * 3
    slope = (rows["f_GHz"][2] - rows["f_GHz"][0]) / 0.002
    assert rows["agility_GHz_per_mA"][1] == pytest.approx(slope, rel=1e-3)
