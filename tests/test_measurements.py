"""A data file, however it was saved, gives the clean file's numbers or says what to add."""

import math
import random
import re
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from stnolib.study import limits
from stnolib.study.faults import Faults
from stnolib.study.measurements import read_measurements

ROWS = "1.5,-20,6.125\n2,20,6.5\n2,20,6.75\n"
CLEAN = "current_mA,field_mT,frequency_GHz\n" + ROWS
EXPECTED = {
    "current_mA": [1.5, 2, 2],
    "field_mT": [-20, 20, 20],
    "frequency_GHz": [6.125, 6.5, 6.75],
}
GERMAN = ROWS.replace(",", ";").replace(".", ",")
SPACED = ROWS.replace(",", " ")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("data") / "measured.csv"


def read(file, content, *mappings, **options):
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_measurements(file, *mappings, **options)


def lists(data):
    return {name: values.tolist() for name, values in data.columns.items()}


def refusal(*arguments):
    with pytest.raises(Faults) as caught:
        read(*arguments)
    return str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.upper(),
        CLEAN.lower().replace(",", "\t"),
        CLEAN.replace("\n", ",\n").replace(",", " , "),
        "Probe Müller, 27 °C\nI [µA];H [Oe];f [MHz]\n1500;-200;6125\n2000;200;6500\n2e3;200;6750"
        .encode("cp1252"),
        'Sample "A, 3, 4\n# 300 K\nField (mT),20\n\nI (mA),B (mT),Peak frequency (GHz)\n' + ROWS,
        '"Current\n(mA)",B （mT）,f (GHz)\n' + ROWS,
        'I (µA),B (mT),f (MHz)\n"1,500",-20,"6,125.0"\n"2,000",20,6500\n"2,000",20,6750\n',
        "Gain,1,2\nI (mA),B (mT),f (GHz)\n" + ROWS,
        "sep=;\nI / mA;µ0H in mT;Freq., GHz\n" + GERMAN,
        "I (mA)\tB (mT)\tf (GHz)\n" + GERMAN.replace(";", "\t"),
        "I (mA) B (mT) f (GHz)\n" + GERMAN.replace(";", " "),
        "# I_dc (mA) H_ext (mT) f (GHz)\n" + SPACED,
        "DC current (mA) Applied field (mT) Frequency (GHz)\n" + SPACED,
        "  I     B     f\n [mA]  [mT]  [GHz]\n------\n" + SPACED,
        "Current,Field,Frequency\nmA,mT,GHz\nup,,first mode\n" + ROWS,
        "f (Hz),B (T),I (A)\n6.75e9,0.02,2E-3\n\n,,\n6125000000,−0.02,.0015\n6.5e9,+.02,0.002",
        'I (mA),B (mT),f (MHz)\n1.5,-20,"6,125.0"\n2,20,"6,500.0"\n2,20,"6,750.0"\n',
        'I (mA),B (mT),f (GHz)\n"1,5",-20,"6,125"\n2,20,"6,5"\n2,20,"6,75"\n',
        "I,B,f\n1.5 mA,-200 Oe,6.125 GHz\n2 mA,20 mT,6500 MHz\n2 mA,20 mT,6.75 GHz\n",
        "note\tI (mA)\tB (mT)\tf (GHz)\tResistance (Ω)\tT (K)\tPhase (deg)\n"
        + "".join(f"run 3 4\t{row}\t99\t--\t5\n" for row in ROWS.replace(",", "\t").splitlines()),
        CLEAN.replace("6.5\n", "6.5\n# again\ncurrent_mA,field_mT,frequency_GHz\n") + "Mean,7,6.4",
    ],
)  # fmt: skip
def test_each_form_gives_the_clean_numbers(file, content):
    assert lists(read(file, content)) == EXPECTED


