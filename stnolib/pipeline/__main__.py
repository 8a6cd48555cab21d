"""A resident worker: it takes jobs on standard input, one JSON line each, and answers each.

A step imports only what it needs, and the next job finds that imported.
With `--job` it does the one job on its command line instead.
"""

import gc
import json
import os
import resource
import sys
import threading
import time
import traceback
from contextlib import chdir, suppress
from importlib import import_module
from pathlib import Path

from stnolib.results.files import read_note, write_note
from stnolib.results.folder import Folder
from stnolib.support import fingerprint
from stnolib.support.errors import StnoError, explain


def run_step(step: str, output: Path, inputs: list[Path]) -> None:
    folder = Folder(Path(*output.parts[:2]))
    if step == "compute":
        from stnolib.pipeline.compute import compute_part

        return compute_part(folder, output)
    if step == "publish":
        from stnolib.pipeline.publish import publish

        return publish(folder, output, inputs)

    from stnolib.analyses.catalog import FullStudy, request_of

    study = FullStudy.from_resolved(read_note(folder.study)["study"])
    if step == "tables":
        from stnolib.pipeline.aggregate import aggregate

        return aggregate(folder, study, output)
    job = output.name.partition("-")[0]
    for outdated in folder.stamps.glob(f"{job}-*"):
        outdated.unlink()
    if step == "figures":
        from stnolib.pipeline.drawing import draw_all

        draw_all(folder, request_of(study, job.removeprefix("figures_")))
        gc.collect()  # A figure is all cycles.
        gc.freeze()  # What is left is the libraries, and need not be searched again.
    else:
        from stnolib.report.writing import write_report

        write_report(folder, study)
    return write_note(output)


def run_job(place: str, log: str, step: str, output: str, *inputs: str) -> str:
    """Runs a step, with all that it prints going to its log. Returns its fault, if any."""
    began = time.process_time()
    # The code may have been edited since the last job, and this one may import more of it.
    for memory in vars(fingerprint).values():
        getattr(memory, "cache_clear", dict)()
    try:
        with chdir(place):
            with Path(log).open("w") as file:
                for stream in (1, 2):
                    os.dup2(file.fileno(), stream)
            run_step(step, Path(output), [Path(path) for path in inputs])
        fault = ""
        last = f"{step}: {time.process_time() - began:.2f} s of CPU time, {peak_megabytes():.0f} MB"
    except (StnoError, OSError) as error:
        fault = explain(error)
        last = f"Error: {fault}"
    except Exception as error:
        fault, last = f"A job failed with {error!r}. Its log is {log}", traceback.format_exc()
    with suppress(OSError):
        print(last, flush=True)
    return fault


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def end_with_run() -> None:
    """A run that is killed outright cannot end its workers, and a job of OOMMF may last hours."""
    run = os.getppid()

    def watch() -> None:
        while os.getppid() == run:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def serve(modules: list[str]) -> None:
    """Imports each `module`, calls each `module:function`, and says so with an empty line.

    It then does jobs, and ends with its run.
    """
    with suppress(BrokenPipeError), os.fdopen(os.dup(1), "w") as answers:
        os.dup2(2, 1)
        with suppress(Exception):  # The job that needs it will meet the fault again, and log it.
            for module, _, function in (each.partition(":") for each in modules):
                getattr(import_module(module), function, dict)()
        print(file=answers, flush=True)
        for line in sys.stdin:
            fault = run_job(*json.loads(line))
            print(json.dumps([fault, peak_megabytes()]), file=answers, flush=True)


def do_one(job: list[str]) -> int:
    with os.fdopen(os.dup(2), "w") as terminal:
        if fault := run_job(".", *job):
            print(f"Error: {fault}", file=terminal)
    return bool(fault)


if __name__ == "__main__":
    # Collecting garbage during the imports, and unloading them at exit, would only cost time.
    gc.set_threshold(100_000)
    end_with_run()
    if sys.argv[1:2] == ["--job"]:
        os._exit(do_one(sys.argv[2:]))
    serve(sys.argv[1:])
    os._exit(0)
