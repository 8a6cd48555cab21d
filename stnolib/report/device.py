"""A study's device in words: what was given, and what follows from it."""

from collections.abc import Iterable

import numpy as np

from stnolib.methods import rest
from stnolib.methods.thresholds.extents import Edge
from stnolib.methods.thresholds.onsets import rest_end
from stnolib.model import PARAMETERS, Array, Device
from stnolib.model.system import System, at
from stnolib.study import Study

_MOST_LISTED = 6
_TORQUES = {
    "paper": "the paper's: P and Λ give half the torque of mumax3, OOMMF and cmtj, "
    "with the other sign (see `torque_convention`)",
    "mumax": "that of mumax3, OOMMF and cmtj: −2 times the paper's torque",
}
_CONNECTIONS = {
    "parallel": "I2 = I1",
    "serial": "I2 = −I1, with no electrical coupling",
    "loaded-series": "in series across the load",
    "loaded-parallel": "in parallel across the load",
}
# Shown where some oscillator's value is not the default.
_FURTHER = {
    "in_plane_anisotropy_field": "Anisotropy along x",
    "field_like": "Field-like torque β",
    "g_factor": "g-factor",
    "gyromagnetic_ratio": "γ",
    "resistance": "Resistance R_P",
    "magnetoresistance": "Magnetoresistance",
    "load": "Load",
}


def derived_facts(study: Study) -> dict[str, str]:
    """Labels and values, for `stno check` and the report."""
    device = study.physics()
    facts = _magnets(device) | _torque(device)
    for key, label in _FURTHER.items():
        if not np.array_equal(device[key], Device(device.count)[key], equal_nan=True):
            facts[label] = _values(device, key)
    if "Resistance R_P" in facts:
        facts["Analyser"] = _direction(device, "analyser")
    facts["Current unit I0"] = f"{device.current_unit_mA:.7g} mA"
    facts["Frequency unit"] = f"{device.frequency_unit_GHz:.6g} GHz"
    drawn = [section.physics(study) for section in study.analyses().values()]
    if max(one.count for one in (device, *drawn)) > 1:
        facts["Coupling"] = _coupling(study)
    if device.count == 2:
        facts["Connections"] = "; ".join(f"{c}: {_CONNECTIONS[c]}" for c in study.connections)
    facts["Models"] = ", ".join(study.models)
    connections = study.connections if device.count == 2 else ("parallel",)
    windows = {connection: device.window(connection) for connection in connections}
    if other := next((one for one in drawn if one != device), None):
        windows = {"as drawn": other.window("parallel")}
    for name, (low, high) in windows.items():
        if low < high:
            facts[f"Window, {name}"] = f"{low:.4g} to {high:.4g} mA"
    return facts


def rest_facts(study: Study) -> dict[str, str]:
    """Where each oscillator rests if left alone, how it rings there, and what current ends that."""
    device, facts = study.physics(), {}
    for index in range(min(device.count, _MOST_LISTED)):
        lone, idle = System(device.of_oscillators([index])), at(np.zeros(1))
        found = rest.rest_near(lone.flow(idle), rest.aligned(lone, idle))
        resonance = np.abs(found.eigenvalues.imag).max() * lone.device.frequency_unit_GHz
        ends = {sign: rest_end(lone, np.nan, sign) for sign in (-1, 1)}
        threshold = ", ".join(_threshold(ends[sign], sign) for sign in (1, -1))
        if all(not isinstance(end, str) and end.position == 0 for end in ends.values()):
            threshold = "0 mA: any current moves it"
        whose = f"Oscillator {index + 1} alone" if device.count > 1 else "At zero current"
        facts[whose] = (
            f"rests along {_vector(found.state[0, 0])}; resonance {round(resonance, 6):.5g} GHz; "
            f"linear threshold {threshold}"
        )
    return facts


def _threshold(end: Edge | str, sign: int) -> str:
    if isinstance(end, str):
        return f"unresolved ({end})"
    if end.is_open:
        return f"none from 0 to {sign * end.position:+.3g} mA"
    return f"{sign * end.position:+.5g} mA"


