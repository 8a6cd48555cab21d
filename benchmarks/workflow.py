"""Whole studies, against the last release: python benchmarks/workflow.py [paper] [quick]

Both versions run that release's own study files on two cores, from an empty folder and an empty
compile cache, and then again with nothing to do. They take turns, and the best of ROUNDS counts.
It needs this repository's history.
Exits with 1 if their thresholds or frequencies differ by more than they state.
"""

import compileall
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import CONFIG, Usage, jobs_in, print_table, stno

RELEASE, ROUNDS = "b371c28", 3
STEPS = {
    "integration, with building the kernels": ("compute",),
    "aggregation": ("tables", "publish"),
    "figures and report": ("figures", "report"),
}


def released(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "-C", CONFIG.parent, "archive", RELEASE])
    (folder / "release.tar").write_bytes(archive)
    shutil.unpack_archive(folder / "release.tar", folder / "release")
    return folder / "release"


def cold_and_again(code: Path, study: Path, folder: Path) -> list[Usage]:
    shutil.rmtree(folder, ignore_errors=True)
    compileall.compile_dir(code / "stnolib", quiet=1)  # as an installer does
    caches = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(folder / "cache"))
    # Both get matplotlib's list of fonts, which is no part of either.
    environment = caches | {"PYTHONPATH": str(code), "MPLCONFIGDIR": font_cache()}
    return [stno(folder, "run", study, "--cores", 2, **environment) for _ in range(2)]


def font_cache() -> str:
    from matplotlib import font_manager, get_cachedir

    font_manager.get_font_names()
    return get_cachedir()


def both(name: str, old: Path, new: Path) -> pd.DataFrame:
    """A table's rows side by side. The new columns end in _new."""
    first, second = (
        pd.read_parquet(next(each.glob(f"results/*/tables/{name}.parquet"))) for each in (old, new)
    )
    keys = ["model", "connection", "separation_nm"]
    keys += ["threshold", "polarity", "protocol"] if name == "thresholds" else []
    keys += ["current_mA", "start"] if name == "runs" else []
    return first.merge(second, on=keys, suffixes=("", "_new"), validate="one_to_one")


def agree(old: Path, new: Path) -> bool:
    thresholds, runs = both("thresholds", old, new), both("runs", old, new)
    found = thresholds.query("status == 'found' and status_new == 'found'")
    allowed = found.uncertainty_mA + found.uncertainty_mA_new + 1e-9
    shift = (found.current_mA - found.current_mA_new).abs() / allowed
    changed = thresholds.query("status != status_new").value_counts(["status", "status_new"])
    print(f"{len(found)} thresholds moved by at most {shift.max():.2f} of their uncertainties.")
    print(f"Changes of status: {changed[changed > 0].to_dict()}")
    same = runs[runs.outcome.astype(str) == runs.outcome_new.astype(str)]
    allowed = 2e-4 * np.maximum(same.f1_GHz, 0.3) + (same.f_error_GHz + same.f_error_GHz_new)
    is_apart = (same.f1_GHz - same.f1_GHz_new).abs() > allowed
    print(f"Of {len(runs)} runs, {len(runs) - len(same)} end in another outcome,", end=" ")
    print(f"and {is_apart.sum()} at another frequency.\n")
    # A start on a basin's edge may fall either way.
    return shift.max() <= 1 and len(same) - is_apart.sum() > 0.995 * len(runs)


def main(scratch: Path, names: list[str]) -> int:
    release, rows, agrees = released(scratch), [], True
    for name in names:
        study, folders = release / "config" / f"{name}.yaml", (scratch / "old", scratch / "new")
        codes = (release, CONFIG.parent)
        rounds = [list(map(cold_and_again, codes, [study] * 2, folders)) for _ in range(ROUNDS)]
        for n, label in enumerate(("from nothing", "with nothing to do")):
            old, new = ([each[version][n] for each in rounds] for version in (0, 1))
            ratios = [f"{now.wall / before.wall:.2f}" for before, now in zip(old, new, strict=True)]
            walls = min(old).wall, min(new).wall
            rows.append([f"`{name}.yaml` {label}", *(f"{wall:.1f}" for wall in walls)])
            rows[-1] += [f"{walls[1] / walls[0]:.2f}", ", ".join(ratios)]
        jobs, total = jobs_in(folders[1]), rounds[-1][1][0].cpu
        shares = {what: sum(j.cpu for j in jobs if j.step in STEPS[what]) for what in STEPS}
        shares["planning, imports and numba"] = total - sum(shares.values())
        print_table(
            [f"`{name}.yaml`", "CPU, s", "share"],
            [[what, f"{cpu:.0f}", f"{cpu / total:.0%}"] for what, cpu in shares.items()],
        )
        print(f"The largest job took {max(job.megabytes for job in jobs)} MB.")
        agrees &= agree(*folders)
    print_table(["", "release, s", "now, s", "ratio", "in each round"], rows)
    return int(not agrees)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(main(Path(temporary), sys.argv[1:] or ["paper", "quick"]))
