"""What a device does if left alone, in words."""

import numpy as np

from stnolib.methods import rest
from stnolib.methods.states.family import Family
from stnolib.methods.states.newton import fixed_points
from stnolib.methods.thresholds.extents import Edge
from stnolib.methods.thresholds.onsets import rest_end
from stnolib.model.system import System, at
from stnolib.study import Study
from stnolib.study.facts import MOST_LISTED, vector_in_words


def rest_facts(study: Study) -> dict[str, str]:
    """Each lone oscillator's direction at rest, its resonance, and its linear threshold."""
    device, facts = study.physics(), {}
    for index in range(min(device.count, MOST_LISTED)):
        lone, idle = System(device.of_oscillators([index])), at(np.zeros(1))
        found = fixed_points(Family(lone, idle, 1), rest.aligned(lone, idle), np.zeros(1, int))
        resonance = np.abs(found["exponents"].imag).max() * lone.device.frequency_unit_GHz
        ends = {sign: rest_end(lone, np.nan, sign) for sign in (-1, 1)}
        threshold = ", ".join(sorted(_threshold(ends[sign], sign) for sign in (1, -1)))
        if all(not isinstance(end, str) and end.position == 0 for end in ends.values()):
            threshold = "0 mA: any current moves it"
        whose = f"Oscillator {index + 1} alone" if device.count > 1 else "At zero current"
        state = found["state"][0, 0]
        place = f"along {vector_in_words(state)}"
        if lone.kind.surface.is_flat:
            place = "at (x, y) = ({:g}, {:g})".format(*state.round(3) + 0.0)
        facts[whose] = (
            f"at rest {place}; "
            f"resonance {round(resonance, 6):.5g} GHz; linear threshold {threshold}"
        )
    return facts


def _threshold(end: Edge | str, sign: int) -> str:
    if isinstance(end, str):
        return f"unresolved ({end})"
    if end.is_open:
        return f"none from 0 to {sign * end.position:+.3g} mA"
    return f"{sign * end.position:+.5g} mA"
