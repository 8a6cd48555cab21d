"""Instruments' files: three real ones, and synthetic ones in other layouts."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from stnolib.study.measurements.cells import DataError
from stnolib.study.traces import MAX_POINTS, MAX_TRACE_BYTES, read_traces

REAL = Path(__file__).parent / "data" / "traces"
GHZ = np.linspace(4, 6, 21)
DBM = np.round(-80 + 30 / (1 + ((GHZ - 5.2) / 0.1) ** 2) + np.sin(40 * GHZ), 3)
NANOWATTS = 1e6 * 10 ** (DBM / 10)


def rows(form="{f:.1f},{p}"):
    return "".join(
        form.format(f=f, hz=round(f * 1e9), mhz=f * 1e3, p=p, q=p - 3, n=n, oe=100 * n) + "\n"
        for n, (f, p) in enumerate(zip(GHZ, DBM, strict=True))
    )


PLAIN = "f (GHz),P (dBm)\n" + rows()


@pytest.fixture
def read(tmp_path):
    def read(text=PLAIN, name="trace.csv", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_traces(tmp_path / name, **options).traces

    return read


@pytest.mark.parametrize(
    ("name", "count", "points", "ends", "rbw", "unit", "peak", "level"),
    [
        ("keysight-n9038a", 4, 1001, (0.03, 0.3), 0.12, "nW", 0.21576, 10**2.114605 * 1e-3 / 50),
        ("agilent-e4411b", 1, 401, (0.5, 1), 0.1, "", 0.8825, 10**2.11733),
        ("tektronix-rsa500", 1, 801, (0.03, 0.3), 0.12, "", 0.1349625, 10**6.548807),
    ],
)
def test_real_exports(name, count, points, ends, rbw, unit, peak, level):
    traces = read_traces(REAL / f"{name}.csv").traces
    one = traces[0]
    assert (len(traces), len(one.x), one.unit, one.bias) == (count, points, unit, {})
    found = (*one.x[[0, -1]], one.rbw_MHz, one.x[one.level.argmax()], one.level.max())
    assert found == pytest.approx((*ends, rbw, peak, level), rel=1e-5)


LAYOUTS = {
    "auto peak": "Center Freq;5000000000;Hz\nRf Att;10;dB\nRBW;3000000,0;Hz\nx-Unit;Hz;\n"
    "y-Unit;dBm;\nDetector;AUTOPEAK;\nValues;21;\n" + rows("{hz};{p};{q}").replace(".", ","),
    "units in cells": "RBW,3,MHz\nFreq,,Amp,,\n" + rows("  {hz},Hz,  {p}, dBm,"),
    "counted": "RBW=3.0\nSTART_FREQ=4000.0\nSTOP_FREQ=6000.0\nUNITS=dBm\n# Begin Data\n"
    + rows("P_{n}={p} , {mhz:.3f} MHz")
    + "\n# Data Done\n",
    "blanks": "! RBW 3 MHz\n! DATA Freq,Max,Blank\n! FREQ UNIT Hz\n! DATA UNIT dBm\nBEGIN\n"
    + rows("{hz},{p},0")
    + "END\n",
    "no axis": "RBW: 3 MHz\nStart: 4 GHz\nStop: 6000 MHz\nY Unit: dBm\n" + rows("{p}"),
    "spaces": "# RBW = 3000 kHz\n# f (GHz)  P (dBm)\n" + rows("  {f:.1f}   {p}"),
    "row of units": "RBW (MHz)\t3\nFrequency\tPower\nMHz\tdBm\n" + rows("{mhz:.0f}\t{p}"),
    "index": "RBW,3 MHz\n,f_GHz,P_dBm,phase (deg)\n" + rows("{n},{f:.1f},{p},{q}"),
    "quoted": 'RBW,3,MHz\n"f (GHz)","P (dBm)"\n' + rows('"{f:.1f}","{p}"').replace(".", ","),
    "falling": "RBW,3,MHz\nf/GHz,P/dBm\n" + "\n".join(rows().split()[::-1]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("encoding", ["latin-1", "utf-16"])
def test_layouts(read, layout, encoding):
    (one,) = read(("Gerät 5 µm\0\n" + LAYOUTS[layout]).replace("\n", "\r\n"), encoding=encoding)
    assert (one.bias, one.axis, one.unit, one.rbw_MHz) == ({}, "f_GHz", "nW", 3)
    assert one.x == pytest.approx(GHZ)
    assert one.level == pytest.approx(NANOWATTS)


@pytest.mark.parametrize(
    ("unit", "values"),
    [
        ("W", NANOWATTS * 1e-9),
        ("mV", np.sqrt(NANOWATTS * 50e-9) * 1e3),
        ("dBµV", DBM + 106.9897),
        ("dBmV", DBM + 46.9897),
        ("dBm/Hz", DBM - 10 * np.log10(1.064e6)),
        ("V²/Hz", NANOWATTS * 50e-9 / 1.064e6),
        ("nV/√Hz", np.sqrt(NANOWATTS * 50e-9 / 1.064e6) * 1e9),
    ],
)
def test_units_of_level(read, unit, values):
    body = "".join(f"{f},{value}\n" for f, value in zip(GHZ, values, strict=True))
    (one,) = read(f"RBW,1,MHz\nf (GHz),S ({unit})\n{body}")
    assert (one.unit, one.written_unit) == ("nW", unit)
    assert one.level == pytest.approx(NANOWATTS, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "bias"),
    [
        ("I=2.5mA_H300Oe", {"current_mA": 2.5, "field_mT": 30}),
        ("2p5mA", {"current_mA": 2.5}),
        ("m1.5mA", {"current_mA": -1.5}),
        ("dev_Im1p5mA", {"current_mA": -1.5}),
        ("spectrum1.5mA", {"current_mA": 1.5}),
        ("-1,5 mA", {"current_mA": -1.5}),
        ("I-500uA_0.1T", {"current_mA": -0.5, "field_mT": 100}),
        ("300Oe_m2mA", {"current_mA": -2, "field_mT": 30}),
        ("300Oem2mA", {"current_mA": -2, "field_mT": 30}),
        ("field_polar_30deg", {"field_polar_deg": 30}),
        ("I1=1mA_I2=2mA", {"current_mA": 1, "current2_mA": 2}),
        ("2mA_Irf=1mA_span10MHz_5GHz", {"current_mA": 2}),
        ("N9038A_2024-01-05_B2_007", {}),
    ],
)
def test_bias_in_name(read, name, bias):
    assert read(name=f"{name}.csv")[0].bias == pytest.approx(bias)


@pytest.mark.parametrize(
    ("name", "above", "answers"),
    [
        ("2.5", "", [{"current_mA": 2.5}, {"field_mT": 2.5}, {}]),
        ("I=2", "", [{"current_mA": 2}, {}]),
        ("30deg", "", [{"field_polar_deg": 30}, {"field_azimuth_deg": 30}]),
        ("run-2mA", "", [{"current_mA": -2}, {"current_mA": 2}]),
        ("run_2_5mA_10mT", "", [{"current_mA": 5, "field_mT": 10}]),
        ("300G", "", [{"field_mT": 30}, {}]),
        ("2mA", "Current: 3 mA\n", [{"current_mA": 2}, {"current_mA": 3}]),
    ],
)
def test_each_line_that_is_offered_settles_the_doubt(read, name, above, answers):
    with pytest.raises(DataError) as error:
        read(above + PLAIN, f"{name}.csv")
    lines = re.findall(r"`((?:units|bias_from): .*?)`", str(error.value))
    found = [read(above + PLAIN, f"{name}.csv", **yaml.safe_load(line))[0].bias for line in lines]
    assert found == answers


@pytest.mark.parametrize(
    "above",
    [
        "# I = -2,5 mA, H = 300 Oe",
        "Current (mA),-2.5\nField,300,Oe",
        "Title: m2p5mA 300Oe",
        "Bias current: -0.0025 A\nMagnet current: 3 A\nField: 30 mT",
    ],
)
def test_bias_in_preamble(read, above):
    (one,) = read(f"Center Frequency,5,GHz\nAttenuation,10,dB\nAzimuth,0,deg\n{above}\n{PLAIN}")
    assert one.bias == {"current_mA": -2.5, "field_mT": 30}


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("f (GHz),-1 mA,2.5 mA\n" + rows("{f},{p},{q}"), {"signal": "dBm"}),
        ("f (GHz),-1,2.5\n" + rows("{f},{p},{q}"), {"signal": "dBm", "current": "mA"}),
        (",-1,2.5\n" + rows("{hz},{p},{q}"), {"signal": "dBm", "current": "mA"}),
        ("f (GHz),I=-1mA (dBm),f (GHz),P (dBm) 2p5mA\n" + rows("{f},{p},{f},{q}"), {}),
        ("Freq,P,P\nGHz,dBm,dBm\n,-1 mA,2.5 mA\n" + rows("{f},{p},{q}"), {}),
        ("I (mA),f (GHz),P (dBm)\n" + rows("-1,{f},{p}") + rows("2.5,{f},{q}"), {}),
        (f"# I = -1 mA\n{PLAIN}# I = 2.5 mA\nf (GHz),P (dBm)\n" + rows("{f},{q}"), {}),
    ],
)
def test_several_biases_in_one_file(read, text, units):
    one, other = read(text, "300Oe.csv", units=units)
    assert [one.bias, other.bias] == [{"current_mA": i, "field_mT": 30} for i in (-1, 2.5)]
    assert one.level == pytest.approx(NANOWATTS)
    assert other.level == pytest.approx(NANOWATTS * 10**-0.3)


def test_field_sweeps(read):
    text = "a_5.0_GHz\ta_5.0_GHz\ta_6.0_GHz\ta_6.0_GHz\n\n" + rows("{oe}\t{p}\t{oe}\t{q}")
    with pytest.raises(DataError, match=re.escape("units: {field: mT}")):
        read(text, kind="spin-diode")
    one, other = read(text, kind="spin-diode", units={"field": "Oe", "signal": "uV"})
    assert (one.axis, one.unit, other.bias) == ("field_mT", "V", {"frequency_GHz": 6})
    assert one.x == pytest.approx(10 * np.arange(21))
    assert other.level == pytest.approx((DBM - 3) * 1e-6)


def test_a_sweep_up_and_down_is_two_traces(read):
    text = "H (Oe),V (V)\n" + rows("{oe},{p}") + "\n".join(rows("{oe},{q}").split()[::-1])
    up, down = read(text, "5GHz_rbw10MHz_lockin1kHz.csv", kind="spin-diode")
    assert up.bias == down.bias == {"frequency_GHz": 5}
    assert up.level == pytest.approx(DBM)
    assert down.level == pytest.approx(DBM - 3)


@pytest.mark.parametrize("line", [4, 12, 20])
@pytest.mark.parametrize("damage", ["5.0,OVLD", "5.0,-70,3", "5.0,-7-0"])
def test_a_damaged_row_is_named(read, line, damage):
    lines = PLAIN.split("\n")
    lines[line - 1] = damage
    with pytest.raises(DataError) as error:
        read("\n".join(lines))
    assert error.value.line == line


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("", {}, "no block"),
        (PLAIN.replace("P (", "I=2mQ ("), {}, "no unit of the current"),
        ("f (GHz),A,B\n" + rows("{f},{p},{q}").replace("4.0,", ",", 1), {}, "neither headings"),
        ("I (mA),1,2,3,4,5,6,7,8\n" + rows("{n}" + ",{p},{q}" * 4), {}, "Transpose"),
        (rows(), {}, "units: {frequency: GHz}"),
        ("f (GHz),S\n" + rows("{f},{p}").replace("-", ""), {}, "units: {signal: W}"),
        (PLAIN, {"units": {"frequency": "MHz"}}, "but `units:` says"),
        (PLAIN, {"units": {"signal": "W"}}, "but `units:` says"),
        (PLAIN, {"kind": "spin-diode"}, "not in volts"),
        ("f (GHz),P (dBm)\n" + rows("{f},-893.01"), {}, "no trace"),
        ("Start,4,GHz\nStop,6,GHz\nPoints,30\n" + rows("{p}"), {}, "does not fit"),
    ],
)
def test_refusals(read, text, options, said):
    with pytest.raises(DataError, match=re.escape(said)):
        read(text, **options)


@pytest.mark.parametrize("gap", ["", "NaN", "#DIV/0!", "9.91e37", "-893.01"])
@pytest.mark.parametrize("point", [0, 10])
def test_a_point_with_no_level_is_left_out(read, gap, point):
    (one,) = read(PLAIN.replace(f",{DBM[point]}\n", f",{gap}\n"))
    assert one.level == pytest.approx(np.delete(NANOWATTS, point))


def test_limits(read, tmp_path):
    with pytest.raises(DataError, match="limit is 200,000"):
        read("f (MHz),P (dBm)\n" + "".join(f"{n},-{n % 7}\n" for n in range(MAX_POINTS + 1)))
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_TRACE_BYTES + 1)
    with pytest.raises(DataError, match="larger than the limit"):
        read_traces(tmp_path / "large.csv")
