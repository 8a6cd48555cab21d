"""What a device does if left alone, in words."""

import numpy as np

from stnolib.engine.layout import REASONS
from stnolib.methods import rest
from stnolib.methods.states.family import Family
from stnolib.methods.states.newton import fixed_points
from stnolib.methods.thresholds.extents import Edge
from stnolib.methods.thresholds.onsets import rest_end
from stnolib.model import Array, Device
from stnolib.model.system import System, at
from stnolib.study import Study
from stnolib.study.facts import MOST_LISTED, vector_in_words


def rest_facts(study: Study) -> dict[str, str]:
    """Each lone oscillator's direction at rest, its resonance, and its linear threshold."""
    device, facts = study.physics(), {}
    whole = [device.of_oscillators([n]) for n in range(min(device.count, MOST_LISTED))]
    for index, one in enumerate([device] if device.is_stack else whole):
        lone, idle = System(one), at(np.zeros(1))
        found = fixed_points(Family(lone, idle, 1), rest.aligned(lone, idle), np.zeros(1, int))
        whose = f"Oscillator {index + 1} alone" if device.has_gap else "At zero current"
        if found["nearness"][0] >= 1:
            facts[whose] = f"outside the model: {REASONS[found['limit'][0]]}"
            continue
        modes = np.sort(found["exponents"][0].imag)[one.count :] * one.frequency_unit_GHz
        ends = {sign: rest_end(lone, np.nan, sign) for sign in (-1, 1)}
        threshold = ", ".join(sorted(_threshold(ends[sign], sign) for sign in (1, -1)))
        if all(not isinstance(end, str) and end.position == 0 for end in ends.values()):
            threshold = "0 mA: any current moves it"
        resonances = ", ".join(f"{round(each, 6) + 0.0:.5g}" for each in modes)
        facts[whose] = (
            f"at rest {_place(one, found['state'][0])}; "
            f"{'modes' if one.is_stack else 'resonance'} {resonances} GHz; "
            f"linear threshold {threshold}"
        )
    return facts


def _place(device: Device, states: Array) -> str:
    if not device.kind.surface.is_flat:
        return f"along {', '.join(map(vector_in_words, states))}"
    x, y, _ = states[0].round(3) + 0.0
    if device.kind_name == "vortex":
        return "with the core at " + (f"({x:g}, {y:g}) radii" if x or y else "the centre")
    return f"at ({x:g}, {y:g})" if x or y else "with no amplitude"


def _threshold(end: Edge | str, sign: int) -> str:
    if isinstance(end, str):
        return f"none before {end}" if end in REASONS else f"unresolved ({end})"
    if end.is_open:
        return f"none from 0 to {sign * end.position:+.3g} mA"
    return f"{sign * end.position:+.5g} mA"
