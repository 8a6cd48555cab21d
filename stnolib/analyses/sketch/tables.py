"""The device and its wiring."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stnolib.analyses.shared.analysis import Analysis, Picture
from stnolib.analyses.sketch.section import Sketch
from stnolib.model import SIGN
from stnolib.results.schema import CONNECTION, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    from stnolib.analyses.shared.analysis import Pieces
    from stnolib.grids.reading import Parts

DIMENSIONS = Table(
    "dimensions",
    "The discs as the sketch draws them",
    (CONNECTION, Column("oscillator", "1 or 2", "integer")),
    (
        Column("diameter_nm", "Of the disc"),
        Column("thickness_nm", "Of the free layer"),
        SEPARATION,
        Column("centre_nm", "The x of the disc's centre"),
        Column("polarization", "Spin polarization P"),
        Column("asymmetry", "Slonczewski's asymmetry Λ"),
        Column("current_sign", "Its current over I: 1 or −1", "integer"),
    ),
)


def reduce(study: Study, section: Sketch, parts: Parts) -> Pieces:
    device, gap = study.physics(), section.gap_nm
    polarization, asymmetry = zip(*device.discs.oscillators, strict=True)
    discs = {
        "oscillator": [1, 2],
        "diameter_nm": device["length"][0],
        "thickness_nm": device["thickness"][0],
        "separation_nm": gap,
        "centre_nm": [0.0, device["length"][0] + gap],
        "polarization": polarization,
        "asymmetry": asymmetry,
    }
    for connection in study.connections:
        yield DIMENSIONS, discs | {"connection": connection, "current_sign": [1, SIGN[connection]]}


def pictures(study: Study, section: Sketch) -> Iterator[Picture]:
    yield Picture(
        "sketch",
        "draw",
        "The pair and its wiring. The free layers and the gap between them are to scale. Each has "
        "its polarizer p below it, and the circle is the source. A positive current flows from the "
        "polarizer to the free layer. It tilts the moment m away from the polarizer's direction "
        "and makes it precess anticlockwise, seen from above.",
    )


ANALYSIS = Analysis(Sketch, "Sketch", (DIMENSIONS,), lambda *_: (), reduce, pictures, lambda *_: ())
