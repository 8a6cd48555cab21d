"""What a cluster demands of a run."""

import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

from stnolib.errors import StnoError
from stnolib.fingerprint import PACKAGE


def job_minutes(seconds: float, attempt: int) -> int:
    """Room for a slow node and for compiling, and more on each retry."""
    return math.ceil((5 + 4 * seconds / 60) * 3 ** (attempt - 1))


def job_megabytes(attempt: int) -> int:
    """Jobs work a chunk at a time, so their memory does not grow with their size."""
    return 1000 * 2 ** (attempt - 1)


def check_plain_names(study_name: str, study_file: Path) -> None:
    """The executor pastes these into shell commands, and its quoting lets some signs through."""
    for what, text, allowed in (
        ("The study's `name`", study_name, " "),
        ("The study's path", str(study_file.absolute()), " /,=()"),
        ("The working folder", str(Path.cwd()), " /,=()"),
        ("stnolib's folder", str(PACKAGE), "/"),
        ("Python's path", sys.executable, "/"),
    ):
        if found := re.search(rf"[^\w.+@~{allowed}-]", text):
            raise StnoError(
                f"{what}, {text}, holds {found[0]!r}, which is not safe in a cluster's job "
                "command. Use letters, digits, dots, dashes and underscores."
            )


def has_slurm_accounting() -> bool:
    if not shutil.which("sbatch") or not shutil.which("scontrol"):
        raise StnoError("SLURM's commands are not on the PATH. Run this on a login node.")
    shown = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True)
    if shown.returncode:
        raise StnoError(f"SLURM does not answer: {shown.stderr.strip()}")
    return "accounting_storage/slurmdbd" in shown.stdout
