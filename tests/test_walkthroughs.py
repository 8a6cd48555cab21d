"""The walk-throughs of docs/architecture.md, carried out on a copy of the package."""

import re
import shutil

import numpy as np
import pytest
from any_device import Magnets
from devices import THIN, changed
from scipy.constants import mu_0
from scipy.integrate import solve_ivp
from studies import DEVICE, ROOT, command, tables_in, write_study

PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
pytestmark = pytest.mark.long
GAMMA, MS, ALPHA = 176.0, 866e3, 0.02  # rad/ns/T, A/m


def code_of(name):
    """The blocks that follow a mention of this file."""
    return re.findall(rf"{name}\.py`[^`]*```python\n(.*?)```", PAGE, re.S)


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    """The package with all additions."""
    copy = tmp_path_factory.mktemp("copy")
    for name in ("stnolib", "workflow", "profiles"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "Snakefile", copy)
    files = re.findall(r"^`volumes/(\w+\.py)`.*?```python\n(.*?)```", PAGE, re.S | re.M)
    assert len(files) == 4
    (folder := copy / "stnolib/analyses/volumes").mkdir()
    for name, code in [*files, ("__init__.py", "")]:
        (folder / name).write_text(code, encoding="utf-8")
    for name, blocks in {"terms/cubic": 2, "kinds/van_der_pol": 1, "couplings/bridge": 1}.items():
        code = code_of(name.partition("/")[2])
        assert len(code) == blocks
        (copy / f"stnolib/model/{name}.py").write_text("\n".join(code), encoding="utf-8")
    return copy


def run_in(copy, where, code=0, **keys):
    write_study(where / "my.yaml", **keys)
    arguments = ("run", "my.yaml", "--cores", 1)
    return command("stno", *arguments, cwd=where, code=code, PYTHONPATH=str(copy))


@pytest.fixture(scope="module")
def extended(copy, tmp_path_factory):
    """Where a study has run with the new term and the new analysis, and what it printed."""
    where = tmp_path_factory.mktemp("walkthroughs")
    return where, run_in(
        copy,
        where,
        device=DEVICE | {"oscillators": DEVICE["oscillators"][:1], "cubic": "4.8e5 erg/cm^3"},
        coupling={"law": "none"},
        volumes={"copies": [1, 3], "thickness": ["2 nm", "4 nm"]},
        characteristics={"current": "0 mA", "cubic": ["10 kJ/m^3", "30 kJ/m^3"]},
        portrait={"current": "0 mA"},
    )


def test_a_new_parameter_is_one_declaration(extended):
    rows = tables_in(extended[0])["characteristics"].query("branch == 1")
    assert rows.cubic_kJ_per_m3.tolist() == [10, 30]
    field = 2e3 * rows.cubic_kJ_per_m3 / MS
    kittel = GAMMA / (2 * np.pi) * np.sqrt(field * (field + mu_0 * MS))
    np.testing.assert_allclose(rows.resonance_GHz, kittel, rtol=3e-3)  # damping lowers it a little


def test_a_new_term_is_one_file(extended):
    def rate(_, m):
        field = -2 * 48e3 / MS * m * (1 - m * m) - [0, 0, mu_0 * MS * m[2]]
        turn = np.cross(m, field)
        return -GAMMA / (1 + ALPHA**2) * (turn + ALPHA * np.cross(m, turn))

    ringing = tables_in(extended[0])["portrait"]
    m, time = ringing[["mx", "my", "mz"]].to_numpy(), ringing.time_ns
    exact = solve_ivp(rate, (0, time.max()), m[0], "DOP853", time, rtol=1e-10, atol=1e-12).y.T
    assert np.ptp(m[:, 1]) > 0.3
    np.testing.assert_allclose(m, exact, atol=1e-4)


def test_a_new_analysis_is_one_folder(extended):
    where, printed = extended
    rows = tables_in(where)["volumes"]
    assert rows[["thickness_nm", "copies"]].to_numpy().tolist() == [[2, 1], [2, 3], [4, 1], [4, 3]]
    np.testing.assert_allclose(rows.volume_nm3, np.pi * 30**2 * rows.thickness_nm * rows.copies)
    assert "At thickness = 4 nm: The largest volume is 33929 nm³." in printed
    assert len(list(where.glob("results/small/figures/volumes*.png"))) == 2


VAN_DER_POL = {
    "kind": "van-der-pol",
    "natural_frequency": "2 GHz",
    "natural_width": "20 MHz",
    "onset_current": "1.5 mA",
    "oscillators": [{}],
}
LONE = {"coupling": {}, "models": "auto"}


@pytest.fixture(scope="module")
def van_der_pol(copy, tmp_path_factory):
    where = tmp_path_factory.mktemp("van_der_pol")
    printed = run_in(
        copy,
        where,
        **LONE,
        device=VAN_DER_POL,
        thresholds={},
        phase_diagram={"current": ["1 mA", "2 mA", "4 mA"], "onset_current": ["1.5 mA", "3 mA"]},
        characteristics={"current": ["0 mA", "3 mA"]},
        injection={"current": "3 mA", "ac_current": ["0.15 mA", "1.2 mA"], "orders": [2]},
        thermal={
            "current": "1.875 mA",
            "temperature": "1500 K",
            "duration": "50 us",
            "realizations": 32,
        },
    )
    return tables_in(where), printed, where


