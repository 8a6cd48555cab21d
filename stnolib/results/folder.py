"""Where things are in a study's results folder."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Folder:
    root: Path

    @classmethod
    def of_study(cls, name: str) -> "Folder":
        return cls(Path("results", name))

    @property
    def parts(self) -> Path:
        return self.root / "parts"

    @property
    def tables(self) -> Path:
        return self.root / "tables"

    @property
    def figures(self) -> Path:
        return self.root / "figures"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def summary(self) -> Path:
        return self.root / "summary.txt"

    @property
    def work(self) -> Path:
        """The workflow's own notes. Deleting them costs no simulation."""
        return self.root / ".work"

    @property
    def staging(self) -> Path:
        return self.work / "staging"

    @property
    def stamps(self) -> Path:
        return self.work / "stamps"

    @property
    def jobs(self) -> Path:
        """The jobs of the run in progress and their estimated cost, for a progress bar."""
        return self.work / "jobs.json"

    @property
    def study(self) -> Path:
        """The resolved study of the run in progress: no job sees the file half edited."""
        return self.work / "study.json"

    @property
    def orders(self) -> Path:
        return self.work / "orders"

    def order_for(self, part: Path) -> Path:
        """What a job needs to know to compute a part."""
        return self.orders / f"{part.stem}.json"
