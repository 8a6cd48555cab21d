"""Serves all swept devices with tables, pictures and findings that are written for one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from stnolib.analyses.shared.analysis import Analysis, Finding, Picture, S
from stnolib.grids.boxes import size_of, split
from stnolib.model.parameters import swept
from stnolib.results.axes import few_points, in_words
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

Point = Mapping[str, float]


def device_by_device(one: Analysis[S]) -> Analysis[S]:
    """Each device gets its rows in the tables, and a few get pictures and findings."""

    def reduce(study: Study, section: S, parts: Parts) -> Pieces:
        from stnolib.results.tables import conformed

        parts = parts.of_device(study.physics())
        for box in split(section.swept, 1):
            point = {column: values[0] for column, values in box.items()}
            for table, piece in one.reduce(study.at(**point), section.sweeping(box), parts):
                whole = table.with_layers(study.physics().layers).with_axes(point)
                yield table, conformed(piece, whole, point)

    def pictures(study: Study, section: S) -> Iterator[Picture]:
        for point in few_points(section.swept):
            for picture in one.pictures(study.at(**point), section.sweeping({})):
                yield picture.at(point, is_named=size_of(section.swept) > 1)

    def findings(tables: Frames, study: Study, section: S) -> list[Finding]:
        points, count = few_points(section.swept), size_of(section.swept)
        alike: dict[tuple[str, int], list[tuple[Point, Finding]]] = {}
        for point in points:
            seen: Counter[str] = Counter()
            for each in one.findings(
                RowsAt(point, tables), study.at(**point), section.sweeping({})
            ):
                if text := each.text.strip():
                    seen[text] += 1
                    alike.setdefault((text, seen[text]), []).append((point, each))
        found = [_joined(own, count) for own in alike.values()]
        if count > len(points):
            text = f"Findings and figures are of {len(points)} devices; the tables have {count:,}."
            found.append(Finding(text, is_headline=any(each.is_headline for each in found)))
        return found

    # A table that is never held whole keeps the order in which its rows come.
    tables = tuple(replace(table, swept_first=table.is_streamed) for table in one.tables)
    return replace(one, tables=tables, reduce=reduce, pictures=pictures, findings=findings)


class RowsAt(dict[str, "pd.DataFrame"]):
    """Each table's rows at a point, less the swept columns. It reads only what is asked for."""

    def __init__(self, point: Point, tables: Frames) -> None:
        self._point, self._tables = point, tables

    def __missing__(self, name: str) -> pd.DataFrame:
        rows = self._tables[name]
        for column in self._point.keys() & set(rows):
            rows = rows[rows[column] == self._point[column]].drop(columns=swept([column]))
        return self.setdefault(name, rows)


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