def test_empty_cells_are_skipped_and_counted(file):
    text = "I (mA),f (GHz),err (MHz),FWHM (GHz),P (nW)\n0,--,,,1\n2,6,5,NaN,\n1,5,4,0.02,2\n"
    data = read(file, text)
    assert data.lines.tolist() == [4, 3]
    assert list(data.parameters) == ["current_mA"]
    assert data.columns["frequency_error_GHz"].tolist() == [0.004, 0.005]
    np.testing.assert_equal(data.columns["linewidth_MHz"], [20, math.nan])
    assert data.facts() == {
        "Rows": "2 used (lines 3–4)",
        "Header": "line 1",
        "Left out: no value": "line 2: `0 | -- |  |  | 1`",
        "Cells with no value": "4",
        "current_mA": "1 to 2, from `I (mA)`",
        "frequency_GHz": "5 to 6, from `f (GHz)`",
        "frequency_error_GHz": "0.004 to 0.005, from `err (MHz)`",
        "linewidth_MHz": "20, from `FWHM (GHz)`",
        "Not used": "`P (nW)`",
    }


def test_any_parameter_may_be_a_column_and_a_current_a_density(file):
    text = "J (10^6 A/cm²),field_polar_deg,damping2,Frequenz (GHz)\n5,30,0.01,6\n"
    assert lists(read(file, text, area_nm2=2000)) == {
        "current_mA": [0.1],
        "damping2": [0.01],
        "field_polar_deg": [30],
        "frequency_GHz": [6],
    }


@pytest.mark.parametrize(
    ("header", "lines"),
    [
        ("I,B,f", ["units: {current: mA, field: mT, frequency: GHz}"]),
        ("I (mA),B (a.u.),f (GHz)", ["units: {field: mT}"]),
        ("I (mA),Feld (mT),f (GHz)", ["columns: {field: Feld}"]),
        ("I (mA),B (mT),y", ["columns: {frequency: y}", "units: {frequency: GHz}"]),
    ],
)
def test_the_line_that_a_refusal_shows_mends_it(file, header, lines):
    section = {"columns": None, "units": None}
    for line in lines:
        assert f"`{line}`" in refusal(file, f"{header}\n{ROWS}", *section.values())
        section |= YAML(typ="safe").load(line)
    assert lists(read(file, f"{header}\n{ROWS}", *section.values())) == EXPECTED


def test_columns_may_be_named_by_number_or_left_out(file):
    columns = {"current": 1, "field": 2, "frequency": 3}
    units = {"current": "mA", "field": "mT", "frequency": "GHz"}
    assert lists(read(file, ROWS, columns, units)) == EXPECTED
    assert list(read(file, CLEAN, {"field": "none"}).parameters) == ["current_mA"]


@pytest.mark.parametrize(
    ("content", "mappings", "words"),
    [
        ("I (mA),f1 (GHz),f2 (GHz)\n1,2,3", (), r"`f1 \(GHz\)` or `f2.*{frequency: f1}"),
        ("I (mA),f (GHz),f (GHz)\n1,2,3", (), "{frequency: 2}"),
        ("H (Oe),Magnet current (A),f (GHz)\n1,2,3", (), "may be the current.*{current: none}"),
        ("H (Oe),Angle (deg),f (GHz)\n1,2,3", (), "field_polar or the field_azimuth"),
        ("I (mA),f (GHz),Δf (MHz)\n1,2,3", (), "linewidth or the frequency_error"),
        ("I (mA),f (GHz),error\n1,2,3", (), "{frequency_error: GHz}"),
        (ROWS, (), "columns: {frequency: 3}"),
        (CLEAN, ({"field": "H"},), "no column `H`.*`field_mT`"),
        (CLEAN, ({"feild": "H"},), "Did you mean `field`"),
        (CLEAN, ({}, {"field": "Oe"}), "is in `mT`, but `units:` says `Oe`"),
        (CLEAN.replace("GHz", "THz"), (), "`THz`, which is no unit of the frequency"),
        (CLEAN.replace("6.5", "6.5e9"), (), "line 3: .*out of range. Check the unit"),
        (CLEAN.replace("6.5", "0"), (), "line 3: .*`--`"),
        (CLEAN.replace("6.5", "six"), (), "line 3: `six` is not a number"),
        (CLEAN.replace("6.75", "6.7.5"), (), "line 4: "),
        ("I (mA),f (GHz)\n1,6.125\n2,6.5.00", (), "line 3: "),
        (CLEAN.replace(".", ","), (), "line 2: the row has 5 cells"),
        (CLEAN + "current_A,field_mT,frequency_GHz\n" + ROWS, (), "line 5: .*one table"),
        (CLEAN + "# current_A,field_mT,frequency_GHz\n" + ROWS, (), "line 5: a second header"),
        ("H (Oe)\tf (MHz)\n1,200\t6,125\n", (), "decimals or thousands"),
        ("H (Oe);f (MHz)\n1.200;6125,5\n", (), "differ in their decimal mark"),
        ("I (mA),f (GHz)\n", (), "no rows"),
        ("Ток (мА),f (GHz)\n1,2".encode("cp1251"), (), "line 1: .*Save it as UTF-8"),
        (b"PK\x03\x04 cut off", (), "not a workbook"),
        pytest.param(CLEAN + "1,2,3\n" * limits.MAX_DATA_LINES, (), "20,000 lines", id="lines"),
        pytest.param(b"1" * (limits.MAX_DATA_BYTES + 1), (), "larger than the limit", id="bytes"),
    ],
)
def test_what_is_in_doubt_is_refused(file, content, mappings, words):
    assert re.search(words, refusal(file, content, *mappings))


