"""Which parts exist and are whole."""

from contextlib import suppress
from pathlib import Path

from stnolib.grids.boxes import Box
from stnolib.grids.grid import Grid
from stnolib.results import parquet
from stnolib.results.files import read_note, write_note
from stnolib.results.folder import Folder
from stnolib.support.errors import DamagedFile
from stnolib.support.fingerprint import digest


def part_path(folder: Folder, grid: Grid, box: Box) -> Path:
    return folder.parts / grid.folder / f"{digest([grid.folder, box])}.parquet"


class Inventory:
    """Checks each file once: it remembers those that passed, until they are touched."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.damaged: list[Path] = []
        self._memo = folder.work / "checked.json"
        self._passed: set[str] = set()
        try:
            self._known = set(read_note(self._memo)["passed"])
        except (OSError, ValueError, KeyError, TypeError):
            self._known = set()

    def is_whole(self, path: Path) -> bool:
        status = path.stat()
        mark = f"{path.name} {status.st_ino} {status.st_size} {status.st_ctime_ns}"
        try:
            if mark not in self._known:
                parquet.about(path)
        except DamagedFile:
            return False
        self._passed.add(mark)
        return True

    def parts(self, grid: Grid) -> dict[Path, Box]:
        """The whole parts in a grid's folder, with the cells that each holds."""
        found, recipe = {}, digest(grid.recipe)
        for path in sorted((self.folder.parts / grid.folder).glob("*.parquet")):
            about = parquet.about(path, check=False) if self.is_whole(path) else {}
            # A whole file in the wrong place holds the numbers of another device or model.
            is_ours = digest(about.get("recipe")) == recipe
            if is_ours and part_path(self.folder, grid, about["box"]) == path:
                found[path] = about["box"]
            else:
                self.damaged.append(path)
        return found

    def remember(self) -> None:
        if self._passed != self._known:
            with suppress(OSError):  # It only saves time.
                write_note(self._memo, passed=sorted(self._passed))
