"""`stno run`: the workflow, with a progress bar in place of Snakemake's scroll.

Snakemake runs inside this process, so that killing `stno` cannot leave it running with the lock.
"""

import errno
import io
import os
import re
import sys
import threading
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stderr
from pathlib import Path

from stnolib.analyses.catalog import load_runnable_study
from stnolib.cli.arguments import only_count_cores
from stnolib.pipeline import resident_workers, surroundings
from stnolib.pipeline.ownership import TAKE_OVER, check_owner, record_owner
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.targets import Targets
from stnolib.results.files import check_writable
from stnolib.results.folder import Folder
from stnolib.study import Study, study_warnings
from stnolib.support.errors import StnoError, explain
from stnolib.support.fingerprint import PACKAGE

_LINES_OF_A_FAILURE = 60


def workflow_root() -> Path:
    """The wheel carries the workflow inside the package; a checkout has it alongside."""
    return PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent


def run_studies(files: list[Path], flags: list[str], take_over: bool) -> int:
    """All are read before the first runs. One that fails does not stop the others."""
    if take_over:
        os.environ[TAKE_OVER] = "1"
    surroundings.settle()
    studies = {file: load_runnable_study(file) for file in files}
    first_named: dict[str, Path] = {}
    for file, study in studies.items():
        if studies[first := first_named.setdefault(study.name, file)] != study:
            raise StnoError(
                f"{first} and {file} both have the name `{study.name}`, so the second would "
                "replace the results of the first. Give one of them another `name`."
            )
    status = 0
    for file in first_named.values():
        if len(first_named) > 1:
            print(f"\n{file}", flush=True)
        try:
            if not _is_up_to_date(file, studies[file], flags):
                status |= _run(file, studies[file], flags)
        except StnoError as error:
            print(f"Error: {error}", file=sys.stderr)
            status = 1
    return status


def _is_up_to_date(file: Path, study: Study, flags: list[str]) -> bool:
    """If so, it shows the results without importing Snakemake, which takes seconds."""
    if not only_count_cores(flags) or os.getenv("SNAKEMAKE_PROFILE"):
        return False
    targets = Targets(study)
    check_owner(file, study, targets.folder)
    plan = Plan(targets)
    if not plan.is_done():
        resident_workers.start_early(compiles=bool(plan.gaps))
        return False
    record_owner(file, study, targets.folder)
    plan.inventory.remember()
    _show_results(targets, [f"Warning: {each}" for each in study_warnings(study)], False)
    return True


def _run(file: Path, study: Study, flags: list[str]) -> int:
    from stnolib.cli.progress import watching

    os.environ["STNO_STUDY"] = str(file.resolve())
    options, execute = _snakemake(flags)
    folder = Folder(Path(options.directory or "") / Folder.of_study(study.name).root)
    check_owner(file, study, folder)
    awaited = Targets(study, folder).awaited

    def goes_on() -> bool:
        """Whether this run has completed a stage."""
        return bool(awaited) and Targets(study, folder).awaited != awaited

    if options.verbose or options.printshellcmds or options.dryrun:
        if not execute():
            return 1
        return _run(file, study, flags) if goes_on() else int(bool(Targets(study, folder).fault))

    for place in (folder.work, folder.root.parent.parent / ".snakemake"):
        check_writable(place)
    with watching(folder) as watch:
        succeeded = execute()
    if not succeeded:
        print(*watch.warnings, _cause(watch.lines), sep="\n", file=sys.stderr)
        return 1
    if goes_on():
        return _run(file, study, flags)
    if not watch.has_jobs and not any(line.startswith("Nothing to be") for line in watch.lines):
        # No run was asked for, but a listing, a lint or Snakemake's own report.
        sys.stderr.writelines(watch.lines)
    elif (targets := Targets(study, folder)).reported.exists():
        _show_results(targets, watch.warnings, watch.has_jobs)
    elif load_runnable_study(file) != study:
        raise StnoError(f"{file}, or a file that it names, changed during the run. Run it again.")
    else:
        sys.stderr.writelines(f"{warning}\n" for warning in watch.warnings)
    return 0


def _show_results(targets: Targets, warnings: list[str], are_new: bool) -> None:
    folder = targets.folder
    print(summary := folder.summary.read_text(encoding="utf-8"), flush=True)
    for warning in warnings:
        if warning not in " ".join(summary.split()):
            print(warning, file=sys.stderr, flush=True)
    where = "in" if are_new else "up to date in"
    print(f"The results are {where} {folder.root}. Open {folder.report}", flush=True)
    if targets.fault:
        raise StnoError(targets.fault)


def _snakemake(flags: list[str]) -> tuple[Namespace, Callable[[], bool]]:
    from snakemake.cli import args_to_api, parse_args
    from snakemake.exceptions import CliException, WorkflowError

    snakefile = str(workflow_root() / "Snakefile")
    # Named outright, or a folder `default` where the user stands would take its place.
    defaults = ["--workflow-profile", str(workflow_root() / "profiles" / "default")]
    if any(flag.startswith("--workflow-profile") for flag in flags):
        defaults = []
    arguments = [*_with_profiles(flags), *defaults, "--snakefile", snakefile]
    sys.argv[1:] = arguments  # where our default profile looks for the user's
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

    def execute() -> bool:
        succeeded = args_to_api(options, parser)
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):  # The scheduler's would delay our exit.
                thread.cancel()
        return bool(succeeded)

    return options, execute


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
