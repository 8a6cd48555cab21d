"""Figures, judged by what they put where. The tables are made up, as figures do no physics."""

from io import BytesIO
from itertools import pairwise, product

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from stnolib.analyses.catalog import FullStudy, analyses_of
from stnolib.analyses.phase_diagram import figure as phase_diagram
from stnolib.analyses.thermal import figure_spectra as thermal_spectra
from stnolib.analyses.thresholds import figure as thresholds
from stnolib.analyses.thresholds.tables import SWITCHING
from stnolib.figures import curves, panels, style
from stnolib.figures.ticks import give_ticks_room

DEVICE = {
    "diameter": "60 nm",
    "thickness": "3 nm",
    "magnetization": "866 kA/m",
    "damping": 0.02,
    "oscillators": [{"polarization": 0.4, "asymmetry": 2}] * 2,
}


def study_of(models="macrospin", connections="parallel", **figures):
    keys = {"models": models, "connections": connections, "figures": {"dpi": 100} | figures}
    return FullStudy.from_resolved({"name": "figures", "device": DEVICE} | keys)


def diagram_tables(study, currents, separations, state):
    names = ["model", "connection", "current_mA", "separation_nm"]
    grid = [study.models, study.connections, currents, separations]
    cells = pd.MultiIndex.from_product(grid, names=names).to_frame(index=False)
    curve = {"threshold": "I_c", "curve": 0, "current_mA": [0.1, 0.2], "separation_nm": [5, 60]}
    windows = {"connection": ["parallel", "serial"], "low_mA": [-9, -0.7], "high_mA": [9, 0.6]}
    return {
        "phase_diagram": cells.assign(state=state, unresolved_runs=0),
        "analytic_boundaries": pd.DataFrame(curve).assign(connection="serial"),
        "windows": pd.DataFrame(windows),
    }


def rendered(module, tables, study):
    with mpl.rc_context(style.rc(study)):
        figure = module.draw(tables, study)
        FigureCanvasAgg(figure).draw()
    return figure


def colours_near(axes, x, y, reach=0):
    pixels = np.asarray(axes.figure.canvas.buffer_rgba())[::-1]
    column, row = axes.transData.transform((x, y)).astype(int)
    patch = pixels[row - reach : row + reach + 1, column - reach : column + reach + 1]
    return {to_hex(pixel / 255) for pixel in patch.reshape(-1, 4)}


def legend_labels(figure):
    (legend,) = figure.legends
    return {text.get_text() for text in legend.get_texts()}


@pytest.mark.parametrize("text", [str, "category"])
def test_each_cell_of_an_uneven_shuffled_table_has_its_colour(text):
    study = study_of("pendulum, macrospin", "parallel, serial")
    currents, separations = [-2, -1.5, -0.4, -0.2, 0.4, 1], [2, 5, 10, 50, 500]
    random = np.random.default_rng(0)
    states = random.choice(list(style.STATE_COLOURS), 4 * len(currents) * len(separations))
    tables = diagram_tables(study, currents, separations, states)
    cells = tables["phase_diagram"].astype(dict.fromkeys(["model", "connection", "state"], text))
    tables["phase_diagram"] = cells.sample(frac=1, random_state=0)
    figure = rendered(phase_diagram, tables, study)
    cases = dict(zip(product(study.models, study.connections), figure.axes, strict=True))
    for cell in cells.itertuples():
        axes = cases[cell.model, cell.connection]
        assert f"{cell.model}, {cell.connection}" in axes.get_title("left").lower()
        x, y = np.clip(cell.current_mA, -1.9, 0.9), np.clip(cell.separation_nm, 2.5, 400)
        assert colours_near(axes, x, y) == {style.STATE_COLOURS[cell.state]}
    # Only the serial connection has a boundary, and window edges within the range.
    assert [len(axes.lines) for axes in figure.axes] == [0, 3, 0, 3]


@pytest.mark.parametrize("state", ["S/PL", "PL/solo", "S/PL/AS", "S/PL/AS/solo"])
def test_coexistence_shows_the_colour_of_each_outcome_and_no_other(state):
    study = study_of(dpi=200)
    figure = rendered(phase_diagram, diagram_tables(study, [-1, 1], [5, 60], state), study)
    seen = colours_near(figure.axes[0], 0, 30, reach=15) & set(style.STATE_COLOURS.values())
    assert seen == {style.OUTCOME_COLOURS[outcome] for outcome in state.split("/")}
    assert legend_labels(figure) == {state}


