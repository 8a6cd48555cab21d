"""`stno run`: the workflow, with a progress bar in place of Snakemake's scroll.

Snakemake runs inside this process, so that killing `stno` cannot leave it running with the lock.
"""

import errno
import io
import os
import re
import signal
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stderr
from pathlib import Path
from types import FrameType

from stnolib.catalog import load_runnable_study
from stnolib.cli.progress import watching
from stnolib.errors import StnoError, explain
from stnolib.fingerprint import PACKAGE
from stnolib.pipeline.targets import Targets
from stnolib.results.files import check_writable
from stnolib.results.folder import Folder

_LINES_OF_A_FAILURE = 60


def workflow_root() -> Path:
    """The wheel carries the workflow inside the package; a checkout has it alongside."""
    return PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent


def run_study(file: Path, flags: list[str]) -> int:
    study = load_runnable_study(file)
    os.environ["STNO_STUDY"] = str(file.resolve())
    options, execute = _snakemake(flags)
    folder = Folder(Path(options.directory or "") / Folder.of_study(study.name).root)
    if options.verbose or options.printshellcmds or options.dryrun:
        return int(not execute())

    for place in (folder.work, folder.root.parent.parent / ".snakemake"):
        check_writable(place)
    interruptions = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        interruptions.append(number)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    with watching(folder) as watch:
        try:
            succeeded = execute()
        except KeyboardInterrupt:
            succeeded = False
    if interruptions:
        print("Interrupted. Finished work is kept: run the same command to go on.", file=sys.stderr)
        return 130
    if not succeeded:
        print(_cause(watch.lines), file=sys.stderr)
        return 1
    if not watch.has_jobs and not any(line.startswith("Nothing to be") for line in watch.lines):
        # No run was asked for, but a listing, a lint or Snakemake's own report.
        sys.stderr.writelines(line for line in watch.lines if not line.startswith("Warning: "))
    elif Targets(study, folder).reported.exists():
        print(folder.summary.read_text(encoding="utf-8"))
        print(f"The results are {'in' if watch.has_jobs else 'up to date in'} {folder.root}")
        print("\n".join(f"  {path}" for path in (folder.report, folder.tables, folder.figures)))
    return 0


def _snakemake(flags: list[str]) -> tuple[Namespace, Callable[[], bool]]:
    from snakemake.cli import args_to_api, parse_args
    from snakemake.exceptions import CliException, WorkflowError

    snakefile = str(workflow_root() / "Snakefile")
    # Named outright, or a folder `default` where the user stands would take its place.
    defaults = ["--workflow-profile", str(workflow_root() / "profiles" / "default")]
    if any(flag.startswith("--workflow-profile") for flag in flags):
        defaults = []
    arguments = [*_with_profiles(flags), *defaults, "--snakefile", snakefile]
    try:
        with redirect_stderr(io.StringIO()) as said:
            parser, options = parse_args(arguments)
    except (CliException, WorkflowError) as error:
        raise StnoError(str(error)) from None
    except SystemExit as stop:
        if stop.code:  # Its usage text fills three screens; the fault is on the last line.
            fault = re.split("[Ee]rror: ", said.getvalue())[-1].strip().rstrip(".")
            raise StnoError(f"{fault}. `snakemake --help` lists the flags.") from None
        raise
    if options.config or options.configfile:
        raise StnoError("A study is one file. Put all settings there, and drop --config(file).")
    return options, lambda: bool(args_to_api(options, parser))


def _with_profiles(flags: list[str]) -> list[str]:
    """`--profile slurm` means ours, unless the user has a folder of that name right here."""
    words = [w for f in flags for w in (f.split("=", 1) if f.startswith("--profile=") else [f])]
    for index, word in enumerate(words[1:], 1):
        ours = workflow_root() / "profiles" / word.removeprefix("profiles/")
        is_theirs = any(Path(word).glob("*.yaml"))
        if words[index - 1] == "--profile" and ours.is_dir() and not is_theirs:
            words[index] = str(ours)
    return words


def _cause(lines: list[str]) -> str:
    """Our own message if there is one, or else the end of what Snakemake said."""
    ours = [line.strip() for line in lines if line.lstrip().startswith("Error: ")]
    # The disk may fill under Snakemake's own notes, which it reports with a traceback.
    full = [n for n in (errno.ENOSPC, errno.EDQUOT) if any(os.strerror(n) in x for x in lines)]
    ours = ours or [f"Error: {explain(OSError(n, os.strerror(n)))}" for n in full]
    return "\n".join(dict.fromkeys(ours)) or "".join(lines[-_LINES_OF_A_FAILURE:]).rstrip()
