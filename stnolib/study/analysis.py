"""What all analysis sections share.

Axes named `current_mA` and `separation_nm` get the warnings about the window and strong coupling.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from stnolib.model import Device
from stnolib.study.faults import Fault
from stnolib.study.section import Section

if TYPE_CHECKING:
    from stnolib.study.schema import Study


class AnalysisSection(Section):
    place: ClassVar[int]  # sections, tables and the report follow in the order of these
    summary: ClassVar[str]  # for the template and the reference
    # Top-level keys that serve this section alone, each with its type and its `key(...)`.
    companions: ClassVar[Mapping[str, tuple[Any, Any]]] = {}
    # A pair has two oscillators and the study's connections. Otherwise all carry one current.
    needs_pair: ClassVar[bool] = True

    @abstractmethod
    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        """About how many runs the section asks for."""

    def physics(self, study: "Study") -> Device:
        """The device as this analysis simulates it."""
        return study.physics()

    def gaps_nm(self, study: "Study") -> Sequence[float]:
        """The rising separations at which neighbouring discs stand."""
        return getattr(self, "separation_nm", ())

    def faults_in(self, study: "Study") -> list[Fault]:
        """Faults that show only beside the rest of the study. Their paths start in this section."""
        return []