def test_a_cell_with_unresolved_runs_is_marked():
    study = study_of()
    tables = diagram_tables(study, [-1, 0, 1], [5, 30, 60], "PL")
    tables["phase_diagram"].loc[5, "unresolved_runs"] = 2
    figure = rendered(phase_diagram, tables, study)
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[0, 60]]
    assert legend_labels(figure) == {"locked (PL)", "some runs unresolved"}


@pytest.mark.parametrize(
    ("currents", "separations", "along"),
    [([-1], [5, 60], "Separation"), ([-1, 0], [20], "Current"), ([-1], [20], "Current")],
)
def test_a_single_current_or_separation_gives_a_strip(currents, separations, along):
    study = study_of(font_size=32, dpi=30)
    tables = diagram_tables(study, currents, separations, "AS")
    (axes,) = rendered(phase_diagram, tables, study).axes
    assert axes.get_xlabel().startswith(along)
    middle = np.mean(axes.get_xlim()), np.mean(axes.get_ylim())
    assert colours_near(axes, *middle) == {style.OUTCOME_COLOURS["AS"]}


def test_a_diagram_is_fitted_to_where_something_happens_and_has_no_empty_panel():
    study = study_of("analytic, macrospin", "parallel, serial")
    tables = diagram_tables(study, np.linspace(-2, 1, 31), [5, 60], "AS")
    cells = tables["phase_diagram"]
    is_serial = cells.connection == "serial"
    cells.loc[is_serial & (cells.current_mA < -0.55), "state"] = "S"
    cells.loc[is_serial & (cells.model == "analytic"), "state"] = "outside"
    cells.loc[~is_serial & (cells.current_mA > -1.5), "state"] = "PL"
    *parallel, serial = rendered(phase_diagram, tables, study).axes
    assert [axes.get_xlim() for axes in parallel] == [(-2, 1)] * 2
    assert -0.9 < serial.get_xlim()[0] < -0.55
    assert serial.get_xlim()[1] == 1


def test_an_empty_row_of_panels_becomes_a_footnote():
    figure = style.new_figure(study_of(), 4, 4)
    above, below = figure.subplots(2, sharex=True)
    style.label_panel(above, 0, "Parallel")
    style.label_panel(below, 1, "Serial")
    below.set_xlabel("Current")
    panels.leave_out(below, "No locking here.")
    panels.drop_empty_panels(figure)
    assert figure.axes == [above]
    assert (above.get_xlabel(), above.get_gridspec().nrows) == ("Current", 1)
    assert figure.get_supxlabel() == "Not drawn: Serial (no locking here)."


def test_a_million_speckled_cells_give_a_small_pdf_with_truetype_fonts():
    study = study_of()
    codes = np.random.default_rng(0).random(10**6) < 0.02
    states = pd.Categorical.from_codes(codes.astype(int), ["PL", "PL/AS"])
    tables = diagram_tables(study, np.linspace(-2, 1, 2000), np.linspace(5, 60, 500), states)
    with mpl.rc_context(style.rc(study)):
        phase_diagram.draw(tables, study).savefig(pdf := BytesIO(), format="pdf")
    assert len(pdf.getvalue()) < 150_000
    assert b"/FontFile2" in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()


def threshold_tables(*rows, edges=(), reason=None):
    case = {"model": "macrospin", "connection": "parallel", "polarity": -1, "uncertainty_mA": 0.002}
    names = ["separation_nm", "threshold", "protocol", "current_mA", "status"]
    table = pd.DataFrame(rows, columns=names).assign(**case, searched_from_mA=-2, searched_to_mA=0)
    table["reason"] = [reason if status == "unresolved" else None for status in table["status"]]
    edges = pd.DataFrame(edges, columns=["state", "edge", "current_mA"]).assign(**case, reason=None)
    return {
        "thresholds": table.astype({"status": "category", "threshold": "category"}),
        "state_edges": edges,
        "switching": pd.DataFrame(columns=SWITCHING.names),
    }


def bars_of(axes):
    """For each row, by its state's letters: what its bars are, and their ends."""
    rows = [text.get_text().split("(")[-1].strip(")") for text in axes.get_yticklabels()]
    found = {}
    for bars in axes.containers:
        (bar,) = bars
        ends = [round(x, 6) for x in (bar.get_x(), bar.get_x() + bar.get_width())]
        found.setdefault(rows[round(bar.get_center()[1])], set()).add((bars.get_label(), *ends))
    return found


