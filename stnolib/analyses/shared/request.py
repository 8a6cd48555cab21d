"""An analysis as one study asks for it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from statistics import fmean
from typing import TYPE_CHECKING, Any

from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.devices import Point, RowsAt
from stnolib.analyses.shared.wording import in_words_of_kind
from stnolib.grids.grid import Grid
from stnolib.model.circuit import LOADED
from stnolib.model.parameters import swept
from stnolib.results.axes import NO_GAP, few_points
from stnolib.results.schema import Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from stnolib.analyses.shared.analysis import Frames
    from stnolib.grids.reading import Parts


class Request:
    def __init__(self, analysis: Analysis[Any], study: Study) -> None:
        self.analysis, self.section, self.title = analysis, analysis.section, analysis.title
        keys = study.analyses().get(self.section) or analysis.keys()
        if keys.builds_on_theory(study):
            ideal = tuple(name for name in study.connections if name not in LOADED)
            study = study.model_copy(update={"connections": ideal})
        self.study, self._keys = study, keys
        layers = study.physics().layers
        self._tables = {
            table.name: table.with_layers(layers).with_axes(keys.columns_in(study, table.name))
            for table in analysis.tables
            if not table.only_with or getattr(study, table.only_with)
        }
        self.tables = tuple(self._tables.values())

    def grids(self) -> list[Grid]:
        """What jobs compute. A cell's cost is the mean over a few of the swept devices."""
        studies = [self.study, *(self.study.at(**point) for point in few_points(self._keys.swept))]
        sampled = zip(*(self.analysis.grids(each, self._keys) for each in studies), strict=True)
        grids = [
            replace(grid, seconds_per_cell=fmean(each.seconds_per_cell for each in few))
            for grid, *few in sampled
        ]
        # Otherwise one device's rows would pass for those of all.
        if any(self._keys.swept.keys() - grid.axes.keys() for grid in grids):
            raise TypeError(f"{self.section}: each grid needs the axes of `section.swept`.")
        return [grid.narrowed() for grid in grids]

    def pieces(self, parts: Parts) -> Iterator[tuple[Table, pa.Table]]:
        from stnolib.results.tables import conformed

        blank = {} if self.study.physics().has_gap else {"separation_nm": None}
        for table, piece in self.analysis.reduce(self.study, self._keys, parts):
            yield self._tables[table.name], conformed(piece, self._tables[table.name], blank)

    def pictures(self) -> list[Picture]:
        """Those that the study can fill."""
        return [each for each in self.every_picture() if each.is_filled]

    def every_picture(self) -> list[Picture]:
        found = self.analysis.pictures(self.study, self._keys)
        return [replace(each, caption=in_words_of_kind(each.caption, self.study)) for each in found]

    def findings(self, tables: Frames) -> list[Finding]:
        found = self.analysis.findings(*self.seen_at({}, tables), self._keys)
        worded = ((each, in_words_of_kind(each.text.strip(), self.study)) for each in found)
        return [replace(each, text=text) for each, text in worded if text]

    def texts(self, tables: Frames) -> dict[str, str]:
        """Those of its further files, by name."""
        texts = {name: write(tables, self.study) for name, write in self.analysis.files.items()}
        for pattern, write_all in self.analysis.file_sets.items():
            texts |= {pattern.format(n): text for n, text in write_all(tables, self.study).items()}
        return texts

    def seen_at(self, point: Point, tables: Frames) -> tuple[dict[str, pd.DataFrame], Study]:
        """The tables' rows at a point, and the study there. Older tables gain the newer columns."""
        seen = RowsAt(point, _Seen(self._tables, tables))
        return seen, self.study.at(**{column: point[column] for column in swept(point)})


class _Seen(dict[str, "pd.DataFrame"]):
    """Reads a table on first use, since nothing shows the largest."""

    def __init__(self, kinds: Mapping[str, Table], tables: Frames) -> None:
        self._kinds, self._tables = kinds, tables

    def __missing__(self, name: str) -> pd.DataFrame:
        import pandas as pd

        if name not in self._kinds:  # Another section's, which a figure may show beside its own.
            return self._tables[name] if name in self._tables else pd.DataFrame()
        kind = self._kinds[name]
        is_missing = kind.may_be_missing and name not in self._tables
        rows = pd.DataFrame() if is_missing else self._tables[name]
        rows = rows.assign(**{c.name: c.formerly for c in kind.columns if c.name not in rows})
        if "separation_nm" in rows:
            rows = rows.assign(separation_nm=rows["separation_nm"].fillna(NO_GAP))
        self[name] = rows
        return rows
