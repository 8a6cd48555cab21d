"""The commands and their arguments. Each imports its work only when it is called."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from stnolib.pipeline.stopping import stop_on_signals
from stnolib.support.errors import StnoError, explain

app = typer.Typer(
    help="When do dipolar-coupled spin-torque oscillators synchronize?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
StudyFile = Annotated[Path, typer.Argument(help="The study's YAML file.", metavar="STUDY")]


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"stnolib {version('stnolib')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


@app.command()
def init(
    file: StudyFile,
    device: Annotated[
        str | None,
        typer.Option(
            help="A short study of one device: paper (the paper's pair), in-plane (a pillar), "
            "perpendicular (a junction), spin-hall, vortex, universal (a constriction or a "
            "nanocontact) or stack. Default: the paper's pair, with every key.",
            metavar="NAME",
        ),
    ] = None,
) -> None:
    """Write a commented study to start from."""
    from stnolib.analyses.catalog import template
    from stnolib.results.files import write_text
    from stnolib.study.starter import device_template

    if file.exists() or file.is_symlink():
        raise StnoError(f"{file} exists already. Choose another name, or delete it first.")
    try:
        text = template(file.stem) if device is None else device_template(device, file.stem)
    except ValueError as error:
        raise StnoError(f"--device: {error}") from None
    write_text(file, text)
    print(f"Wrote {file}. Describe your device there, then use `stno check` and `stno run` on it.")


@app.command()
def check(file: StudyFile) -> None:
    """Validate a study; show what it means, and the work left."""
    from stnolib.cli.check import check_study

    check_study(file)


@app.command(context_settings={"ignore_unknown_options": True})
def run(
    words: Annotated[
        list[str], typer.Argument(help="Study files, and flags for Snakemake.", metavar="STUDY...")
    ],
    take_over: Annotated[
        bool, typer.Option("--take-over", help="Replace the results of a file with the same name.")
    ] = False,
) -> None:
    """Compute studies, one after another.

    Other flags go to Snakemake. The most useful are:

    \b
      --cores N        Use N cores. The default is all.
      -n               List the jobs, and run none.
      --profile slurm  Send the jobs to a SLURM cluster.
      -p               Show Snakemake's output in place of the progress bar.
    """
    from stnolib.cli.arguments import only_count_cores, studies_and_flags
    from stnolib.pipeline import resident_workers

    files, flags = studies_and_flags(words)
    if only_count_cores(flags) and not Path("results").exists():
        resident_workers.start_early(compiles=True)  # There is surely work, whatever the study.
    from stnolib.cli.run import run_studies

    raise typer.Exit(run_studies(files, flags, take_over))


@app.command()
def archive(
    file: StudyFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The zip to write; default: <name>.zip.")
    ] = None,
) -> None:
    """Pack a study and its tables into one zip, fit to deposit."""
    from stnolib.analyses.catalog import load_runnable_study
    from stnolib.archive.packing import pack
    from stnolib.pipeline.ownership import check_owner
    from stnolib.pipeline.stages import as_far_as_known
    from stnolib.report.wording import file_size
    from stnolib.results.folder import Folder

    study = load_runnable_study(file)
    output = output or Path(f"{study.name}.zip")
    folder = Folder.of_study(study.name)
    stop_on_signals(sys.exit)  # which deletes the half-written file
    try:
        known, fault = as_far_as_known(study, folder)
        pack(known, folder, output)
    except StnoError:
        check_owner(file, study, folder)  # That would be the true cause.
        raise
    if fault:
        print(f"Warning: a section is left out. {fault}", file=sys.stderr)
    print(f"Wrote {output} ({file_size(output.stat().st_size)}).")


@app.command()
def report(
    file: Annotated[Path, typer.Argument(help="A zip from `stno archive`.", metavar="ARCHIVE")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The folder; default: <stem>-report.")
    ] = None,
) -> None:
    """Redraw the figures and the report from an archive."""
    from stnolib.pipeline import surroundings

    surroundings.settle()
    stop_on_signals(sys.exit)
    from stnolib.archive.redrawing import redraw
    from stnolib.results.folder import Folder

    folder = Folder(output or Path(f"{file.stem}-report"))
    redraw(file, folder)
    print(f"Wrote {folder.report}, with the figures and tables beside it.")


@app.command()
def clean(
    file: StudyFile,
    dry_run: Annotated[bool, typer.Option("--dry-run", "-n", help="Only count them.")] = False,
) -> None:
    """Delete the parts that a study, as it now stands, no longer needs."""
    from stnolib.cli.clean import clean_study

    clean_study(file, dry_run)


def run_app() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A terminal that cannot show α should not cost the user the message.
        getattr(stream, "reconfigure", dict)(errors="replace")
    try:
        app(prog_name="stno")
    except (StnoError, OSError) as error:
        text = explain(error)
        sys.exit(f"Error:\n{text}" if "\n" in text else f"Error: {text}")
