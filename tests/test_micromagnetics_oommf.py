"""Small cases in the real OOMMF. Strong damping keeps them short."""

import os
import shutil
import signal
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from studies import command, parts_in, started, wait_for, write_study

from stnolib import analyse, load_study
from stnolib.methods.oommf.problem import Problem
from stnolib.methods.oommf.running import modelled, simulate
from stnolib.model import Device

pytestmark = [
    pytest.mark.oommf,
    pytest.mark.skipif(not shutil.which("oommf") and "CI" not in os.environ, reason="no OOMMF"),
]
SMALL = {"diameter_nm": 18, "thickness_nm": 2, "magnetization_kA_per_m": 866, "damping": 0.1}
DEVICE = {"diameter": "18 nm", "thickness": "2 nm", "magnetization": "866 kA/m", "damping": 0.1}
DEVICE |= {"oscillators": [{"efficiency": 0.3}]}


def assert_meets_the_model(problem, outcome, within):
    found, model = simulate(problem).motion, modelled(problem)
    assert found.outcome == model.outcome == outcome
    assert found.f_GHz == pytest.approx(model.f_GHz, rel=within)
    assert found.mean == pytest.approx(model.mean, abs=within)


def test_the_papers_disc_is_a_quarter_slower_than_its_macrospin():
    """7.088 GHz is from an input written by hand, with J = −I/(2 area) and the paper's P and Λ."""
    disc = Device(1).at(**SMALL).at(diameter_nm=60, thickness_nm=3, damping=0.02)
    disc = disc.at(polarization=0.38, asymmetry=2, exchange_stiffness_pJ_per_m=13)
    motion = simulate(Problem(disc, -0.6, 3)).motion
    assert motion.outcome == "solo"
    assert motion.f_GHz == pytest.approx([7.088], rel=0.01)
    assert motion.uniformity == pytest.approx([0.96], abs=0.01)


@pytest.mark.parametrize("skew", [0.0, 0.2])
def test_a_stiff_tilted_ellipse_is_a_macrospin(skew):
    ellipse = Device(1, convention="mumax").at(**SMALL).at(length_nm=24, width_nm=18)
    ellipse = ellipse.at(exchange_stiffness_pJ_per_m=60, efficiency=0.2, skew=skew, field_like=0.5)
    ellipse = ellipse.at(polarizer_polar_deg=20, polarizer_azimuth_deg=40, anisotropy_field_mT=100)
    ellipse = ellipse.at(field_mT=150, field_polar_deg=15, field_azimuth_deg=100)
    problem = Problem(ellipse.at(in_plane_anisotropy_field_mT=10), 0.21, 3)
    assert_meets_the_model(problem, "solo", 0.01)


@pytest.mark.parametrize(("diameter", "gap", "outcome"), [(18.5, 6, "PL"), (24, 24, "AS")])
def test_an_unequal_pair_locks_where_the_model_does(diameter, gap, outcome):
    pair = Device(2).at(**SMALL, efficiency=0.3, diameter2_nm=diameter)
    assert_meets_the_model(Problem(pair, -0.2, 3, gap), outcome, 0.02)


def test_a_stack_opens_by_the_angle_that_both_exchanges_give():
    stack = Device(2).at(**SMALL, efficiency=0.3, thickness2_nm=1, spacer_nm=1)
    stack = stack.at(interlayer_exchange_mJ_per_m2=-0.2, biquadratic_exchange_mJ_per_m2=-0.1)
    assert_meets_the_model(Problem(stack.at(field_mT=200, field_polar_deg=80), 0, 3), "S", 0.01)