KITTEL = {"field_mT": [20, 40, 60, 80], "frequency_GHz": [4.011, 5.728, 7.082, 8.254]}
NUMBERED = {"columns": {"field": 1, "frequency": 2}, "units": {"field": "mT", "frequency": "GHz"}}


def table(header, row="{B},{f}", gap=","):
    points = enumerate(zip(*KITTEL.values(), strict=True), 1)
    rows = [row.format(n=n, B=field, f=f, MHz=round(1e3 * f)) for n, (field, f) in points]
    return "\n".join([header, *rows, ""]).replace(",", gap)


@pytest.mark.parametrize("gap", ["\t", ",", ";", "  "])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("#,B (mT),f (GHz),note", "{n},{B},{f},ok"),
        ("#,B (mT),f (GHz)", "{n},{B},{f}"),
        ("#,B,f,note\n#,mT,GHz,-", "{n},{B},{f},ok"),
        ("# B (mT),f (GHz),note", "{B},{f},ok"),
    ],
)
def test_a_hash_may_head_the_first_column(file, header, row, gap):
    assert lists(read(file, table(header, row, gap))) == KITTEL


def test_headings_that_may_be_one_place_off_are_not_shifted(file):
    assert lists(read(file, table("#,B (mT),f (GHz)", gap="\t"))) == KITTEL
    assert lists(read(file, table("#,B (mT),f (GHz),note", "{B},{f},ok", "\t"))) == KITTEL
    assert lists(read(file, table("#,B (mT),f (GHz),note", "{n},{B},{f},", "\t"))) == KITTEL
    assert lists(read(file, table("x,y", "{B},{f},ok"), *NUMBERED.values())) == KITTEL
    for header, row in [
        ("#,B (mT),f (GHz),note", "{n},{B},{f}"),
        ("#,B (mT),f (GHz),note", "{B},{B},{f},"),
        ("B (mT),f (GHz),note", "{n},{B},{f},ok"),
    ]:
        assert "the first column or the second" in refusal(file, table(header, row, "\t"))


@pytest.mark.parametrize(
    ("header", "row", "extra"),
    [
        ("run,B (mT),f (GHz)", "{n},{B},{f}", "Average,50,6.269"),
        ("run,B (mT),f (GHz)", "{n},{B},{f}", "Gemiddelde,50,6.269"),
        ("run,B (mT),f (GHz)", "scan {n},{B},{f}", "Std. dev.,25.8,1.8"),
        ("B (mT),f (GHz)", "{B},{f}", "50,6.269,mean"),
        ("B (mT),f (GHz),detector", "{B},{f},average", "50,6.269,total"),
    ],
)
def test_a_row_of_statistics_is_left_out_and_named(file, header, row, extra):
    for text, line in ((table(header, row) + extra, 6), (table(f"{header}\n{extra}", row), 2)):
        data = read(file, text)
        assert lists(data) == KITTEL
        assert data.facts()["Left out: labelled"] == f"line {line}: `{extra.replace(',', ' | ')}`"


