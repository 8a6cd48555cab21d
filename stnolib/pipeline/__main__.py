"""The jobs' entry point: `python -m stnolib.pipeline STEP OUTPUT [INPUT ...]`.

Each step imports only what it needs, since most jobs last only seconds.
"""

import gc
import os
import resource
import sys
from contextlib import suppress
from pathlib import Path

from stnolib.errors import StnoError, explain
from stnolib.results.files import read_note, write_note
from stnolib.results.folder import Folder


def run_step(step: str, output: Path, inputs: list[Path]) -> None:
    folder = Folder(Path(*output.parts[:2]))
    if step == "compute":
        from stnolib.pipeline.compute import compute_part

        return compute_part(folder, output)
    if step == "publish":
        from stnolib.pipeline.publish import publish

        return publish(folder, output, inputs)

    from stnolib.catalog import FullStudy, request_of

    study = FullStudy.from_resolved(read_note(folder.study)["study"])
    if step == "tables":
        from stnolib.pipeline.aggregate import aggregate

        return aggregate(folder, study, output)
    kind = output.name.partition("-")[0]
    for outdated in folder.stamps.glob(f"{kind}-*"):
        outdated.unlink()
    if step == "figures":
        from stnolib.pipeline.drawing import draw_all

        draw_all(folder, request_of(study, kind.removeprefix("figures_")))
    else:
        from stnolib.report.writing import write_report

        write_report(folder, study)
    return write_note(output)


def main() -> int:
    step, output, *inputs = sys.argv[1:]
    try:
        run_step(step, Path(output), [Path(path) for path in inputs])
    except KeyboardInterrupt:
        return 130
    except (StnoError, OSError) as error:
        # Once for the user, and once for the job's log.
        for stream in (sys.stderr, sys.stdout):
            with suppress(OSError):
                print(f"Error: {explain(error)}", file=stream, flush=True)
        return 1
    usage = resource.getrusage(resource.RUSAGE_SELF)
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{step}: {usage.ru_utime + usage.ru_stime:.2f} s of CPU time, {megabytes:.0f} MB")
    return 0


if __name__ == "__main__":
    # Collecting garbage during the imports, and unloading them at exit, would slow every job.
    gc.set_threshold(100_000)
    status = main()
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(status)
