"""Arrays of magnets unlike the paper's, and arrays behind a load."""

import numpy as np
import pytest
from any_device import study_keys
from devices import reference
from numpy.testing import assert_allclose
from studies import make_tables, tables_in

from stnolib import StudyError, analyse, load_study, simulate
from stnolib.analyses.catalog import request_of
from stnolib.pipeline.drawing import draw_all
from stnolib.results.folder import Folder


def placed(keys, centres, current, **section):
    positions = [[f"{x} nm", f"{y} nm"] for x, y in centres]
    section |= {"positions": positions, "current": f"{current} mA", "initial_conditions": 0}
    return load_study(keys | {"array": section, "name": "small", "figures": {"dpi": 50}})


def ellipses(count, **device):
    return study_keys("perp-ellipse", oscillators=[{"efficiency": 0.3}] * count, **device)


def test_two_unequal_discs_are_the_reference_pair():
    rows = analyse(placed(study_keys("unequal-pair"), [(0, 0), (83, 0)], -0.8), "array")["array"]
    assert rows.cluster.tolist() == [1, 1]
    assert_allclose(rows.f_GHz, 11.68444, rtol=1e-4)


def test_turning_ellipses_together_with_their_places_changes_nothing():
    centres = np.array([(0, 0), (95, 10), (20, 90)])
    upright = placed(ellipses(3), centres, -1)
    turned = placed(ellipses(3, length="60 nm", width="70 nm"), centres @ [[0, 1], [-1, 0]], -1)
    moved = placed(ellipses(3), centres @ [[0, 1], [-1, 0]], -1)
    one, same, other = (analyse(each, "array")["array"] for each in (upright, turned, moved))
    assert one.outcome.tolist() == same.outcome.tolist() == ["PL"] * 3
    assert_allclose(one[["f_GHz", "mz"]], same[["f_GHz", "mz"]], rtol=1e-5)
    assert np.abs(other.mz / one.mz - 1).max() > 1e-4


def test_two_junctions_behind_a_load_are_the_wired_pair(tmp_path):
    wanted = reference("devices/wired").sort_values("connection")
    keys = study_keys("wired-pair") | {"connections": wanted.connection.tolist()}
    study = placed(keys, [(0, 0), (0, 300)], 2.5)
    make_tables(study, tmp_path)
    tables = tables_in(tmp_path)
    assert tables["array_runs"].connection.tolist() == wanted.connection.tolist()
    assert_allclose(tables["array"].f_GHz, wanted.f1_GHz.repeat(2), rtol=1e-4)
    assert_allclose(tables["array_runs"].power_nW, wanted.power_nW, rtol=0.03)
    folder = Folder(tmp_path / "results" / "small")
    draw_all(folder, request_of(study, "array"))
    assert len(list(folder.figures.glob("array_layout_loaded-*.png"))) == 2


def test_equal_junctions_in_phase_are_one_junction_behind_three_times_the_load():
    first = study_keys("wired-pair")["device"]["oscillators"][:1]
    wired = {"connections": ["loaded-parallel"]}
    three = study_keys("wired-pair", oscillators=3 * first) | wired
    tables = analyse(placed(three, [(0, 0), (200, 0), (400, 0)], 2.5), "array")
    alone = load_study(study_keys("wired-pair", oscillators=first, load="150 ohm") | wired)
    (run,) = simulate(alone, current_mA=2.5).itertuples()
    assert_allclose(tables["array"].f_GHz, [run.f1_GHz] * 3, rtol=1e-4)
    assert tables["array_runs"].power_nW.item() == pytest.approx(3 * run.power_nW, rel=0.01)


def test_ellipses_may_stand_closer_than_their_length_but_not_overlap():
    assert placed(ellipses(2), [(0, 0), (0, 61)], -1).analyses()
    with pytest.raises(StudyError, match=r"positions.*ellipse touches or overlaps ellipse 1"):
        placed(ellipses(2), [(0, 0), (65, 0)], -1)
