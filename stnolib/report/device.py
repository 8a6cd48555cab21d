"""A study's device in words: what was given, and what follows from it."""

from stnolib.study import Study


def derived_facts(study: Study) -> dict[str, str]:
    device = study.physics()
    oscillators = [f"({p:g}, {asymmetry:g})" for p, asymmetry in device.oscillators]
    facts = {
        "Discs": f"{device.diameter_nm:g} nm across, {device.thickness_nm:g} nm thick",
        "Magnetization M_s": f"{study.device.magnetization_kA_m:g} kA/m "
        f"(μ0 M_s = {device.field_unit_T:.4g} T)",
        "Damping α": f"{device.damping:g}",
        "Oscillators (P, Λ)": ", ".join(oscillators[:6] + ["…"] * (len(oscillators) > 6)),
        "Field": f"{study.device.field_mT:g} mT (h_z = {device.field:.4g})",
        "Stiffness k": f"{device.stiffness:.5g} ({device.demagnetization}, "
        f"anisotropy {study.device.anisotropy_kJ_m3:g} kJ/m³)",
        "Current unit I0": f"{device.current_unit_mA:.7g} mA",
        "Frequency unit": f"{device.frequency_unit_GHz:.6g} GHz",
        "Coupling": _coupling(study),
    }
    windows = {connection: device.window(connection) for connection in study.connections}
    windows = windows if len(oscillators) == 2 else {"parallel": device.window("parallel")}
    for section in study.analyses().values():
        if (drawn := section.physics(study)) != device:
            windows = {"as drawn": drawn.window("parallel")}
    for name, (low, high) in windows.items():
        facts[f"Window, {name}"] = f"{low:.4g} to {high:.4g} mA"
    return facts


def _coupling(study: Study) -> str:
    device = study.physics()
    axes = [section.gaps_nm(study) for section in study.analyses().values()]
    ends = sorted({axis[end] for axis in axes if axis for end in (0, -1)})
    shown = ends if len(ends) <= 3 else [ends[0], ends[len(ends) // 2], ends[-1]]
    strengths = [f"A = {device.strength(value):.4g} at {value:g} nm" for value in shown]
    return "; ".join([f"{device.law} law" + ", calibrated" * bool(device.calibration), *strengths])