def test_one_separation_gives_the_range_of_each_state_with_its_ends():
    tables = threshold_tables(
        (20, "I_b", "ramp", -0.07, "found"),
        (20, "I_c", "ramp", -0.20612, "found"),
        (20, "I_c", "step", -0.177, "found"),
        (20, "I'_b", "ramp", -0.8, "found"),
        (20, "I'_c", "ramp", -1.4, "found"),
        (20, "I''_b", "ramp", None, "absent"),
        edges=[
            *(("S", "ends", -0.20612), ("AS", "begins", -0.8)),
            *(("PL", "ends", -1.4), ("PL", "begins", -0.07)),
        ],
    )
    figure = rendered(thresholds, tables, study_of())
    (axes,) = figure.axes
    assert bars_of(axes) == {
        "S": {("S", -0.20612, 0)},
        "PL": {("PL", -1.4, -0.07)},
        "AS": {("AS", -2, -0.8)},
    }
    names = style.THRESHOLD_NAMES
    assert {text.get_text(): (text.xy[0], round(text.xy[1])) for text in axes.texts} == {
        names["I_c"] + " = −0.206": (-0.20612, 0),
        names["I_b"] + " = −0.070": (-0.07, 1),
        names["I'_c"] + " = −1.40": (-1.4, 1),
        names["I'_b"] + " = −0.800": (-0.8, 2),
    }
    assert legend_labels(figure) == {"no end found", "threshold for a current step"}


@pytest.mark.parametrize(
    ("edges", "reason", "bars"),
    [
        (
            [("begins", -0.1)],
            "its state could not be followed further near -0.9 mA",
            {("PL", -0.9, -0.1), ("unresolved", -2, -0.9)},
        ),
        ([("begins", -0.1)], None, {("unresolved", -0.1, 0), ("unresolved", -2, -0.1)}),
        (
            [("ends", -1.0)],
            "its state may begin or end unseen near -0.3 mA",
            {("unresolved", -1, 0), ("unresolved", -2, -1)},
        ),
    ],
)
def test_a_state_that_the_search_lost_gets_no_bar_beyond(edges, reason, bars):
    tables = threshold_tables(
        (20, "I_b", "ramp", -0.1, "found"),
        (20, "I'_c", "ramp", None, "unresolved"),
        edges=[("PL", *edge) for edge in edges],
        reason=reason,
    )
    figure = rendered(thresholds, tables, study_of())
    assert bars_of(figure.axes[0])["PL"] == bars
    assert "unresolved" in legend_labels(figure)


def test_a_switch_has_a_bar_for_p_and_one_for_ap_that_overlap():
    tables = threshold_tables((20, "I_c", "ramp", -0.5, "found"))
    tables["thresholds"]["searched_to_mA"] = 2
    ends = {"label": ["P", "AP"], "direction": [-1, 1], "current_mA": [-0.5, 0.7], "at_zero": True}
    case = {"model": "macrospin", "connection": "parallel", "uncertainty_mA": 1e-4}
    tables["switching"] = pd.DataFrame(ends | case)
    (axes,) = rendered(thresholds, tables, study_of()).axes
    assert bars_of(axes) == {"P": {("P", -0.5, 2)}, "AP": {("AP", -2, 0.7)}}


ONE, THREE = "-0.5 mA", ["-0.7 mA", "-0.6 mA", "-0.5 mA"]
POINT = {"current": ONE, "separation": "20 nm"}
HOT = POINT | {"temperature": "300 K"}


@pytest.mark.parametrize(
    ("section", "keys", "names"),
    [
        ("thermal", HOT, "thermal_spectra"),
        ("thermal", HOT | {"current": THREE}, "thermal_spectra thermal_lines thermal_mismatch"),
        ("thermal", HOT | {"temperature": ["1 K", "2 K", "3 K"]}, "thermal_spectra thermal_rates"),
        ("characteristics", {"current": ONE}, ""),
        ("characteristics", {"current": THREE}, "characteristics"),
        ("injection", POINT | {"ac_current": "0.01 mA"}, ""),
        ("injection", POINT | {"ac_current": ["0.01 mA", "0.02 mA"]}, "arnold_tongues"),
        ("array", {"current": ONE, "positions": [["0 nm"] * 2, ["80 nm"] * 2]}, "array_layout"),
        ("phase_diagram", POINT, ""),
        ("phase_diagram", POINT | {"damping": [0.01, 0.02, 0.03]}, "phase_diagram"),
        ("basins", POINT, ""),
        ("current_sweep", POINT, ""),
        ("separation_sweep", POINT | {"current": THREE}, ""),
    ],
)
def test_the_report_has_only_the_figures_that_the_study_can_fill(section, keys, names):
    study = FullStudy.from_resolved(study_of().resolved() | {section: keys})
    (request,) = (each for each in analyses_of(study) if each.section == section)
    assert [each.name.removesuffix("_parallel") for each in request.pictures()] == names.split()
    assert request.every_picture()