def _magnets(device: Device) -> dict[str, str]:
    are_discs = all(shape.length == shape.width for shape in device.shapes)
    sizes = (
        f"{length:g}{f' × {width:g}' * (length != width)} nm across, {thickness:g} nm thick"
        for length, width, thickness in device.shapes
    )
    factors = np.reshape(device.own_factors, (3, -1)).T
    origin = {"disc": "the shape's", "thin-film": "thin-film"}.get(str(device.demagnetization))
    _, stiffnesses, fields = device.layers
    remark = ""
    if (stiffnesses <= 0).any():
        remark = "; no easy plane: thickness or anisotropy make z an easy axis"
    elif (np.abs(fields) >= stiffnesses).any():
        remark = "; the field saturates it along z"
    has_field = device["anisotropy_field"].any()
    anisotropy = [_values(device, "anisotropy")] * bool(device["anisotropy"].any() or not has_field)
    anisotropy += [_values(device, "anisotropy_field")] * bool(has_field)
    along = f", {_direction(device, 'field')}" * bool(device["field"].any())
    return {
        "Discs" if are_discs else "Magnets": _listed(sizes),
        "Magnetization M_s": f"{_values(device, 'magnetization')} "
        f"(μ0 M_s = {device.field_unit_T:.4g} T)",
        "Damping α": _values(device, "damping"),
        "Demagnetization": _listed(f"({x:.4g}, {y:.4g}, {z:.4g})" for x, y, z in factors)
        + f", {origin or 'as given'}",
        "Stiffness k": _listed(f"{k:.5g}" for k in stiffnesses)
        + f" (anisotropy {' and '.join(anisotropy)}){remark}",
        "Field": f"{_values(device, 'field')}{along} (h_z = {device.field + 0.0:.4g})",
    }


def _torque(device: Device) -> dict[str, str]:
    if np.isnan(device["efficiency"]).any():
        symbols, pairs = "P, Λ", list(device.oscillators)
    else:
        symbols, pairs = "η, λ", list(zip(device["efficiency"], device.skews, strict=True))
    listed = [f"({one:g}, {other:g})" for one, other in pairs[:_MOST_LISTED]]
    return {
        f"Oscillators ({symbols})": ", ".join(listed + ["…"] * (len(pairs) > _MOST_LISTED)),
        "Torque convention": _TORQUES[device.convention],
        "Polarizer": _direction(device, "polarizer"),
    }


def _listed(texts: Iterable[str]) -> str:
    """One text for each oscillator, or just one if all are the same."""
    each = list(texts)
    if len(set(each)) == 1:
        return each[0]
    return "; ".join(each[:_MOST_LISTED] + ["…"] * (len(each) > _MOST_LISTED))


def _values(device: Device, key: str) -> str:
    unit = PARAMETERS[key].unit.replace("^3", "³")
    return _listed("none" if np.isnan(x) else f"{x:g} {unit}".strip() for x in device[key])


def _direction(device: Device, name: str) -> str:
    return _listed(f"along {_vector(one)}" for one in np.transpose(device.direction(name)))


def _vector(direction: Array) -> str:
    rounded = np.round(direction, 3) + 0.0
    if np.count_nonzero(rounded) == 1:
        return f"{'−' if rounded.sum() < 0 else '+'}{'xyz'[np.abs(rounded).argmax()]}"
    return f"({', '.join(f'{part:g}' for part in rounded)})"


def _coupling(study: Study) -> str:
    device = study.physics()
    if device.law == "none":
        return "no dipolar field"
    axes = [section.gaps_nm(study) for section in study.analyses().values()]
    ends = sorted({axis[end] for axis in axes if axis for end in (0, -1)})
    shown = ends if len(ends) <= 3 else [ends[0], ends[len(ends) // 2], ends[-1]]
    strengths = [f"A = {device.strength(value):.4g} at {value:g} nm" for value in shown]
    return "; ".join([f"{device.law} law" + ", calibrated" * bool(device.calibration), *strengths])
