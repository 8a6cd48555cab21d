"""Finds OOMMF, and steps its solver.

`oommf boxsi` would start servers that outlive it. So the solver's own shell, `oommf oxs`, runs the
same input here: it opens no socket, and ends as soon as nobody reads what it writes.
"""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stnolib.model import Array
from stnolib.support.errors import StnoError

NAME = "oommf"  # of the program, and of the grids whose jobs need it
INSTALL = "micromamba create -p ~/oommf -c conda-forge oommf"

# Each line that it reads is a number of stages. It answers with each stage's means.
_STEPPER = """
if {[catch {
  package require Oc 2
  package require Oxs 2
  fconfigure stdout -buffering line
  if {[Oc_HaveThreads]} {Oc_SetMaxThreadCount 1}
  Oxs_ProbInit [file normalize problem.mif] {}
  foreach output [Oxs_ListOutputObjects] {
    set names [Oxs_OutputNames $output]
    set outputs([dict get $names owner]:[dict get $names name]) $output
  }
  set means [lsort [array names outputs {*::magnet* m?}]]
  while {[gets stdin stages] > 0} {
    while {$stages > 0} {
      if {[string first STAGE_DONE [Oxs_Run]] < 0} {
        # A line that cannot be written shows that the job is gone.
        if {[incr steps] % 50 == 0} {puts busy}
        continue
      }
      incr stages -1
      set line means
      foreach name $means {lappend line [lindex [Oxs_OutputGet $outputs($name)] end]}
      puts $line
    }
    Oxs_OutputGet $outputs(Oxs_TimeDriver::Spin) [file normalize spin.ovf]
    puts saved
  }
} message]} {catch {puts $message}}
# A job that was killed could not tidy up.
catch {file delete problem.mif stepper.tcl spin.ovf; file delete [pwd]}
exit
"""


def found() -> str:
    if not (program := shutil.which(NAME)):
        raise StnoError(
            f"micromagnetics: there is no `oommf` on PATH. Install it with `{INSTALL}`, "
            "and add ~/oommf/bin to the end of PATH."
        )
    return str(Path(program).absolute())


@dataclass(frozen=True)
class Solver:
    process: "subprocess.Popen[str]"
    folder: Path

    def advance(self, stages: int) -> tuple[Array, Array]:
        """The projections after each stage, and m of all cells at the end, with x fastest."""
        assert self.process.stdin and self.process.stdout
        with suppress(BrokenPipeError):  # What it wrote before it ended says why.
            print(stages, file=self.process.stdin, flush=True)
        means, remarks = [], []
        for line in self.process.stdout:
            if line.startswith("means "):
                means.append(line.split()[1:])
            elif line == "saved\n":
                return np.array(means, dtype=float), np.loadtxt(self.folder / "spin.ovf")
            elif line != "busy\n":
                remarks.append(line.strip())
        said = " ".join(remarks)[-600:] or "nothing"
        raise StnoError(f"micromagnetics: OOMMF ended early, and said: {said}")


@contextmanager
def started(mif: str) -> Iterator[Solver]:
    command = [found(), "+fg", "oxs", "stepper.tcl", "-tk", "0"]
    with tempfile.TemporaryDirectory(prefix="stnolib-oommf-") as name:
        folder = Path(name)
        (folder / "problem.mif").write_text(mif, encoding="utf-8")
        (folder / "stepper.tcl").write_text(_STEPPER, encoding="utf-8")
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=True,  # `oommf` is a chain of three processes, which end together
        )
        try:
            yield Solver(process, folder)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            with suppress(BrokenPipeError), process:
                pass
