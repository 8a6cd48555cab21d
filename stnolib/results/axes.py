"""A table's axes as a reader sees them: their names, and which of them a picture shows."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from stnolib.model.parameters import with_column

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

# Stands for a lone oscillator's separation in grids and figures. Tables have null in its place.
NO_GAP = 0.0
_OTHER_LABELS = {"temperature_K": "Temperature (K)"}
MOST_DRAWN = 4  # values of an axis that is held; the tables have all


def label(column: str) -> str:
    """Such as `Diameter 2 (nm)`."""
    found = with_column(column)
    return found[0].label(found[1]) if found else _OTHER_LABELS.get(column, column)


def name_of(column: str) -> str:
    """As within a sentence, such as `diameter 2`."""
    name = label(column).partition(" (")[0]
    return name if name.startswith("AC ") else name.lower()


def in_words(point: Mapping[str, float]) -> str:
    """Such as `damping 0.01, −1 mA, 20 nm`. Current, separation and temperature go by units."""
    words = []
    for column, value in point.items():
        unit = label(column).removesuffix(")").partition(" (")[2]
        name = "" if column in ("current_mA", "separation_nm", "temperature_K") else name_of(column)
        number = f"{value + 0:.6g}".replace("-", "−")
        if (column, value) != ("separation_nm", NO_GAP):
            words.append(f"{name}{' = ' * bool(name)}{number} {unit}".strip())
    return ", ".join(words)


def box_of(table: "pd.DataFrame") -> dict[str, list[float]]:
    """The ascending values of each column that is a parameter."""
    return {
        name: sorted(map(float, table[name].unique()))
        for name in table.columns
        if with_column(name)
    }


def few(values: Sequence[T], most: int = MOST_DRAWN) -> list[T]:
    """All, or some from first to last."""
    picks = np.linspace(0, len(values) - 1, min(len(values), most)).round().astype(int)
    return [values[pick] for pick in picks]


def few_points(
    box: Mapping[str, Sequence[float]], most: int = MOST_DRAWN
) -> list[dict[str, float]]:
    """Some combinations of the axes' values, with the first and the last."""
    combinations = list(product(*(few(values, most) for values in box.values())))
    return [dict(zip(box, values, strict=True)) for values in few(combinations, most)]


class View(NamedTuple):
    """The axes that a picture runs along, those that vary beside them, and those that do not."""

    shown: list[str]
    held: dict[str, Sequence[float]]
    fixed: dict[str, float]

    @classmethod
    def of(cls, box: Mapping[str, Sequence[float]], count: int) -> "View":
        """Along the `count` longest axes. The current comes first, and else the longer one."""
        usual = {"current_mA": 0, "separation_nm": 1}
        names = sorted(box, key=lambda name: (-len(box[name]), usual.get(name, 2)))
        names = [name for name in names if (name, box[name][0]) != ("separation_nm", NO_GAP)]
        shown = sorted(names[:count], key=lambda n: (len(box[n]) == 1, n != "current_mA"))
        held = {name: box[name] for name in names[count:] if len(box[name]) > 1}
        return cls(shown, held, {name: box[name][0] for name in names[count:] if name not in held})

    def remark(self, most: int = MOST_DRAWN) -> str:
        """For a caption: where the picture lies, and what it leaves out."""
        text = f" The figure holds for {in_words(self.fixed)}." * bool(self.fixed)
        count = np.prod([len(values) for values in self.held.values()], dtype=int)
        rest = f" Of the other parameters' {count:,} settings, {most} are drawn; the table has all."
        return text + rest * int(count > most)