def test_a_new_kind_gets_its_thresholds_and_its_phase_diagram(van_der_pol):
    tables, printed, _ = van_der_pol
    rows = tables["thresholds"].query("protocol == 'ramp'").set_index(["polarity", "threshold"])
    assert set(rows.model) == {"van-der-pol"}
    assert rows.status[-1].tolist() == ["absent"] * 2
    np.testing.assert_allclose(rows.current_mA[1], [1.5, 1.5], rtol=1e-4)
    assert "leaves its equilibrium at +1.50 mA" in printed
    cells = tables["phase_diagram"]
    assert cells.state.tolist() == [
        "solo" if is_beyond else "S" for is_beyond in cells.current_mA > cells.onset_current_mA
    ]
    np.testing.assert_allclose(cells.f_solo_GHz.dropna(), [2.0] * 3, rtol=2e-4)


def test_a_new_kind_gets_its_portrait_and_a_report_with_no_word_of_magnets(copy, van_der_pol):
    tables, _, where = van_der_pol
    orbit = tables["portrait"]
    radius = np.sqrt((orbit.current_mA / 1.5 - 1) / 2)
    np.testing.assert_allclose(np.hypot(orbit.mx, orbit.my), radius, rtol=0.02)
    checked = command("stno", "check", "my.yaml", cwd=where, PYTHONPATH=str(copy))
    assert "at rest with no amplitude; resonance 2 GHz; linear threshold +1.5 mA" in checked
    page = (where / "results/small/report.html").read_text(encoding="utf-8")
    report = re.sub(r"(?s)<(script|style).*?</\1>|<.*?>", "", page)
    assert "the orbit of the state;" in report
    assert not re.findall("(?i)macrospin|sphere|polarizer|free layer", report + checked)


def test_a_new_kind_gets_its_locking_ranges(van_der_pol):
    """A gain that swings by δ at twice the frequency holds the phase within ±δ/2 of it."""
    ranges = van_der_pol[0]["locking_ranges"]
    assert ranges.status.tolist() == ["found"] * 2
    width_GHz = 0.020 * ranges.ac_current_mA / 1.5
    np.testing.assert_allclose(ranges.hold_high_GHz - ranges.hold_low_GHz, width_GHz, rtol=0.05)
    np.testing.assert_allclose(ranges.hold_high_GHz + ranges.hold_low_GHz, 8, atol=1e-3)


def test_a_new_kind_gets_its_linewidth_with_and_without_noise(van_der_pol):
    """On a circle of radius A the phase diffuses at the force's variance over A²: 1/2, then 1/8."""
    rest, orbit = van_der_pol[0]["characteristics"].itertuples()
    assert rest.resonance_width_MHz == pytest.approx(20)
    assert orbit.relaxation_MHz == pytest.approx(10, rel=1e-3)
    assert orbit.linewidth_MHz == pytest.approx(10 * 0.001 / 0.5, rel=1e-3)
    (noisy,) = van_der_pol[0]["thermal"].itertuples()
    assert noisy.f1_GHz == pytest.approx(2, rel=2e-3)
    assert noisy.linewidth1_MHz == pytest.approx(50 * 0.001 / 0.125, rel=0.2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"device": VAN_DER_POL | {"diameter": "60 nm"}},
            "device.diameter: the kind `van-der-pol`",
        ),
        ({"device": DEVICE | {"onset_current": "1 mA"}}, "onset_current: the kind `macrospin`"),
        ({"models": ["macrospin"]}, "models: `macrospin` is the model of another kind"),
        ({"coupling": {"law": "tensor"}}, "coupling.law: `tensor` does not couple the kind"),
        ({"characteristics": {"damping": [0.1, 0.2]}}, "`damping`: the kind `van-der-pol`"),
    ],
)
def test_what_a_kind_does_not_have_is_refused(copy, tmp_path, keys, message):
    keys = LONE | {"device": VAN_DER_POL, "characteristics": {}} | keys
    assert message in " ".join(run_in(copy, tmp_path, 1, **keys).split())


def test_a_new_coupling_is_one_file(copy, tmp_path):
    """The pair slips without it. With it, it moves as DOP853 has it, as a pair and as an array."""
    run_in(
        copy,
        tmp_path,
        coupling={"law": "none", "bridge": "5 mT"},
        phase_diagram={"current": "-0.5 mA", "separation": "20 nm", "bridge": ["0 mT", "5 mT"]},
        array={"positions": [["0 nm", "0 nm"], ["0 nm", "80 nm"]], "current": "-0.5 mA"},
    )
    magnets = Magnets(changed(THIN, law="none"))
    magnets.matrix += 5e-3 * np.roll(np.eye(6), 3, axis=0)
    exact, _ = magnets.frequencies([[0.96, 0, 0.28], [0.8, 0.53, 0.28]], [-0.5], 60)
    tables = tables_in(tmp_path)
    assert tables["phase_diagram"].state.tolist() == ["AS", "PL"]
    np.testing.assert_allclose(tables["phase_diagram"].f_PL_GHz[1], exact, rtol=1e-4)
    np.testing.assert_allclose(tables["array"].f_GHz, exact[0], rtol=1e-4)
