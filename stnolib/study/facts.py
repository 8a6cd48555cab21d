"""A study's device in words: what was given, and what follows from it."""

from collections.abc import Iterable

import numpy as np

from stnolib.model import PARAMETERS, Array, Device
from stnolib.model.coupling import Pairs
from stnolib.model.couplings import COUPLINGS, dipolar
from stnolib.model.tensors import SIZES
from stnolib.results.axes import in_words, label
from stnolib.study.cautions import study_warnings
from stnolib.study.schema import Study

MOST_LISTED = 6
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
_KINDS = {
    "vortex": "its core moves under Thiele's equation",
    "universal": "Slavin and Tiberkevich's oscillator, with the amplitude c and the power |c|²",
}
_LABELS = {
    "base_frequency": "Base frequency f0",
    "base_linewidth": "Base linewidth Γ/π",
    "nonlinear_shift": "Nonlinear shift N",
    "current_shift": "Current shift k",
    "thermal_power": "Thermal power η at 300 K",
    "interlayer_exchange": "Interlayer exchange J1",
    "biquadratic_exchange": "Biquadratic exchange J2",
    "oersted": "Factor on the Oersted field",
}
# These decide a kind's results, so they are told at their defaults too.
_ALWAYS_TOLD = {
    "vortex": ("exchange_stiffness", "stiffening", "nonlinear_damping", "oersted"),
    "universal": (
        *("base_frequency", "base_linewidth", "threshold_current"),
        *("nonlinear_shift", "nonlinear_damping", "thermal_power"),
    ),
}
# What `_magnets` and `_torque` tell. Every other parameter that is given gets a line of its own.
_TOLD = ("diameter", *SIZES, "magnetization", "damping", "anisotropy", "anisotropy_field", "field")
_TOLD_TORQUE = ("polarization", "asymmetry", "efficiency", "skew", "polarizer")


def derived_facts(study: Study) -> dict[str, str]:
    """Labels and values, for `stno check` and the report."""
    if not study.has_device:
        return {"Device": "none is given"}
    device, told = study.physics(), ["analyser"]
    facts = {
        "Kind": f"{device.kind_name}: {_KINDS.get(device.kind_name, device.kind.described_by)}"
    }
    if is_macrospin := device.kind_name == "macrospin":
        facts = _magnets(device) | _torque(device)
        told += _TOLD + _TOLD_TORQUE
    elif device.kind.has_shape:
        facts |= _magnets(device) | _torque(device)
        facts["Field"] = facts["Field"].partition(" (h_z")[0]
        del facts["Stiffness k"], facts["Demagnetization"]  # Both are those of a uniform state.
        told += [*(key for key in _TOLD if "anisotropy" not in key), *_TOLD_TORQUE]
        told += ["core_polarity", "chirality", "gyration_frequency", "damping_factor"]
    if device.is_stack:
        facts = {"Stack": f"{device.count} layers, listed from the bottom up"} | facts
    for key in (*_ALWAYS_TOLD.get(device.kind_name, ()), *device.given_keys()):
        if key.removesuffix("_polar").removesuffix("_azimuth") not in told:
            name = _LABELS.get(key) or PARAMETERS[key].label().partition(" (")[0]
            facts[name] = _values(device, key)
    for name, values in device.kind.facts(device).items():
        facts[name] = _listed(f"{value:.5g}" for value in values + 0.0)
    if device.kind.limits:
        facts["The model ends where"] = ", or ".join(device.kind.limits)
    if "Resistance" in facts and device.kind.has_shape:
        facts["Analyser"] = _direction(device, "analyser")
    if is_macrospin:
        facts["Current unit I0"] = f"{device.magnets.current_unit_mA:.7g} mA"
        facts["Frequency unit"] = f"{device.frequency_unit_GHz:.6g} GHz"
    drawn = [section.physics(study) for section in study.analyses().values()]
    if max(one.count for one in (device, *drawn)) > 1:
        facts["Coupling"] = _coupling(study)
    if is_pair := device.count == 2 and device.has_gap:
        facts["Connections"] = "; ".join(f"{c}: {_CONNECTIONS[c]}" for c in study.connections)
    facts["Models"] = ", ".join(study.models)
    connections = study.connections if is_pair else ("parallel",)
    ranges = {connection: device.discs.precession_range(connection) for connection in connections}
    if other := next((one for one in drawn if one != device), None):
        ranges = {"as drawn": other.discs.precession_range("parallel")}
    for name, (low, high) in ranges.items():
        if low < high:
            facts[f"Precession range, {name}"] = f"{low:.4g} to {high:.4g} mA"
    return facts


def overview(study: Study) -> dict[str, str]:
    """The device, and the size of each section."""
    facts = derived_facts(study)
    for name, section in study.analyses().items():
        axes = (_axis(column, values) for column, values in section.box().items())
        facts[f"Section {name}"] = "; ".join(filter(None, axes)) or section.summary
    return facts | {f"Warning {n}": text for n, text in enumerate(study_warnings(study), 1)}


