"""The reduced models' errors against the full model."""

from collections.abc import Sequence

from stnolib.analyses.phase_diagram.section import PhaseDiagram
from stnolib.analyses.thresholds.section import Thresholds
from stnolib.methods.start_names import PHASE_MODEL
from stnolib.study import Study
from stnolib.study.axes import SeparationAxis
from stnolib.study.section import key


class ModelErrors(PhaseDiagram):
    """With the axes of `phase_diagram` and `thresholds`, it shares all of their runs."""

    place = 160
    summary = "Each reduced model's error against the full model"
    needs_theory = True
    takes_one = False
    in_template = False

    separation_nm: SeparationAxis = key(
        "Edge-to-edge distances between the discs",
        alias="separation",
        example="{from: 5 nm, to: 60 nm, step: 5 nm}",
    )
    threshold_separation_nm: SeparationAxis = key(
        "Edge-to-edge distances at which the thresholds are compared",
        alias="threshold_separation",
        example="[20 nm]",
    )

    def builds_on_theory(self, study: Study) -> bool:
        return PHASE_MODEL not in study.models

    def searches(self) -> Thresholds:
        """The `thresholds` section that asks for the same searches."""
        return Thresholds.model_construct(separation_nm=self.threshold_separation_nm).sweeping(
            self.swept
        )

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        searches = self.searches().estimated_runs(models, connections)
        return searches + super().estimated_runs(models, connections)
