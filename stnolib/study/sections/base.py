"""What all analysis sections share.

Axes named `current_mA` and `separation_nm` get the warnings about the window and strong coupling.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from stnolib.study.section import Section


class Analysis(Section):
    # A pair has two oscillators and the study's connections. Otherwise all carry one current.
    needs_pair: ClassVar[bool] = True

    @abstractmethod
    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        """About how many runs the section asks for."""