def _axis(column: str, values: list[float]) -> str:
    if len(values) == 1:
        return in_words({column: values[0]})
    return f"{label(column)}: {len(values):,} values from {values[0]:g} to {values[-1]:g}"


def _magnets(device: Device) -> dict[str, str]:
    are_discs = all(shape.length == shape.width for shape in device.magnets.shapes)
    sizes = (
        f"{length:g}{f' × {width:g}' * (length != width)} nm across, {thickness:g} nm thick"
        for length, width, thickness in device.magnets.shapes
    )
    factors = np.reshape(device.magnets.own_factors, (3, -1)).T
    origin = {"disc": "the shape's", "thin-film": "thin-film"}.get(str(device.demagnetization))
    _, stiffnesses, fields = device.discs.layers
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
        f"(μ0 M_s = {device.magnets.field_unit_T:.4g} T)",
        "Damping α": _values(device, "damping"),
        "Demagnetization": _listed(f"({x:.4g}, {y:.4g}, {z:.4g})" for x, y, z in factors)
        + f", {origin or 'as given'}",
        "Stiffness k": _listed(f"{k:.5g}" for k in stiffnesses)
        + f" (anisotropy {' and '.join(anisotropy)}){remark}",
        "Field": f"{_values(device, 'field')}{along} (h_z = {device.discs.field + 0.0:.4g})",
    }


def _torque(device: Device) -> dict[str, str]:
    if np.isnan(device["efficiency"]).any():
        symbols, pairs = "P, Λ", list(device.discs.oscillators)
    else:
        symbols, pairs = "η, λ", list(zip(device["efficiency"], device.discs.skews, strict=True))
    listed = [f"({one:g}, {other:g})" for one, other in pairs[:MOST_LISTED]]
    return {
        f"Oscillators ({symbols})": ", ".join(listed + ["…"] * (len(pairs) > MOST_LISTED)),
        "Torque convention": _TORQUES[device.convention],
        "Polarizer": _direction(device, "polarizer"),
    }


def _listed(texts: Iterable[str]) -> str:
    """One text for each oscillator, or just one if all are the same."""
    each = list(texts)
    if len(set(each)) == 1:
        return each[0]
    return "; ".join(each[:MOST_LISTED] + ["…"] * (len(each) > MOST_LISTED))


def _values(device: Device, key: str) -> str:
    unit = PARAMETERS[key].typeset_unit
    return _listed("none" if np.isnan(x) else f"{x:g} {unit}".strip() for x in device[key])


def _direction(device: Device, name: str) -> str:
    return _listed(f"along {vector_in_words(one)}" for one in np.transpose(device.direction(name)))


def vector_in_words(direction: Array) -> str:
    rounded = np.round(direction, 3) + 0.0
    if np.count_nonzero(rounded) == 1:
        return f"{'−' if rounded.sum() < 0 else '+'}{'xyz'[np.abs(rounded).argmax()]}"
    return f"({', '.join(f'{part:g}' for part in rounded)})"


def _coupling(study: Study) -> str:
    device = study.physics()
    if device.is_stack:
        exchange = device["interlayer_exchange"].any() or device["biquadratic_exchange"].any()
        parts = [f"every layer's stray field ({device.law} law)"] * (device.law != "none")
        parts += ["exchange between neighbours"] * bool(exchange)
        parts += ["spin torque between neighbours"] * bool(device["mutual_efficiency"].any())
        return "; ".join(parts) or "none"
    if not {"dipolar", "wave"} & set(device.couplings):
        return ", ".join(device.couplings) or (
            "no dipolar field" if device.kind.has_shape else "none"
        )
    axes = [section.gaps_nm(study) for section in study.analyses().values()]
    ends = sorted({axis[end] for axis in axes if axis for end in (0, -1)})
    shown = ends if len(ends) <= 3 else [ends[0], ends[len(ends) // 2], ends[-1]]
    strengths = [f"{_strength(device, value)} at {value:g} nm" for value in shown]
    law = f"{device.law} law" + ", calibrated" * bool(device.calibration)
    others = (name for name in device.couplings if name not in ("dipolar", "wave"))
    return "; ".join([law, *strengths, *others])


def _strength(device: Device, separation_nm: float) -> str:
    if "wave" in device.couplings:
        pairs = Pairs(device, np.full((1, device.count), separation_nm), np.zeros(device.count))
        real, imaginary = (each[0, 0] for each in COUPLINGS["wave"].coefficients(pairs).values())
        omega_MHz = 1e3 * device.frequency_unit_GHz * complex(real, imaginary)
        return f"Ω/2π = {abs(omega_MHz):.4g} MHz with the phase {np.angle(omega_MHz, True):.0f}°"
    if device.kind.has_rim_charge:
        return f"A = {dipolar.strength(device, separation_nm):.4g}"
    return "(N_xx, N_yy) = ({:.4g}, {:.4g})".format(*dipolar.tensor(device, separation_nm))
