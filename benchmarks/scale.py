"""Large studies, and the estimates: python benchmarks/scale.py [plan] [growth] [estimates]"""

import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from measuring import CONFIG, Usage, jobs_in, print_table, stno, variant

from stnolib import load_study
from stnolib.pipeline.estimate import disk_bytes, wall_seconds
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.targets import Targets

DIAGRAM = ("phase_diagram",)
COMPARISON = ["study", "estimate, s", "took, s", "estimate, MB", "took, MB"]


def finer(step_mA: float, step_nm: float) -> dict[str, dict[str, object]]:
    return {
        "current": {"from": "-2.2 mA", "to": "0.7 mA", "step": f"{step_mA} mA"},
        "separation": {"from": "5 nm", "to": "61 nm", "step": f"{step_nm} nm"},
    }


def run_beside_estimate(folder: Path, study: Path) -> tuple[Usage, list[str]]:
    folder.mkdir()
    with chdir(folder):
        plan = Plan(Targets(load_study(study)), cores=2)
        seconds, size = wall_seconds(plan), disk_bytes(plan)
    usage = stno(folder, "run", study, "--cores", 2)
    # Staged and published tables are one file under two names.
    files = {p.stat().st_ino: p.stat().st_size for p in folder.glob("results/**/*") if p.is_file()}
    numbers = (seconds, usage.wall, size / 1e6, sum(files.values()) / 1e6)
    return usage, [folder.name, *(f"{number:.0f}" for number in numbers)]


def growth(scratch: Path) -> None:
    rows, estimates = [], []
    for points in (4, 40):
        name = f"{points} dampings"
        axes = finer(0.02, 2) | {"damping": {"from": 0.015, "to": 0.03, "points": points}}
        study = variant(scratch / "grid.yaml", "paper.yaml", DIAGRAM, phase_diagram=axes)
        usage, estimate = run_beside_estimate(scratch / name, study)
        jobs = jobs_in(scratch / name)
        rows.append(
            [name, f"{usage.wall:.0f}", f"{sum(j.cpu for j in jobs if j.step == 'tables'):.1f}"]
        )
        for step_name in ("compute", "tables", "figures", "report"):
            rows[-1].append(f"{max(job.megabytes for job in jobs if job.step == step_name):.0f}")
        report = next((scratch / name).glob("results/*/report.html"))
        rows[-1].append(f"{report.stat().st_size / 1e6:.1f}")
        estimates.append(estimate)
    memory = [f"{step}, MB" for step in ("fan-out", "aggregation", "figures", "report")]
    print_table(
        ["phase diagram", "wall, s", "aggregation, CPU s", *memory, "report.html, MB"], rows
    )
    print_table(COMPARISON, estimates)


def plan(scratch: Path) -> None:
    rows = []
    shapes = {"fine axes": finer(0.001, 0.1), "many starts": {"initial_conditions": 1800}}
    for name, axes in shapes.items():
        study = variant(scratch / "large.yaml", "paper.yaml", DIAGRAM, phase_diagram=axes)
        runs = sum(grid.cells for grid in Targets(load_study(study)).grids["phase_diagram"])
        check, dry = stno(scratch, "check", study), stno(scratch, "run", study, "--dry-run")
        numbers = [f"{check.wall:.1f}", f"{dry.wall:.1f}", f"{dry.megabytes:.0f}"]
        rows.append([name, f"{runs:.2e}", *numbers])
    print_table(["study", "runs", "`stno check`, s", "dry run, s", "dry run, MB"], rows)


def estimates(scratch: Path) -> None:
    studies = {path.name: path for path in sorted(CONFIG.glob("*.yaml"))}
    for damping in (0.004, 0.1):
        reach = damping / 0.02
        axis = {"from": f"{-2 * reach} mA", "to": f"{0.5 * reach} mA", "step": f"{reach / 40} mA"}
        studies[f"α = {damping}"] = variant(
            scratch / f"{damping}.yaml",
            "quick.yaml",
            ("thresholds", *DIAGRAM),
            device={"damping": damping},
            phase_diagram={"current": axis, "initial_conditions": 64},
        )
    rows = [run_beside_estimate(scratch / name, study)[1] for name, study in studies.items()]
    print_table(COMPARISON, rows)


if __name__ == "__main__":
    benchmarks = {each.__name__: each for each in (plan, growth, estimates)}
    for chosen in sys.argv[1:] or benchmarks:
        with tempfile.TemporaryDirectory() as folder:
            benchmarks[chosen](Path(folder))
