"""The keys of `portrait`, and what it shows where they are left out."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from stnolib.model import Array, Device
from stnolib.study import Study
from stnolib.study.analysis import AnalysisSection
from stnolib.study.faults import Fault
from stnolib.study.quantities import CURRENT, SEPARATION
from stnolib.study.section import key


class Scene(NamedTuple):
    device: Device
    centres_nm: Array | None  # None if nothing in the study places the magnets
    separation_nm: float | None  # only a pair has one. A stack is followed whole, any other alone


class Portrait(AnalysisSection):
    place = 800
    summary = "The device and one orbit. Every study has it; these keys only choose the point"
    needs_pair = False
    is_implied = True

    drive_mA: Annotated[float | None, CURRENT] = key(
        "By default one of the study's currents at which it precesses",
        alias="current",
        default=None,
        example="-0.5 mA",
    )
    gap_nm: Annotated[float | None, SEPARATION] = key(
        "A pair's distance, edge to edge; by default one of the study's",
        alias="separation",
        default=None,
        example="20 nm",
    )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return 0

    def faults_in(self, study: Study) -> list[Fault]:
        device = study.physics()
        if self.gap_nm is None or (device.count == 2 and device.has_gap):
            return []
        return [Fault(("separation",), "only a pair side by side has one. Remove this.")]

    def scene(self, study: Study) -> Scene:
        device, sections = study.physics(), study.analyses().values()
        if device.is_stack:
            return Scene(device, None, None)
        axes = [section.gaps_nm(study) for section in sections if section.needs_pair]
        gap = self.gap_nm or next((axis[len(axis) // 2] for axis in axes if axis), None)
        if gap and device.count == 2:
            return Scene(
                device, np.array([[0, 0], [gap + device.kind.lengths_nm(device).mean(), 0]]), gap
            )
        for section in sections:
            if sketched := getattr(section, "sketched", None):
                shown, centres = sketched(study)
                return Scene(shown, centres, None)
        return Scene(device, None, None)
