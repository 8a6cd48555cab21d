"""Runs the gallery's studies, and rewrites their pictures and times in docs/gallery.md.

    python benchmarks/gallery.py [NAME ...] [--cores N] [--keep FOLDER]

Each runs outside the checkout, from an empty folder and with nothing compiled yet. The page says
which figure to show, and under which name.
"""

import argparse
import re
import shutil
import tempfile
from pathlib import Path

from measuring import CONFIG, stno
from PIL import Image

from stnolib import load_study

PAGE = CONFIG.parent / "docs" / "gallery.md"
ENTRY = re.compile(
    r"\]\((?P<image>images/\S+)\)\n\n"
    r"`stno run config/(?P<name>\S+)\.yaml` draws this figure, `(?P<figure>\w+)`\. "
    r"(?P<time>.*)"
)
LARGEST, COLOURS = (1100, 1100), 128


def shrink(figure: Path, target: Path) -> None:
    picture = Image.open(figure).convert("RGB")
    picture.thumbnail(LARGEST, Image.Resampling.LANCZOS)
    # The default method would spend its colours on the large areas, and lose a thin line's.
    picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(target, optimize=True)


def run(entry: re.Match[str], folder: Path, cores: int) -> str:
    """Rewrites the entry's picture, and returns the sentence with its time."""
    shutil.copytree(CONFIG, folder / "config")
    study = Path("config", f"{entry['name']}.yaml")
    usage = stno(folder, "run", study, "--cores", cores, NUMBA_CACHE_DIR=str(folder / "cache"))
    figures = folder / "results" / load_study(folder / study).name / "figures"
    shrink(figures / f"{entry['figure']}.png", PAGE.parent / entry["image"])
    on = "one core" if cores == 1 else f"{cores} cores"
    return f"It takes {usage.wall:.0f} s on {on}, with {usage.cpu:.0f} s of CPU time."


def main() -> None:
    entries = {entry["name"]: entry for entry in ENTRY.finditer(PAGE.read_text(encoding="utf-8"))}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of studies; default: all on the page")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="a folder to leave the results in")
    options = parser.parse_args()
    if unknown := set(options.names) - set(entries):
        parser.error(f"{PAGE.name} has no entry for {', '.join(sorted(unknown))}")
    for name in options.names or entries:
        entry = entries[name]
        with tempfile.TemporaryDirectory() as scratch:
            time = run(entry, (options.keep or Path(scratch)).resolve() / name, options.cores)
        timed = entry[0].removesuffix(entry["time"]) + time
        PAGE.write_text(PAGE.read_text(encoding="utf-8").replace(entry[0], timed), encoding="utf-8")
        print(f"{name}: {time}", flush=True)


if __name__ == "__main__":
    main()
