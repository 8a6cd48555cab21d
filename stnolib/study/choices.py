"""The words that name models, connections and thresholds, each set in its canonical order."""

from stnolib.study.kinds import Choice

CONNECTION = Choice(("parallel", "serial"), (("series", "serial"),))
MODEL = Choice(("analytic", "pendulum", "macrospin", "refined"), (("analytical", "analytic"),))
THRESHOLD = Choice(("I_b", "I_c", "I'_b", "I'_c", "I''_b", "I''_c"))
POLARITY = Choice((-1, 1), (("+1", 1),))
PROTOCOL = Choice(("ramp", "step"))
