"""Draws the glossary's hysteresis diagram from real sweeps: python benchmarks/hysteresis.py"""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib import analyse, load_study
from stnolib.figures.palette import CURVE_COLOURS, INK, MUTED

ROOT = Path(__file__).parents[1]
SWEEPS = {"outward": CURVE_COLOURS[0], "back": CURVE_COLOURS[1]}


def computed() -> tuple[pd.DataFrame, pd.Series]:
    """The paper's macrospins in parallel, at negative currents: both sweeps, and the thresholds."""
    paper = load_study(ROOT / "config" / "paper.yaml").resolved()
    currents = [*range(1, 320, 2), *range(320, 1600, 4)]
    study = load_study(
        {key: paper[key] for key in ("device", "coupling")}
        | {"connections": ["parallel"], "models": ["macrospin"]}
        | {"thresholds": {"separation": "20 nm"}}
        | {"current_sweep": {"current": [f"-{n} uA" for n in currents], "separation": "20 nm"}}
    )
    tables = analyse(study, "current_sweep") | analyse(study, "thresholds")
    rows = tables["current_sweep"].eval("size_mA = -current_mA").sort_values("size_mA")
    found = tables["thresholds"].query("polarity == -1 and status == 'found'")
    return rows, -found.set_index(["threshold", "protocol"]).current_mA


def draw_loop(axes: Axes, rows: pd.DataFrame, edges: pd.Series, prime: str, states: str) -> None:
    begins, ends, step = (
        edges[f"I{prime}_{letter}", protocol]
        for letter, protocol in (("b", "ramp"), ("c", "ramp"), ("c", "step"))
    )
    axes.axvspan(begins, ends, color="#f0f0f0")
    for (sweep, colour), width in zip(SWEEPS.items(), (3.2, 1.6), strict=True):
        own = rows[rows.sweep.isin([sweep, "both"])]
        axes.plot(own.size_mA, own.height, color=colour, lw=width, label=f"ramp, {sweep}")
        jump = ends if sweep == "outward" else begins
        top = own.height[own.size_mA > jump + 0.002].iloc[0]
        tail, head = (0.4, 0.6) if sweep == "outward" else (0.6, 0.4)
        arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 22}
        axes.annotate("", (jump, head * top), (jump, tail * top), arrowprops=arrow)
    axes.axvline(step, color=INK, ls=":", lw=1.2, label="step from rest")
    above = axes.get_xaxis_transform()
    for place, name, side in (
        (begins, f"$I{prime}_b$", "center"),
        (step, f"$I{prime}_c$, step", "right"),
        (ends, f"$I{prime}_c$, ramp", "left"),
    ):
        axes.text(place, 1.02, name, transform=above, ha=side)
    low, high = axes.get_xlim()
    middles = ((low + begins) / 2, (begins + step) / 2, (ends + high) / 2)
    for place, name in zip(middles, states.split(","), strict=True):
        axes.text(place, 0.9, name, transform=above, ha="center", color=MUTED, weight="bold")
    axes.set(xlabel="Size of the current (mA)", ymargin=0.05)
    axes.set_ylim(top=1.2 * rows.height[rows.size_mA < high].max())
    axes.spines[["top", "right"]].set_visible(False)


def main() -> None:
    rows, edges = computed()
    figure = Figure(figsize=(5.6, 5.8), layout="constrained")
    onset, locking = figure.subplots(2)
    onset.set(xlim=(0, 0.3), ylabel="Frequency (GHz)")
    first = rows.assign(height=rows.f1_GHz).query("size_mA < 0.3")
    draw_loop(onset, first, edges, "", "S,S or PL,PL")
    locking.set(xlim=(0.55, 1.6), ylabel="Difference of the frequencies (GHz)")
    beat = rows.assign(height=(rows.f2_GHz - rows.f1_GHz).abs())
    draw_loop(locking, beat, edges, "'", "PL,PL or AS,AS")
    figure.legend(*onset.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(ROOT / "docs" / "images" / "hysteresis.png", dpi=130)
    print(edges)


if __name__ == "__main__":
    main()
