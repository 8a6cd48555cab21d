"""What is allowed, but may not give what the author expects."""

from collections.abc import Iterator

import numpy as np

from stnolib.methods.start_names import PHASE_MODEL
from stnolib.model.circuit import LOADED
from stnolib.model.couplings import dipolar
from stnolib.model.parameters import with_column
from stnolib.study.analysis import AnalysisSection
from stnolib.study.doubts import macrospin_doubts
from stnolib.study.parameters import doubt_about
from stnolib.study.schema import Study
from stnolib.study.section import Section

# Coupling modulates m_z by about √(A/k) around the lone orbits, which reduced models hold fixed.
STRONG_COUPLING = 0.01


def study_warnings(study: Study) -> list[str]:
    """Each as `keys: cause. Consequence or remedy.` Keys that share a cause share a line."""
    found = list(_odd_units(study.device, "device"))
    for number, oscillator in enumerate(study.device.oscillators, 1):
        found += _odd_units(oscillator, f"device.oscillators[{number}]")
    found += _models_that_do_not_apply(study)
    for name, section in study.analyses().items():
        found += _odd_units(section, name)
    for axis, causes in (("current", _outside_range), ("separation", _strong_coupling)):
        for name, section in study.analyses().items():
            key = f"{name}.{axis}" if axis in section.fields_by_key() else name
            found += ((key, text) for text in causes(study, section))
    keys: dict[str, list[str]] = {}
    for key, text in found:
        keys.setdefault(text, []).append(key)
    return macrospin_doubts(study) + [f"{_named(names)}: {text}" for text, names in keys.items()]


def _named(keys: list[str]) -> str:
    return ", ".join(keys) if len(keys) <= 2 else f"{keys[0]} and {len(keys) - 1} more"


def _odd_units(section: Section, path: str) -> Iterator[tuple[str, str]]:
    swept = getattr(section, "swept", {})
    for column, values in (*section, *((column, tuple(axis)) for column, axis in swept.items())):
        found = with_column(column)
        is_given = found and isinstance(values, float | tuple) and np.size(values)
        if found and is_given and (doubt := doubt_about(found[0], values)):
            yield f"{path}.{found[0].key}{found[1] or ''}", doubt


def _models_that_do_not_apply(study: Study) -> Iterator[tuple[str, str]]:
    reduced = ", ".join(
        model for model in study.models if model not in (study.device.kind, PHASE_MODEL)
    )
    if reduced and not study.physics().is_reducible:
        needed = "equal discs with a perpendicular polarizer"
        yield "models", f"{reduced}: only for {needed}, so `outside` here."
    elif reduced and set(study.connections) & set(LOADED):
        yield "models", f"{reduced}: only for ideal sources, so `outside` behind the load."


def _outside_range(study: Study, section: AnalysisSection) -> Iterator[str]:
    device, currents = section.physics(study), getattr(section, "current_mA", None) or ()
    # Along a swept parameter each device has a range of its own, which the figures show.
    if section.swept or (device.count == 1 and study.models == (device.kind_name,)):
        return
    for connection in study.connections if section.needs_pair else ("parallel",):
        low, high = device.discs.precession_range(connection)
        if low < high and any(not low < current < high for current in currents):
            share = "some" if any(low < current < high for current in currents) else "all"
            known = (
                f"{connection} precession range of the reduced models, {low:.4g} to {high:.4g} mA"
            )
            yield f"{share} currents lie outside the {known}."


def _strong_coupling(study: Study, section: AnalysisSection) -> Iterator[str]:
    device, separations = study.physics(), section.gaps_nm(study)
    if not separations or study.models == (device.kind_name,) or not device.is_reducible:
        return
    ratio = dipolar.strength(device, separations[0]) / device.discs.stiffness
    if ratio > STRONG_COUPLING:
        yield (
            f"at {separations[0]:g} nm the coupling is too strong for the reduced models "
            f"(A/k = {ratio:.3g}, above {STRONG_COUPLING}). Rely on the macrospin."
        )
