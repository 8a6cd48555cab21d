"""What an analysis tells the workflow.

Planning imports every analysis. So their modules import pandas, SciPy and numba only inside
functions, and matplotlib never.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any, TypeAlias

from stnolib.pipeline.grid import Grid
from stnolib.results.schema import Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.pipeline.reading import Parts
    from stnolib.results.tables import Piece

    Frames: TypeAlias = Mapping[str, pd.DataFrame]
    Pieces: TypeAlias = Iterator[tuple[Table, Piece]]


@dataclass(frozen=True)
class Picture:
    name: str  # of its files
    drawn_by: str  # `module.function` in stnolib.figures, called with the tables and the study
    caption: str
    arguments: tuple[Any, ...] = ()  # further ones, after the study


@dataclass(frozen=True)
class Finding:
    """A sentence for the summary and the report, and the small table that it introduces."""

    text: str
    rows: pd.DataFrame | None = None
    in_summary: bool = True  # otherwise only in the report


@dataclass(frozen=True)
class Analysis:
    section: str  # its key in the study file, and the name of its module
    title: str
    tables: tuple[Table, ...]
    grids: Callable[[Study], Iterable[Grid]]
    reduce: Callable[[Study, Parts], Pieces]
    pictures: Callable[[Study], Iterable[Picture]]
    findings: Callable[[Frames, Study], Iterable[Finding]]


def pair_cases(study: Study) -> Iterator[tuple[str, str]]:
    """Each (model, connection), in the order of the tables."""
    return product(sorted(study.models), sorted(study.connections))