def test_a_vortex_gyrates_as_thieles_equation_says():
    """The Oersted field gives a fifth of this frequency.

    The orbit takes too long to become steady. But without the torque it would have died by then.
    """
    disc = Device(1, kind_name="vortex").at(diameter_nm=100, thickness_nm=10, efficiency=0.3)
    disc = disc.at(magnetization_kA_per_m=800, damping=0.1, core_polarity=-1, chirality=-1)
    problem = Problem(disc.at(exchange_stiffness_pJ_per_m=13), -6.5, 5, longest_ns=6)
    result, model = simulate(problem), modelled(problem)
    assert (model.outcome, result.windings) == ("solo", [1])
    assert result.motion.uniformity[0] > 0.2
    assert result.motion.f_GHz == pytest.approx(model.f_GHz, rel=0.03)


def test_the_workflow_is_incremental_and_its_archive_redraws(tmp_path):
    section = {"current": ["-0.12 mA"], "cell": "3 nm"}
    write_study(tmp_path / "my.yaml", device=DEVICE, coupling={}, micromagnetics=section)
    printed = command("stno", "run", "my.yaml", "--cores", 1, cwd=tmp_path)
    assert "agrees with the macrospin within 5 % at 1 of 1 point" in printed
    results = tmp_path / "results" / "small"
    (row,) = pd.read_csv(results / "tables" / "micromagnetics.csv").itertuples()
    assert row.f_GHz == pytest.approx(row.model_GHz, rel=0.01)
    assert row.finer_GHz != row.f_GHz
    cells = pd.read_csv(results / "tables" / "micromagnetics_cells.csv")
    assert np.linalg.norm(cells[["mx", "my", "mz"]], axis=1) == pytest.approx(np.ones(32))
    assert len(parts_in(tmp_path)) == 2

    section["current"].append("0.1 mA")
    write_study(tmp_path / "wider.yaml", device=DEVICE, coupling={}, micromagnetics=section)
    assert "2 of 4 runs" in command("stno", "check", "wider.yaml", cwd=tmp_path)
    command("stno", "archive", "my.yaml", "-o", "my.zip", cwd=tmp_path)
    command("stno", "report", "my.zip", "-o", "again", cwd=tmp_path, PATH="/usr/bin:/bin")
    assert (tmp_path / "again" / "figures" / "micromagnetics_cells.png").exists()
    first, again = (
        {file.name: file.read_text() for file in folder.glob("oommf/*.mif")}
        for folder in (results, tmp_path / "again")
    )
    assert len(first) == 2
    assert first == again


def test_a_run_that_is_cut_short_is_unresolved():
    section = {"current": "-0.12 mA", "cell": "3 nm", "longest_run": "0.3 ns"}
    section["exchange_stiffness"] = ["10 pJ/m", "12 pJ/m"]
    tables = analyse(load_study({"device": DEVICE, "micromagnetics": section}), "micromagnetics")
    rows = tables["micromagnetics"]
    assert list(rows["verdict"]) == ["unresolved"] * 2
    assert rows["f_GHz"].isna().all()
    assert tables["micromagnetics_inputs"]["mif"].str.contains("magnet1 1.2e-11").sum() == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_oommf_opens_no_socket_and_ends_with_the_run(tmp_path, number):
    slow = DEVICE | {"diameter": "100 nm", "damping": 0.001}
    write_study(tmp_path / "my.yaml", device=slow, coupling={}, micromagnetics={"current": "0 mA"})
    (scratch := tmp_path / "scratch").mkdir()
    with started("stno", "run", "my.yaml", "--cores", 1, cwd=tmp_path, TMPDIR=str(scratch)) as run:

        def family():
            found = psutil.Process(run.pid).children(recursive=True)
            is_busy = (p.name() == "oxs" and p.cpu_times().user > 0.3 for p in found)
            return found if list(scratch.glob("*/problem.mif")) and any(is_busy) else []

        members = wait_for(family, run)
        assert not any(each.net_connections() for each in members)
        run.send_signal(number)
        run.wait()
        deadline = time.monotonic() + 10
        while (left := list(filter(is_alive, members))) and time.monotonic() < deadline:
            time.sleep(0.05)
    for each in left:
        each.kill()
    assert not left
    assert not list(scratch.glob("stnolib-oommf-*"))


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
