"""The words that name models, connections and thresholds, each set in its canonical order."""

from collections.abc import Sequence

from stnolib.methods.start_names import NUMERICAL_MODELS, PHASE_MODEL
from stnolib.model import KINDS, SIGN
from stnolib.study.values import Choice

CONNECTION = Choice(tuple(SIGN), (("series", "serial"), ("loaded-serial", "loaded-series")))
MODEL = Choice(
    tuple(dict.fromkeys(("analytic", "pendulum", "macrospin", "refined", *KINDS, PHASE_MODEL))),
    (("analytical", "analytic"),),
)
THRESHOLD = Choice(("I_b", "I_c", "I'_b", "I'_c", "I''_b", "I''_c"))
POLARITY = Choice((-1, 1), (("+1", 1),))
PROTOCOL = Choice(("ramp", "step"))


def numerical(models: Sequence[str]) -> list[str]:
    """The models that run in time, in the given order."""
    return [model for model in models if model in NUMERICAL_MODELS]