def test_a_curve_against_separation_breaks_where_nothing_was_found():
    tables = threshold_tables(
        (30, "I_c", "ramp", -0.1, "found"),
        (10, "I_c", "ramp", -0.3, "found"),
        (20, "I_c", "ramp", None, "unresolved"),
    )
    figure = rendered(thresholds, tables, study_of())
    curve, doubt = figure.axes[0].lines
    np.testing.assert_array_equal(curve.get_xydata(), [[10, 0.3], [20, np.nan], [30, 0.1]])
    assert list(doubt.get_xdata()) == [20]
    assert "unresolved (on the axis)" in legend_labels(figure)


@pytest.mark.parametrize("separations", [[20], [10, 20]])
@pytest.mark.parametrize("status", ["absent", "unresolved"])
def test_no_threshold_found_is_not_told_as_none_existing(separations, status):
    tables = threshold_tables(*((d, "I_c", "ramp", None, status) for d in separations))
    figure = rendered(thresholds, tables, study_of())
    assert any("No threshold" in text.get_text() for text in figure.texts) == (status == "absent")


@pytest.mark.parametrize("limits", [(-0.1, 0.1), (-0.033, -0.027), (-0.0021, 0.0004), (-80, 80)])
@pytest.mark.parametrize("width", [2.2, style.SINGLE_COLUMN])
def test_tick_labels_keep_apart(limits, width):
    study = study_of()
    with mpl.rc_context(style.rc(study)):
        figure = style.new_figure(study, width, 1)
        axes = figure.subplots()
        axes.set_xlim(limits)
        give_ticks_room(figure)
        FigureCanvasAgg(figure).draw()
        shown = [t for t in axes.get_xticklabels() if limits[0] <= t.get_position()[0] <= limits[1]]
    boxes = [text.get_window_extent() for text in shown]
    half_an_em = study.figures.font_size / 72 * figure.dpi / 2
    assert min(right.x0 - left.x1 for left, right in pairwise(boxes)) > half_an_em


@pytest.mark.parametrize(("size", "height"), [(1e-11, 1e-3), (1, 1.1)])
def test_rounding_errors_do_not_fill_a_panel(size, height):
    axes = style.new_figure(study_of(), 2, 2).subplots()
    axes.plot([0, size])
    curves.hide_rounding(axes)
    assert np.ptp(axes.get_ylim()) == pytest.approx(height)


@pytest.mark.parametrize(("currents", "gaps"), [([-2, -1, 1, 2], [0]), ([-1, 0, 1], [])])
def test_no_curve_bridges_a_zero_current_that_was_not_computed(currents, gaps):
    axes = style.new_figure(study_of(), 2, 2).subplots()
    curves.curve(axes, np.array(currents, float), np.ones(len(currents)))
    x, y = axes.lines[0].get_data()
    assert x[np.isnan(y)].tolist() == gaps


def test_a_sharp_line_gets_no_tail_from_a_wide_empty_bin():
    edges = np.array([0, 9.98, 9.99, 10, 10.01, 20])
    bins = {"f_low_GHz": edges[:-1], "f_high_GHz": edges[1:], "power": [0, 0, 0, 1.0, 0]}
    rows = pd.concat(pd.DataFrame(bins).assign(signal=name) for name in ("sum", "1", "2"))
    axes = style.new_figure(study_of(), 3, 2).subplots()
    thermal_spectra._curves(axes, rows, ["sum", "1", "2"], "")
    FigureCanvasAgg(axes.figure).draw()
    assert colours_near(axes, 10.03, 19, reach=2) == {"#ffffff"}
    assert colours_near(axes, 10.01, 0, reach=2) != {"#ffffff"}
