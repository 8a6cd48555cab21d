"""General devices against other tools, at equal accuracy: python benchmarks/devices.py

A tilted ellipse runs for 100 ns at each of 256 currents: alone, with a microwave source, and as a
pair behind a load. The terms are those of kernel.py, and stnolib too runs at its loosest setting
that passes. Exits with 1 if none does, or if it disagrees with cmtj on the same P and Λ.
"""

import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
from kernel import (
    ACCURACY,
    TOLERANCES,
    Peer,
    Work,
    print_ratios,
    rounds_asked,
    time_in_turns,
    worst_error,
)
from measuring import print_table

from stnolib import load_study, simulate, trajectory

TILTED = {
    "length": "80 nm",
    "width": "60 nm",
    "thickness": "2.5 nm",
    "magnetization": "1000 kA/m",
    "damping": 0.015,
    "anisotropy_field": "300 mT",
    "in_plane_anisotropy_field": "5 mT",
    "field": "150 mT",
    "field_polar": "20 deg",
    "field_azimuth": "70 deg",
    "polarizer_polar": "40 deg",
    "polarizer_azimuth": "20 deg",
    "field_like": 0.2,
    "oscillators": [{"efficiency": 0.35, "skew": 0.2}],
}
WIRED = TILTED | {
    "resistance": "100 ohm",
    "magnetoresistance": "20 %",
    "load": "50 ohm",
    "oscillators": [*TILTED["oscillators"], {"efficiency": 0.37, "skew": 0.2}],
}
# With no field-like torque, since cmtj's P has another meaning beside one.
AS_IN_CMTJ = TILTED | {
    "field_like": 0,
    "torque_convention": "mumax",
    "oscillators": [{"polarization": 0.4, "asymmetry": 1.5}],
}
# The phase of a clamshell orbit has high harmonics, which coarser samples would alias.
ALONE = Work(load_study({"device": TILTED}), np.linspace(1.1, 1.7, 256), 100.0, sampling=1.0)
WORK = {
    "Alone": ALONE,
    "With 0.1 mA at 4 GHz": replace(ALONE, source={"ac_current_mA": 0.1, "frequency_GHz": 4.0}),
    "A pair in parallel behind a load": replace(
        ALONE,
        study=load_study({"device": WIRED, "coupling": {"law": "none"}}),
        separation_nm=100.0,
        connection="loaded-parallel",
    ),
}
HEYOKA = {
    "heyoka": Peer("with_heyoka.prepare", "tol"),
    "heyoka in float32": Peer("with_heyoka.prepare_in_single", "tol"),
}
CMTJ = {"cmtj, RK4": Peer("with_cmtj.prepare", "h", 16)}
REFERENCE_TOL, CMTJ_STEP, PATH_NS, AGREEMENT = 1e-13, 0.02, 5.0, 1e-5


def race(title: str, work: Work, rounds: int) -> bool:
    """Says whether stnolib passes, against a reference that is good enough."""
    from peers.with_heyoka import prepare

    problem, rows = work.problem, work.spread(32)
    exact = problem.in_GHz(prepare(problem, REFERENCE_TOL)(work.currents))
    finer = prepare(replace(problem, sampling=0.37 * work.sampling), REFERENCE_TOL / 100)
    doubt = worst_error(problem.in_GHz(finer(work.currents[rows])), exact[rows])
    print(f"{title}. The reference is heyoka at tol = {REFERENCE_TOL:g}, good to {doubt:.0e}.\n")
    tried = [work.own_entry(exact)]
    for tolerance in TOLERANCES[1:]:
        if not tried[-1].error <= ACCURACY:
            tried.append(work.own_entry(exact, tolerance))
    entries = {"stnolib `simulate`": tried[-1]}
    entries |= {"stnolib at its default": tried[0]} if len(tried) > 1 else {}
    # cmtj has no load.
    entries |= work.peer_entries(HEYOKA | (CMTJ if work.connection == "parallel" else {}), exact)
    time_in_turns(entries.values(), rounds)
    print_ratios(entries)
    return tried[-1].error <= ACCURACY and 10 * doubt <= ACCURACY


def agrees_with_cmtj() -> bool:
    """P, Λ and the current go into both programs as they are."""
    from peers.with_cmtj import advance, junction, prepare

    study = load_study({"device": AS_IN_CMTJ, "tolerance": TOLERANCES[-1]})
    work = replace(ALONE, study=study, currents=np.array([-0.6, -0.75, -0.9]))
    problem = work.problem
    ours = simulate(study, current_mA=work.currents, duration_ns=work.duration_ns).f1_GHz
    theirs = problem.in_GHz(prepare(problem, CMTJ_STEP)(work.currents))[:, 0]
    rows, agrees, duration = [], True, PATH_NS * problem.rate_per_ns
    for current, own, other in zip(work.currents.tolist(), ours, theirs, strict=True):
        end = advance(junction(problem, current), problem, duration, CMTJ_STEP, duration)[-1, 0]
        path = trajectory(study, current_mA=current, duration_ns=PATH_NS)
        apart = np.linalg.norm(path[["mx1", "my1", "mz1"]].to_numpy()[-1] - end)
        error = abs(own / other - 1)
        agrees &= bool(error <= AGREEMENT and apart <= AGREEMENT)
        rows.append([f"{current:g}", f"{own:.6f}", f"{other:.6f}", f"{error:.0e}", f"{apart:.0e}"])
    print("The same P and Λ in both, with `torque_convention: mumax`.\n")
    print_table(["mA", "stnolib, GHz", "cmtj, GHz", "differ by", f"m after {PATH_NS:g} ns"], rows)
    return agrees


def main() -> int:
    rounds, passed = rounds_asked(__doc__, 8), []
    if find_spec("heyoka"):
        passed += [race(title, work, rounds) for title, work in WORK.items()]
    else:
        print("Skipped the timings: heyoka, their reference, is not installed.\n")
    if find_spec("cmtj"):
        passed.append(agrees_with_cmtj())
    else:
        print("Skipped the agreement with cmtj, which is not installed.")
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
