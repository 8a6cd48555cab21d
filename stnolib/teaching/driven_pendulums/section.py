"""The keys of `driven_pendulums`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from stnolib.study.analysis import AnalysisSection
from stnolib.study.quantities import Quantity
from stnolib.study.section import Section, key
from stnolib.study.values import ValueType, one_or_list, read_each
from stnolib.teaching.forced_pendulum.section import FORCE, Damping, Force

_MOST_HARMONICS = 6


@dataclass(frozen=True)
class Harmonics(ValueType):
    """Strengths in the order given, of which some may be zero."""

    strength: ClassVar[Quantity] = Quantity("a number", "", "0.01", 0, FORCE.high)

    def read(self, value: object) -> tuple[float, ...]:
        strengths = tuple(read_each(value, self.strength.read))
        if len(strengths) > _MOST_HARMONICS:
            raise ValueError(f"{len(strengths)} terms are too many. Give {self.describe()}.")
        if not any(strengths) or any(0 < one < FORCE.low for one in strengths):
            raise ValueError(f"a term is too weak to lock. Give {self.describe()}.")
        return strengths

    def write(self, value: tuple[float, ...]) -> list[float]:
        return list(value)

    def describe(self) -> str:
        return f"up to {_MOST_HARMONICS} values, not all 0; each 0 or {FORCE.describe()}"

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": one_or_list(self.strength.json_schema())}


class FourierSeries(Section):
    damping: Damping = key("The pendulum's damping, in reduced units", default=0.05)
    frequency: Annotated[float, Quantity("a number", "", "1", 1e-3, 100)] = key(
        "ω, the drive's angular frequency", default=1.0
    )
    ac_force: Force = key("g_0, the amplitude of a plain alternating force", default=0.008)
    harmonics: Annotated[tuple[float, ...], Harmonics()] = key(
        "g_1, g_2, …: the strengths of the terms g_n sin(nφ − ωt)", default=["0.008", "0.004"]
    )


class UnequalPair(Section):
    damping1: Damping = key("Of the pendulum that is driven", default=0.03)
    damping2: Damping = key("Of the pendulum that it drags along", default=0.02)
    strength: Force = key("g in their coupling g sin(φ1 − φ2)", default=0.005)


class DrivenPendulumsSection(AnalysisSection):
    place = 110
    summary = "Pendulums under periodic drives, and an unequal pair"
    needs_pair = False

    series: FourierSeries = key("One pendulum under a Fourier series of drives", default={})
    pair: UnequalPair = key("Two pendulums that lock each other", default={})

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return 200
