"""What is allowed, but may not give what the author expects."""

from collections.abc import Iterator

from stnolib.study.analysis import AnalysisSection
from stnolib.study.schema import Study

# Coupling swings m_z by about √(A/k) around the lone orbits, which the reduced models hold fixed.
STRONG_COUPLING = 0.01


def study_warnings(study: Study) -> list[str]:
    """Each as `keys: cause. Consequence or remedy.` Sections that share a cause share a line."""
    keys: dict[str, list[str]] = {}
    for axis, causes in (("current", _outside_window), ("separation", _strong_coupling)):
        for name, analysis in study.analyses().items():
            for text in causes(study, analysis):
                has_key = axis in analysis.fields_by_key()
                keys.setdefault(text, []).append(f"{name}.{axis}" if has_key else name)
    return [f"{', '.join(names)}: {text}" for text, names in keys.items()]


def _outside_window(study: Study, analysis: AnalysisSection) -> Iterator[str]:
    device, currents = analysis.physics(study), getattr(analysis, "current_mA", ())
    for connection in study.connections if analysis.needs_pair else ("parallel",):
        low, high = device.window(connection)
        if any(not low < current < high for current in currents):
            share = "some" if any(low < current < high for current in currents) else "all"
            yield (
                f"{share} currents lie outside the {connection} window, "
                f"{low:.4g} to {high:.4g} mA, in which every oscillator has an orbit. "
                "The reduced models and theories say nothing there."
            )


def _strong_coupling(study: Study, analysis: AnalysisSection) -> Iterator[str]:
    separations = analysis.gaps_nm(study)
    if not separations or study.models == ("macrospin",):
        return
    device = study.physics()
    ratio = device.strength(separations[0]) / device.stiffness
    if ratio > STRONG_COUPLING:
        yield (
            f"at {separations[0]:g} nm the coupling is too strong for the reduced models "
            f"(A/k = {ratio:.3g}, above {STRONG_COUPLING}). Rely on the macrospin model there."
        )
