"""The phase responses and the washboards of a few of the pendulum's rows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stnolib.analyses.pendulum.worker import pair_at
from stnolib.methods.phases.averaging import at_angles
from stnolib.methods.phases.orbits import SAMPLES, Orbits, by_itself
from stnolib.methods.phases.pair import Pair
from stnolib.model.parameters import swept
from stnolib.model.system import Points, System, at
from stnolib.results.axes import few
from stnolib.study import Study

_MOST = 3
_ANGLES = np.linspace(-2 * np.pi, 2 * np.pi, 257)
_DIRECTIONS = {"x": (90, 0), "y": (90, 90), "z": (0, 0)}


def _response(system: System, point: Points, index: int, orbit: Orbits) -> dict[str, Any]:
    lone, own = by_itself(system, point, index)
    sources: dict[str, dict[str, float]] = {"current": {"ac_current_mA": 1.0}}
    for axis, (polar, azimuth) in _DIRECTIONS.items() if "ac_field" in system.kind.keys else ():
        sources[axis] = {
            "ac_field_mT": 1,
            "ac_field_polar_deg": polar,
            "ac_field_azimuth_deg": azimuth,
        }
    columns = {
        "phase_rad": (orbit.origin[0] + 2 * np.pi * np.arange(SAMPLES) / SAMPLES) % (2 * np.pi)
    }
    path, MHz = orbit.path.swapaxes(0, 1)[:, :, None], 1e3 * lone.device.frequency_unit_GHz
    for name, source in sources.items():
        flow = replace(lone, device=lone.device.at(**source)).flow(own)
        push = (flow(path, 1e-3) - flow(path, -1e-3))[:, 0, 0] / 2e-3
        # A kind may have no equation for a field along z.
        if push.any():
            columns[f"shift_{name}_MHz"] = MHz * np.sum(orbit.response[0] * push, axis=-1)
    return columns | {"oscillator": index + 1}


def _washboard(pair: Pair, row: dict[str, Any], MHz: float) -> dict[str, Any]:
    force = MHz * pair.force[0]
    force[0] += row["detuning_MHz"] - MHz * (pair.omega[0, 0] - pair.omega[0, 1])
    k = np.arange(len(force))
    ripple = at_angles(force * (k > 0) / (1j * np.maximum(k, 1)), _ANGLES)
    return {
        "angle_rad": _ANGLES,
        "force_MHz": at_angles(force, _ANGLES),
        "potential_MHz": -ripple - force[0].real * _ANGLES,
    }


def curves(study: Study, rows: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each with its table's name. If the model applies nowhere, an orbit will do."""
    found = rows[rows["status"] == "found"]
    shown = found if len(found) else rows[rows["detuning_MHz"].notna()]
    for place in few(range(len(shown)), _MOST):
        row: dict[str, Any] = {name: shown[name].iloc[place] for name in shown}
        own = {name: row[name] for name in keys}
        device = study.physics().at(**{n: row[n] for n in swept(own) if n != "frequency_GHz"})
        system = System(device, "", row["connection"], study.tolerance)
        point = at(
            np.array([row["current_mA"]]), row["separation_nm"] if device.has_gap else np.nan
        )
        pair = pair_at(system, point, int(row["order"]))
        for index in range(device.count):
            response = _response(system, point, index, pair.orbits[index])
            yield "phase_response", pd.DataFrame(own | response)
        if len(found):
            MHz = 1e3 * float(device.frequency_unit_GHz)
            yield "washboard", pd.DataFrame(own | _washboard(pair, row, MHz))