def test_a_mean_after_each_row_is_left_out(file):
    assert lists(read(file, table("run,B (mT),f (GHz)", "{n},{B},{f}\nMean,{B},6"))) == KITTEL


def test_text_under_the_header_is_named(file):
    data = read(file, table("B (mT),f (GHz)\n10,ca. 2.822\n~15,3.465"))
    assert lists(data) == KITTEL
    assert data.facts()["Left out: text"] == "lines 2–3, from `10 | ca. 2.822`"


def test_every_line_is_used_or_accounted_for(file):
    extras = ["", ",,", "#", "# 5,6,7", "9,30,--", "Mean,50,6", "n,B (mT),f (GHz)", "7,~9,x"]
    extras += ['"two\nlines",--,--', "Sample 3"]
    chance, accepted = random.Random(0), 0
    for _ in range(150):
        lines = table("n,B (mT),f (GHz)", "{n},{B},{f}").splitlines()
        for extra in chance.sample(extras, 3):
            lines.insert(chance.randint(0, len(lines)), extra)
        text = "\n".join(lines).rstrip(",\n")
        with suppress(Faults):
            data = read(file, text)
            others = [row.line for rows in data.other_lines.values() for row in rows]
            assert sorted([*data.lines, *others]) == list(range(1, text.count("\n") + 2)), text
            assert data.other_lines.keys() <= data.facts().keys()
            if text.index("n,B") < text.index("1,20"):
                assert lists(data) == KITTEL, text
                accepted += 1
    assert accepted > 80


@pytest.mark.parametrize(
    "header", ["2.5nmB,2.5nm", "300K,4K", "Run 7\n1st,2nd", "B,300", "4pf_1.0_GHz,4pf_1.0_GHz"]
)
def test_a_heading_may_start_with_a_digit(file, header):
    assert lists(read(file, table(header), *NUMBERED.values())) == KITTEL


def advice(text):
    return [YAML(typ="safe").load(line) for line in re.findall("`(\\w+: {.*?})`", text)]


def outcomes(file, content, section):
    """What is read after each way through the lines that are advised; None at a dead end."""
    try:
        data = read(file, content, section.get("columns"), section.get("units"))
    except Faults as faults:
        lines = advice(str(faults))
        return [end for line in lines for end in outcomes(file, content, section | line)] or [None]
    hinted = (outcomes(file, content, section | line) for line in advice(data.hint))
    return [lists(data), *(end for ends in hinted for end in ends)]


def widths(unit, *values):
    return [KITTEL | {f"linewidth_{unit}": pytest.approx([each] * 4)} for each in values]


AS_CURRENT = {"current_mA": KITTEL["field_mT"], "frequency_GHz": KITTEL["frequency_GHz"]}
THREE_WIDTHS = widths("mT", 5, 10, 5 * 3**0.5)


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("B (mT),peak,HWHM (MHz)", "{B},{f},14", widths("MHz", 28)),
        ("B (mT),peak,RBW (MHz)", "{B},{f},1", [KITTEL]),
        ("B (mT),peak,Power", "{B},{MHz},-70", [KITTEL]),
        ("B (mT),peak at 5 GHz", "{B},{f}", [KITTEL]),
        ("Feld (mT),Frequenz (GHz),Leistung", "{B},{f},3", [KITTEL]),
        ("run,B (mT),Mode (GHz)", "{n},{B},{f}", [KITTEL]),
        ("x,f (GHz),Power (dBm)", "{B},{f},-70", [AS_CURRENT, KITTEL]),
        ("x,f (GHz),Hk (Oe)", "{B},{f},70", [AS_CURRENT, KITTEL]),
        ("B (mT),f (GHz),I (dBm)", "{B},{f},-70", [KITTEL]),
        ("B (mT),f (GHz),dH (Oe)", "{B},{f},50", [KITTEL, *THREE_WIDTHS]),
        ("B (mT),f (GHz),Linewidth (Oe)", "{B},{f},50", THREE_WIDTHS),
        ("B (mT),f (GHz),linewidth", "{B},{f},50 Oe", THREE_WIDTHS),
        ("B (mT),f (GHz),FWHM (Oe)", "{B},{f},50", THREE_WIDTHS[:1]),
        ("B (mT),f (GHz),ΔH HWHM (G)", "{B},{f},50", THREE_WIDTHS[1:2]),
        ("B (mT),f (GHz),µ0ΔH_pp (mT)", "{B},{f},5", THREE_WIDTHS[2:]),
        ("B (mT),f (GHz),Linewidth (HWHM)", "{B},{f},14", widths("MHz", 28)),
        ("B (mT),f (GHz),HWHM (MHz),FWHM (MHz)", "{B},{f},14,29", widths("MHz", 29)),
    ],
)
def test_each_line_that_is_advised_leads_to_the_right_rows(file, header, row, expected):
    assert outcomes(file, table(header, row), {}) == expected


