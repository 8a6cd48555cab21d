"""The spread of `thermal` and `array`, and the figures of `spread`."""

import math

import numpy as np
import pytest
import yaml

from stnolib import analyse, load_study
from stnolib.analyses.catalog import request_of
from stnolib.pipeline.drawing import drawn, our_style
from stnolib.support.errors import StnoError

DEVICE = {
    "kind": "universal",
    "base_frequency": "10 GHz",
    "base_linewidth": "400 MHz",
    "threshold_current": "1 mA",
    "nonlinear_shift": "0 GHz",
    "nonlinear_damping": 1,
    "thermal_power": 0.0005,
    "oscillators": [{}, {}],
}
WAVE = {"wave_strength": "10 MHz", "wave_phase": "0 deg"}
POINT = {"current": ["2 mA"], "separation": ["100 nm"]}
NOISE = {"temperature": ["300 K"], "duration": "200 ns", "realizations": 8}


@pytest.fixture
def study_of(tmp_path):
    def load(oscillators=2, **sections):
        device = DEVICE | {"oscillators": [{}] * oscillators}
        given = {"name": "yields", "device": device, "coupling": WAVE, "connections": ["parallel"]}
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(given | sections), encoding="utf-8")
        return load_study(tmp_path / "study.yaml")

    return load


def chain(discs):
    layout = {"shape": "chain", "discs": discs, "separation": "100 nm"}
    return {"layout": layout, "spread": {}, "current": ["2 mA"], "initial_conditions": 0}


def said(study, tables):
    return " ".join(each.text for each in request_of(study, "spread").findings(tables))


def figures(study, tables):
    request = request_of(study, "spread")
    with our_style(study):
        return {each.name: drawn(request, each, tables) for each in request.every_picture()}


def test_an_array_of_two_locks_within_adlers_range(study_of):
    spread = {"devices": 32, "each": {"base_frequency": "16 MHz"}}
    study = study_of(1, array=chain(2), spread=spread)
    tables = analyse(study, "spread")
    row, draws = tables["clusters_spread"].iloc[0], tables["draws"]
    mismatch = 1e3 * (draws["base_frequency1_GHz"] - draws["base_frequency2_GHz"]).abs()
    assert row["locked_share"] == pytest.approx((mismatch < 20).mean(), abs=1.1 / 32)
    assert row["locked_share_low"] < math.erf(10 / 16) < row["locked_share_high"]
    assert (row["low"], row["median"], row["high"]) == (0.5, 1, 1)
    assert "all 2 oscillators lock from rest in" in said(study, tables)
    assert list(figures(study, tables)) == ["clusters_spread"]


@pytest.mark.long
def test_each_oscillator_of_an_array_has_its_own_draw(study_of):
    spread = {"devices": 8, "each": {"base_frequency": "2 GHz"}}
    own = analyse(study_of(1, array=chain(3), spread=spread), "spread")["clusters_spread"].iloc[0]
    assert (own["median"], own["locked_share"]) == (pytest.approx(1 / 3), 0)
    spread["common"] = spread.pop("each")
    own = analyse(study_of(1, array=chain(3), spread=spread), "spread")["clusters_spread"].iloc[0]
    assert (own["low"], own["locked_share"]) == (1, 1)


@pytest.mark.long
def test_the_share_that_is_coherent_is_that_of_the_devices_one_by_one(study_of):
    spread = {"devices": 8, "each": {"base_frequency": "16 MHz"}, "coherence": 0.7}
    study = study_of(thermal=POINT | NOISE, spread=spread)
    tables = analyse(study, "spread")
    devices = tables["draws"].filter(like="base_frequency").to_dict("records")
    each = np.array([analyse(study.at(**d), "thermal")["thermal"]["coherence"][0] for d in devices])
    row = tables["coherence_yield"].iloc[0]
    assert 0 < row["share"] == (each >= 0.7).mean() < 1
    assert row["share_low"] < row["share"] < row["share_high"]
    assert row["median"] == pytest.approx(np.median(each))
    assert "reach a phase coherence of 0.7" in said(study, tables)
    assert list(figures(study, tables)) == ["coherence_yield"]


def test_a_band_holds_the_tables_interval_and_what_is_not_repeated_is_named(study_of):
    currents = {"from": "1.5 mA", "to": "2.5 mA", "step": "0.25 mA"}
    study = study_of(
        1,
        coupling={},
        characteristics={"current": currents},
        thermal={"current": ["2 mA"]} | NOISE,
        spread={"devices": 16, "each": {"base_frequency": "1 %", "base_linewidth": "5 %"}},
    )
    tables = analyse(study, "spread")
    assert "nominal device alone: `thermal` (one oscillator" in said(study, tables)
    found = figures(study, tables)
    assert list(found) == ["characteristics_spread", "sensitivity"]
    rows = tables["characteristics_spread"].query("quantity == 'f_GHz'")
    bands = found["characteristics_spread"].axes[0].collections
    heights = np.concatenate([p.vertices[:, 1] for band in bands for p in band.get_paths()])
    assert [heights.min(), heights.max()] == pytest.approx([rows["low"].min(), rows["high"].max()])
    assert max(bar.get_width() for bar in found["sensitivity"].axes[0].patches) > 0.95


def test_the_map_shows_the_yield(study_of):
    axes = {"current": ["0.5 mA", "2 mA", "3 mA"], "separation": ["100 nm", "200 nm"]}
    spread = {"devices": 16, "each": {"base_frequency": "16 MHz"}}
    study = study_of(phase_diagram=axes | {"initial_conditions": 0}, spread=spread)
    tables = analyse(study, "spread")
    shares = tables["yield"].query("outcome == 'PL'")
    shares = shares.pivot(index="separation_nm", columns="current_mA", values="share").to_numpy()
    assert shares[0, 0] == 0 < shares[0, 1] < 1
    painted = figures(study, tables)["yield"].axes[0].collections[0].get_array()
    np.testing.assert_array_equal(painted, shares)


def test_an_array_too_large_to_draw_is_refused(study_of):
    with pytest.raises(StnoError, match="only arrays of 2 to 256"):
        study_of(
            1,
            models=["phase-amplitude"],
            array=chain(300),
            spread={"each": {"base_frequency": "1 %"}},
        )
