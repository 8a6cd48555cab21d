"""Every rest and orbit along one axis, and the bifurcations at which they change."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stnolib.analyses.branches import wording
from stnolib.analyses.branches.section import Branches
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.devices import RowsAt
from stnolib.analyses.shared.wording import counted
from stnolib.grids.boxes import size_of
from stnolib.grids.grid import Grid
from stnolib.model.circuit import LOADED
from stnolib.results.axes import NO_GAP, few_points, in_words, label
from stnolib.results.schema import CONNECTION, CURRENT, MODEL, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_MOST_LISTED = 24
_NO_GAP = ("separation_nm", [NO_GAP])
_KEYS = (
    MODEL,
    CONNECTION,
    CURRENT,
    SEPARATION,
    Column("branch", "From 1 at each point of the other axes; rests come first", "integer"),
    Column("point", "Counts the rows along a branch, from 1", "integer"),
)
_STATE = (
    Column("state", "S at rest; on an orbit solo, PL, or AS if the turns are unequal", "string"),
    Column("label", "For a lone magnet at rest: P, AP or tilted", "string"),
)
_MEASURES = (
    Column("f_GHz", "On an orbit: the faster oscillator's frequency; 0 at a homoclinic end"),
    Column("resonance_GHz", "At rest: the frequency of the least damped mode; 0 if overdamped"),
    *(Column(f"m{a}{n}", f"The mean of m_{a} of oscillator {n}") for n in (1, 2) for a in "xyz"),
    *(Column(f"amplitude{n}", f"Oscillator {n}'s rms distance from its mean") for n in (1, 2)),
)
_END = (
    "In a branch's first and last row: range, loop, hopf, homoclinic, branch-point, lost, outside"
)
_KIND = "fold, hopf, homoclinic, period-doubling, torus or branch-point"
# Streamed tables keep the order of their rows. Sorting by the followed axis would undo the folds.
BRANCHES = Table(
    "branches",
    "Every rest and orbit. The rows are in order along each branch, not along the followed axis",
    _KEYS,
    (
        *_STATE,
        Column("stable", "Whether every small deviation decays", "boolean"),
        *_MEASURES,
        Column("end", _END, "string"),
        Column("reason", "At an end that is outside: which limit of the model that is", "string"),
    ),
    is_streamed=True,
)
BIFURCATIONS = Table(
    "bifurcations",
    "The special points, in order along each branch. Each is also a row of `branches`",
    _KEYS,
    (
        *_STATE,
        Column("kind", _KIND, "string"),
        Column("changes_stability", "Whether a stable state begins or ends here", "boolean"),
        Column("uncertainty", "Of its place on the followed axis, in that axis' unit"),
        *_MEASURES,
    ),
    is_streamed=True,
)


def grids(study: Study, section: Branches) -> Iterator[Grid]:
    """A cell stands at the lower end of the followed axis, and holds all of it."""
    device, axes = study.physics(), section.box() | {section.along: section.ends[:1]}
    for connection in sorted(study.connections):
        settings = {"model": device.kind_name, "connection": connection, "seed": study.seed}
        own = settings | {"along": section.along, "ends": section.ends}
        seconds = 2.0 * device.count**2
        yield Grid("branches", f"{__package__}.worker", device, own, axes, seconds, 3e5, "searches")


def reduce(study: Study, section: Branches, parts: Parts) -> Pieces:
    for grid in grids(study, section):
        for slab in parts.slabs(grid, most_cells=256):
            if len(rows := slab.rows.to_pandas()):
                rows[section.along] = rows["value"]
                yield BRANCHES, rows
                yield BIFURCATIONS, rows[rows["kind"].notna()]


def _shown(study: Study, section: Branches) -> Iterator[tuple[str, str, dict[str, float]]]:
    """The connection, its name if that is worth saying, and a point of the other axes."""
    held = {n: axis for n, axis in section.held().items() if (n, axis) != _NO_GAP}
    is_wired = study.physics().has_gap or len(study.connections) > 1
    for connection in sorted(study.connections):
        for point in few_points(held):
            yield connection, connection * (is_wired or connection in LOADED), point


def pictures(study: Study, section: Branches) -> Iterator[Picture]:
    for connection, named, point in _shown(study, section):
        caption = (
            f"Every fixed point and orbit that was found{f' ({named})' * bool(named)}. "
            "Stable parts are solid, and unstable ones dashed. At rest, the frequency is that of "
            "the resonance. The key under the panels explains the special points."
        )
        name = "branches" + f"_{connection}" * (len(study.connections) > 1)
        picture = Picture(name, "draw", caption, (connection, section.along, section.ends))
        yield picture.at(point, is_named=size_of(section.held()) > 1)


def findings(tables: Frames, study: Study, section: Branches) -> Iterator[Finding]:
    along, shown = section.along, list(_shown(study, section))
    for connection, named, point in shown:
        there = RowsAt(point, tables)
        rows, special = (
            there[name][there[name]["connection"] == connection]
            for name in ("branches", "bifurcations")
        )
        where = ", ".join(filter(None, (named.capitalize(), in_words(point))))
        where = f"{'At ' * (not named)}{where}: " * bool(where)
        text = wording.headline(rows, special, along, section.ends)
        yield Finding(where + text, is_headline=True)
        if len(changes := special[special["changes_stability"]].sort_values(along, kind="stable")):
            listed = changes[:_MOST_LISTED]
            text = f"{where}Stability changes at {counted(len(changes), 'bifurcation')}"
            text += f"; these are the first {len(listed)}" * (len(listed) < len(changes))
            kinds = (kind for kind in wording.MEANINGS if kind in set(listed["kind"]))
            listed = listed.assign(
                state=listed["label"].fillna(listed["state"]),
                **{along: [float(f"{value:.6g}") for value in listed[along]]},
            )
            text = " ".join([f"{text}.", *map(wording.explained, kinds)])
            listed = listed[[along, "kind", "branch", "state"]]
            yield Finding(text, listed.rename(columns={along: label(along)}))
    if study.physics().count > 1:
        yield Finding(
            "Asynchronous precession is not periodic, and so has no branch. It may exist beside "
            "the stable states too; `thresholds` and `phase_diagram` find it."
        )
    for reason, own in tables["branches"].query("stable").groupby("reason", observed=True):
        places = (in_words({along: float(f"{each:.4g}")}) for each in own[along][:4])
        text = f"At {', '.join(dict.fromkeys(places))} {reason}, and the model ends."
        yield Finding(text, is_headline=True)
    if len(lost := tables["branches"][tables["branches"]["end"] == "lost"]):
        yield Finding(wording.of_lost(lost, along), is_headline=bool(lost["stable"].any()))
    if (count := size_of(section.held()) * len(study.connections)) > len(shown):
        text = f"Findings and figures are of {len(shown)} settings; the tables have {count:,}."
        yield Finding(text, is_headline=True)


ANALYSIS = Analysis(
    Branches, "Branches", (BRANCHES, BIFURCATIONS), grids, reduce, pictures, findings
)
