"""How the pair settles into locking: time series, and the decay as predicted and as fitted."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.cases import TransientCase
from stnolib.analyses.transients.section import Transients
from stnolib.grids.grid import Grid
from stnolib.methods.start_names import NUMERICAL_MODELS
from stnolib.model import Device
from stnolib.results.schema import CONNECTION, CURRENT, MODEL, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_WORKER = f"{__package__}.worker"
_CASE = (CONNECTION, CURRENT, SEPARATION)
_TO_ONE_PERCENT = math.log(100)
_SECONDS_PER_CASE = 0.15  # at α = 0.02

TRANSIENTS = Table(
    "transients",
    "How small deviations from locking die away, as predicted and as fitted to each model",
    (*_CASE, Column("source", "predicted (by the analytic model), or the model fitted", "string")),
    (
        Column(
            "status",
            "found; or why the numbers are null: outside, no locking, unresolved or no fit",
            "string",
        ),
        Column("regime", "underdamped, critical or overdamped", "string"),
        Column("omega0", "The undamped ω0, in units of γ μ0 Ms; not fitted if overdamped"),
        Column("decay_rate", "Of the envelope, in units of γ μ0 Ms; a/2 if underdamped"),
        Column("decay_rate_per_ns", "The same in laboratory units"),
        Column("ringing_GHz", "The frequency of the damped oscillation; 0 if there is none"),
        Column("settling_ns", "The time in which the envelope falls to 1 %"),
        Column("t_r_ns", "ln(100)/a, the transient time of Chen et al.; predicted only"),
        Column("misfit", "The fit's rms residual over the rms of what was fitted"),
    ),
)
SERIES = Table(
    "transient_series",
    "A run that ends in PL and one that ends in AS; with neither, the aligned start",
    (
        *_CASE,
        MODEL,
        Column("start", "The initial condition", "string"),
        Column("time_ns", "The time since the current was switched on"),
    ),
    (
        Column("outcome", "How the run ends: S, PL, AS, solo or unresolved", "string"),
        Column("phase_rad", "φ1 − s φ2, unwrapped; in PL it ends at the locked angle"),
        Column("locked_angle_rad", "The run's final mean of that; null unless PL"),
        Column("mz1", "m_z of oscillator 1; for the pendulum, (h_z − φ̇)/k"),
        Column("mz2", "The same for oscillator 2"),
        Column("velocity1_per_ns", "The pendulum's φ̇1, in rad/ns; null for the macrospin"),
        Column("velocity2_per_ns", "The same for oscillator 2"),
    ),
)


def _cases(study: Study, section: Transients) -> list[TransientCase]:
    return [case for case in section.cases if case.connection in study.connections]


def _label(case: TransientCase) -> str:
    return " ".join(map(str, case.point))


def _keys(case: TransientCase) -> dict[str, Any]:
    return {column.name: value for column, value in zip(_CASE, case.point, strict=True)}


def grids(study: Study, section: Transients) -> Iterator[Grid]:
    """One grid for all: cases are no product of axes, and each grid costs a job."""
    axes = {
        "model": sorted(set(study.models) & set(NUMERICAL_MODELS)),
        "case": sorted(map(_label, _cases(study, section))),
    }
    if all(axes.values()):
        settings = {"tolerance": study.tolerance, "seed": study.seed}
        seconds = _SECONDS_PER_CASE * max(1, 0.02 / study.physics().discs.damping) ** 0.5
        yield Grid("transients", _WORKER, study.physics(), settings, axes, seconds, 7e5, "cases")


def _decay(device: Device, status: str, decay: float, ringing: float) -> dict[str, Any]:
    """The columns that follow from the slower mode. With NaN rates they are null."""
    per_ns = decay * device.rate_per_ns
    return {column.name: None for column in TRANSIENTS.values} | {
        "status": status,
        "decay_rate": decay,
        "decay_rate_per_ns": per_ns,
        "ringing_GHz": ringing * device.frequency_unit_GHz,
        "settling_ns": _TO_ONE_PERCENT / per_ns,
    }


def _predicted(device: Device, case: TransientCase) -> dict[str, Any]:
    from stnolib.theory import forced
    from stnolib.theory.reduction import reduce_pair

    if not device.discs.inside(case.connection, case.current_mA):
        return _decay(device, "outside", math.nan, math.nan)
    pair = reduce_pair(device, *case.point)
    if not pair.exists("PL"):
        return _decay(device, "no locking", math.nan, math.nan)
    a, force, g = pair.locking.a, pair.locking.force, pair.locking.g
    decay, ringing = forced.decay_rate(a, force, g), forced.ringing_frequency(a, force, g)
    return _decay(device, "found", float(decay), float(ringing)) | {
        "regime": str(forced.damping_regime(a, force, g)),
        "omega0": float(forced.natural_frequency(force, g)),
        "t_r_ns": _TO_ONE_PERCENT / float(a) / device.rate_per_ns,
    }


def _fitted(device: Device, fit: Any) -> dict[str, Any]:
    columns = _decay(device, fit.status, fit.decay, fit.ringing) | {"misfit": fit.misfit}
    if fit.ringing > 0:
        return columns | {"regime": "underdamped", "omega0": math.hypot(fit.decay, fit.ringing)}
    # ω0 would need the faster mode, which the common frequency's own relaxation hides.
    return columns | {"regime": "overdamped" if fit.status == "found" else None}


def reduce(study: Study, section: Transients, parts: Parts) -> Pieces:
    device = study.physics()
    for case in _cases(study, section):
        yield TRANSIENTS, _keys(case) | {"source": "predicted"} | _predicted(device, case)
    for grid in grids(study, section):
        found = parts.frame(grid)
        for case in _cases(study, section):
            rows = found[found["case"] == _label(case)]
            for fit in rows[rows["start"].isna()].itertuples():
                yield TRANSIENTS, _keys(case) | {"source": fit.model} | _fitted(device, fit)
            samples = rows[rows["start"].notna()].assign(**_keys(case))
            unit = np.where(samples["model"] == "pendulum", device.rate_per_ns, np.nan)
            for i in (1, 2):
                velocity = device.discs.field - device.discs.stiffness * samples[f"mz{i}"]
                samples[f"velocity{i}_per_ns"] = velocity * unit
            yield SERIES, samples


def pictures(study: Study, section: Transients) -> Iterator[Picture]:
    for number, case in enumerate(_cases(study, section), 1):
        yield Picture(
            f"transients_{number}",
            "draw",
            f"Transients in the {case.connection} connection at {case.current_mA:g} mA and "
            f"{case.separation_nm:g} nm, from the first start that ends in locking (PL) and the "
            "first that ends in asynchronous precession (AS). The envelope falls at the analytic "
            "model's rate, from the run's largest deviation to its locked angle. The shade lasts "
            "until the envelope is down to 1 %.",
            case.point,
        )


def findings(tables: Frames, study: Study, section: Transients) -> Iterator[Finding]:
    rows, series = tables["transients"], tables["transient_series"]
    if len(rows):
        keys = [column.name for column in _CASE]
        slipping = series.loc[series["outcome"] == "AS", [*keys, "model", "start"]]
        slipping = slipping.astype({"connection": str, "model": str, "start": str})
        rows = rows.merge(slipping.drop_duplicates().rename(columns={"model": "source"}), "left")
        rows = rows.sort_values([*keys, "source"], ascending=[True] * len(keys) + [False])
        shown = rows[["connection"]].assign(
            current=rows["current_mA"].map("{:g} mA".format),
            separation=rows["separation_nm"].map("{:g} nm".format),
            source=rows["source"],
            regime=rows["regime"].where(rows["status"] == "found", rows["status"]),
        )
        headings = {"omega0": "ω0", "decay_rate": "decay rate", "ringing_GHz": "oscillation (GHz)"}
        for name, heading in (headings | {"settling_ns": "settling (ns)"}).items():
            shown[heading] = [f"{value:.3g}" if value == value else "" for value in rows[name]]
        was_run = (rows["source"] != "predicted") & (rows["status"] != "outside")
        shown["start to AS"] = rows["start"].fillna("none found").where(was_run, "")
        text = "Small deviations from locking. Rates are in units of γ μ0 Ms; settling is to 1 %."
        yield Finding(text, shown, in_summary=False)
    if skipped := len(section.cases) - len(_cases(study, section)):
        yield Finding(f"Cases skipped because the study lacks their connection: {skipped}.")


ANALYSIS = Analysis(
    Transients, "Transients", (TRANSIENTS, SERIES), grids, reduce, pictures, findings
)