@pytest.mark.parametrize(
    "header",
    [
        *(f"{name},f (GHz)" for name in ("Power (dBm)", "P_dBm", "Power", "I (dBm)", "dH (Oe)")),
        *(f"B (mT),{name}" for name in ("HWHM (MHz)", "Span (MHz)", "f (Oe)", "Signal (µV)")),
    ],
)
def test_no_line_is_advised_where_none_would_help(file, header):
    assert not advice(refusal(file, table(header)))


def test_a_line_that_is_advised_keeps_the_columns_that_were_named(file):
    text = table("B; top (mT),peak")
    assert outcomes(file, text, {"columns": {"field": "B; top (mT)"}}) == [KITTEL]


def test_a_width_in_field_is_not_taken_for_one_in_frequency(file):
    text = table("Hres (mT),f (GHz),dH (Oe),err (Oe)", "{B},{f},50,2")
    words = refusal(file, text, {"linewidth": "dH"}, {"linewidth": "MHz"})
    assert "is in `Oe`, but `units:` says `MHz`. Remove `linewidth` from `units:`" in words
    assert "no unit of the linewidth" in refusal(file, text.replace("Oe", "dB"), {"linewidth": 3})
    assert "is the half width" in refusal(file, text.replace("dH", "HWHM"), {"linewidth": 3})
    for key, factor in (("linewidth", 1), ("half_linewidth", 2)):
        found = lists(read(file, text, {key: "dH"}))
        assert found["linewidth_mT"] == pytest.approx([5 * factor] * 4)
        assert found["linewidth_error_mT"] == pytest.approx([0.2 * factor] * 4)


def test_one_huge_line_is_named(file):
    assert "line 2: the line has 400,000 characters" in refusal(file, "f\n" + "1.5," * 100_000)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["B (mT)", *[None] * 110, "f (GHz)"], [20, *[1] * 110, 4]], "112 columns"),
        ([["B (mT)", "f (GHz)"], [20, "=2*2"]], "line 2: a formula was saved without"),
        ([["B (mT)", "f (GHz)"], [20, 4], ["=A2+20", 5]], "line 3: a formula was saved without"),
        ([["B (mT)", "f (GHz)"], [20, "=2*2"], [40, 5]], "line 2: a formula was saved without"),
    ],
)
def test_what_a_workbook_lacks_is_named(tmp_path, rows, words):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "measured.xlsx")
    with pytest.raises(Faults, match=words):
        read_measurements(tmp_path / "measured.xlsx")


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "measured.xlsx"
    book.active.append(["Notes", 1])
    table = [["Sample 3"], [], [None, "I", "H", "f"], [None, "mA", "Oe", "GHz"]]
    table += [[None, 1.5, -200, 6.125], [None, 2, 200, "6.5"], [None, 2, 200, 6.75], [None, 3, 0]]
    for name in ("up", "down"):
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
        book.save(path)
        assert lists(read_measurements(path, sheet="down" if name == "down" else None)) == EXPECTED
    with pytest.raises(Faults, match="sheets `up`, `down`"):
        read_measurements(path)


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text(' \n\t,;#"()-.09eµ/', max_size=4))
def test_a_damaged_file_gives_numbers_or_a_fault(file, place, dropped, typed):
    with suppress(Faults):
        data = read(file, CLEAN[:place] + typed + CLEAN[place + dropped :])
        assert (data.columns["frequency_GHz"] > 0).all()
