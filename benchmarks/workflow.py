"""Where a study's time goes, and what a second core gains: python benchmarks/workflow.py"""

import shutil
import tempfile
from pathlib import Path

from measuring import CONFIG, jobs_in, print_table, stno


def whole_studies(scratch: Path) -> None:
    rows, usages = [], {}
    for name in ("paper", "quick"):
        command = ["run", CONFIG / f"{name}.yaml", "--cores", 2]
        for label in ("from nothing, on a cold kernel cache", "again, with nothing to do"):
            usage = stno(scratch / name, *command, NUMBA_CACHE_DIR=str(scratch / f"{name}-cache"))
            usages.setdefault(name, usage)
            rows.append([f"`{name}.yaml` {label}", *(f"{value:.1f}" for value in usage[:2])])
            rows[-1].append(f"{usage.megabytes:.0f}")
    print_table(["on two cores", "wall, s", "CPU, s", "largest process, MB"], rows)

    jobs = jobs_in(scratch / "paper")

    def cpu_of(*steps: str) -> float:
        return sum(job.cpu for job in jobs if job.step in steps)

    start_up = sum(job.start_up for job in jobs)
    shares = {
        "integration, with compiling and loading the kernels": cpu_of("compute") - start_up,
        f"start-up of {sum(job.step == 'compute' for job in jobs)} fan-out jobs": start_up,
        "planning and scheduling": usages["paper"].cpu - sum(job.cpu for job in jobs),
        "aggregation": cpu_of("tables", "publish"),
        "figures and report": cpu_of("figures", "report"),
    }
    rows = [[k, f"{v:.0f}", f"{v / usages['paper'].cpu:.0%}"] for k, v in shares.items()]
    print_table(["the paper study", "CPU, s", "share"], rows)


def second_core(scratch: Path) -> None:
    walls = []
    for cores in (1, 2):
        shutil.rmtree(scratch / "paper" / "results")
        command = ["run", CONFIG / "paper.yaml", "--until", "compute", "--cores", cores]
        walls.append(
            stno(scratch / "paper", *command, NUMBA_CACHE_DIR=str(scratch / "paper-cache"))
        )
    one, two = (usage.wall for usage in walls)
    print(
        f"The paper's fan-out: {one:.0f} s on one core, {two:.0f} s on two: {one / two:.2f} times."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        whole_studies(Path(folder))
        second_core(Path(folder))
