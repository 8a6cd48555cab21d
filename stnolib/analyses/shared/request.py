"""An analysis as one study asks for it. Here any parameter becomes an axis.

Unless its section says `follows_axes`, an analysis is written for one device. It is then repeated
for each swept device: its grids gain those axes and its tables their columns, and a
few of the devices get pictures and findings.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.grids.boxes import size_of
from stnolib.grids.grid import Grid
from stnolib.model.circuit import LOADED
from stnolib.model.parameters import swept
from stnolib.results.axes import NO_GAP, few_points, in_words
from stnolib.results.schema import Table
from stnolib.study import Study
from stnolib.support.fingerprint import digest

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from stnolib.analyses.shared.analysis import Frames
    from stnolib.grids.reading import Parts

Point = Mapping[str, float]


class Request:
    def __init__(self, analysis: Analysis[Any], study: Study) -> None:
        self.analysis, self.section, self.title = analysis, analysis.section, analysis.title
        keys = study.analyses().get(self.section) or analysis.keys()
        if keys.needs_theory:
            ideal = tuple(name for name in study.connections if name not in LOADED)
            study = study.model_copy(update={"connections": ideal})
        self.study, self._whole = study, keys
        self._keys = keys if keys.follows_axes else keys.without_swept()
        self._repeated = {} if keys.follows_axes else keys.swept
        self._tables = {
            table.name: table.with_axes(
                keys.columns_of(table.name), table.is_streamed and not keys.follows_axes
            )
            for table in analysis.tables
            if not table.only_with or getattr(study, table.only_with)
        }
        self.tables = tuple(self._tables.values())

    def _points(self) -> Iterator[Point]:
        for values in product(*self._repeated.values()):
            yield dict(zip(self._repeated, values, strict=True))

    def _widened(self, grid: Grid, point: Point, study: Study) -> Grid:
        """One device's grid as a slice of the sweep's. A device of its own making stays apart."""
        if not point or grid.device != study.physics():
            return grid
        axes = {column: [value] for column, value in point.items()}
        return replace(grid, device=self.study.physics(), axes=axes | dict(grid.axes))

    def grids(self) -> list[Grid]:
        """Slices that are alike for all devices are joined, so that a job may hold many."""
        alike: dict[str, list[Grid]] = {}
        for point in self._points():
            study = self.study.at(**point)
            for grid in self.analysis.grids(study, self._keys):
                wide = self._widened(grid, point, study)
                alike.setdefault(digest([wide.folder, grid.axes]), []).append(wide)
        grids = []
        for slices in alike.values():
            first = slices[0]
            if (
                len(slices) == size_of(self._repeated)
                and first.axes.keys() >= self._repeated.keys()
            ):
                seconds = sum(grid.seconds_per_cell for grid in slices) / len(slices)
                axes = {**first.axes, **self._repeated}
                slices = [replace(first, axes=axes, seconds_per_cell=seconds)]
            grids += [grid.narrowed() for grid in slices]
        return grids

    def pieces(self, parts: Parts) -> Iterator[tuple[Table, pa.Table]]:
        from stnolib.grids.reading import SlicedParts
        from stnolib.results.tables import conformed

        blank = {"separation_nm": None} if self.study.physics().count == 1 else {}
        for point in self._points():
            study = self.study.at(**point)
            own = SlicedParts(parts, partial(self._widened, point=point, study=study))
            for table, piece in self.analysis.reduce(study, self._keys, own):
                wide = self._tables[table.name]
                yield wide, conformed(piece, wide, {**blank, **point})

    def pictures(self) -> list[Picture]:
        overview, are_several = self.analysis.overview, size_of(self._repeated) > 1
        return list(overview(self.study, self._whole) if overview and are_several else ()) + [
            picture.at(point, is_named=are_several)
            for point in few_points(self._repeated)
            for picture in self.analysis.pictures(self.study.at(**point), self._keys)
        ]

    def findings(self, tables: Frames) -> list[Finding]:
        points = few_points(self._repeated)
        alike: dict[tuple[str, int], list[tuple[Point, Finding]]] = {}
        for point in points:
            seen: Counter[str] = Counter()
            for finding in self.analysis.findings(*self.seen_at(point, tables), self._keys):
                if text := finding.text.strip():
                    seen[text] += 1
                    alike.setdefault((text, seen[text]), []).append((point, finding))
        found = [_joined(own, size_of(self._repeated)) for own in alike.values()]
        if (count := size_of(self._repeated)) > len(points):
            text = f"Findings and figures are of {len(points)} devices; the tables have {count:,}."
            found.append(Finding(text, is_headline=any(each.is_headline for each in found)))
        return found

    def texts(self, tables: Frames) -> dict[str, str]:
        """Those of its further files, by name."""
        return {name: write(tables, self.study) for name, write in self.analysis.files.items()}

    def seen_at(self, point: Point, tables: Frames) -> tuple[dict[str, pd.DataFrame], Study]:
        """The tables' rows at a point, and the study there. Older tables gain the newer columns."""
        seen = _Seen(self._tables, point, tables)
        return seen, self.study.at(**{column: point[column] for column in swept(point)})


def _joined(alike: list[tuple[Point, Finding]], devices: int) -> Finding:
    """One finding for the devices of which the same is said, with one table."""
    import pandas as pd

    (first, finding), text = alike[0], alike[0][1].text.strip()
    varied = [name for name in first if any(point[name] != first[name] for point, _ in alike)]
    places = [in_words({name: first[name] for name in first if name not in varied})]
    if finding.rows is not None and varied:
        pieces = [
            each.rows.assign(**{name: f"{point[name]:.6g}" for name in varied})
            for point, each in alike
            if each.rows is not None
        ]
        rows = pd.concat(pieces, ignore_index=True)
        finding = replace(finding, rows=rows[[*varied, *rows.columns.drop(varied)]])
    elif varied:
        each = (in_words({name: point[name] for name in varied}) for point, _ in alike)
        is_all = len(alike) == devices
        places.append(f"each of {devices} settings" if is_all else " and at ".join(each))
    where = ", ".join(filter(None, places))
    return replace(finding, text=f"At {where}: " * bool(where) + text)


class _Seen(dict[str, "pd.DataFrame"]):
    """Reads a table on first use, since nothing shows the largest."""

    def __init__(self, kinds: Mapping[str, Table], point: Point, tables: Frames) -> None:
        self._kinds, self._point, self._tables = kinds, point, tables

    def __missing__(self, name: str) -> pd.DataFrame:
        import pandas as pd

        kind = self._kinds[name]
        is_missing = kind.may_be_missing and name not in self._tables
        rows = pd.DataFrame() if is_missing else self._tables[name]
        rows = rows.assign(**{c.name: c.formerly for c in kind.columns if c.name not in rows})
        for column in self._point.keys() & {key.name for key in kind.keys}:
            rows = rows[rows[column] == self._point[column]].drop(columns=swept([column]))
        if "separation_nm" in rows:
            rows = rows.assign(separation_nm=rows["separation_nm"].fillna(NO_GAP))
        self[name] = rows
        return rows
