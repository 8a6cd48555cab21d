"""The keys of `forced_pendulum`."""

from collections.abc import Sequence
from typing import Annotated, TypeAlias

from stnolib.study.analysis import AnalysisSection
from stnolib.study.quantities import Quantity
from stnolib.study.section import key

_DAMPING = Quantity("a number", "", "0.02", 1e-4, 100)
FORCE = Quantity("a number", "", "0.01", 1e-6, 100)

Damping: TypeAlias = Annotated[float, _DAMPING]
Force: TypeAlias = Annotated[float, FORCE]


class ForcedPendulumSection(AnalysisSection):
    place = 100
    summary = "The theory of one forced pendulum"
    needs_pair = False

    damping: Damping = key("a in φ'' + a φ' = F − g sin φ, in reduced units", example="0.02")
    strength: Force = key("g, held while the force is swept", example="0.01")
    force: Force = key("F, held while the strength is swept", example="0.0055")

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return 400
