"""Any pair, or one oscillator and a source, as the pendulum of the model `phase-amplitude`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from stnolib.analyses.injection.tables import FORETOLD, KEYS, ORDER
from stnolib.analyses.pendulum.section import Pendulum
from stnolib.analyses.shared import headlines
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.grids.grid import Grid
from stnolib.methods.start_names import PHASE_MODEL
from stnolib.model.terms.microwave import amplitudes
from stnolib.results.axes import few
from stnolib.results.schema import Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_SECONDS, _ROWS_IN_SUMMARY, _ROWS_IN_REPORT = 0.4, 12, 200
_KEYS = (*KEYS, ORDER, Column("frequency_GHz", "The source's frequency; null for a pair"))
_RATES = {
    "detuning": "detuning",
    "pull": "coupling strength",
    "damping": "damping",
    "ringing": "phase oscillation",
}
_PHASES = {"phase": "in phase", "antiphase": "in antiphase", "either": "in phase or in antiphase"}
PENDULUM = Table(
    "pendulum",
    "The pendulum's numbers. Rates are over 2π, and all that concerns the lock is null if outside",
    _KEYS,
    (
        *(
            column
            for n in (1, 2)
            for column in (
                Column(f"f{n}_MHz", f"Oscillator {n}'s frequency by itself"),
                Column(f"relaxation{n}_MHz", "Its Γ_p/2π"),
                Column(f"nonlinearity{n}", "Its ν, above 0 if a larger orbit is faster"),
            )
        ),
        Column("detuning_MHz", "f1 less f2, or less the source's frequency over the order"),
        Column("pull_MHz", "Half the range of detuning in which a lock exists, stable or not"),
        Column("damping_MHz", "(2Γ_p − A′)/2π at the lock, with the mean Γ_p of a pair"),
        Column("ringing_MHz", "The frequency at which the lock rings; 0 if it is overdamped"),
        Column("locked_angle_rad", "φ1 less φ2, or less the source's phase over the order"),
        Column("locks", "Whether a lock holds at this detuning", "boolean"),
        Column("can_slip", "Whether the phase can slip for ever at this detuning", "boolean"),
        *(
            Column(f"{name}_{end}_MHz", f"The detuning at the {end} end of the {name} range")
            for name in ("hold", "capture")
            for end in ("low", "high")
        ),
        Column("has_hysteresis", "Whether the capture range is narrower, by over 0.5 %", "boolean"),
        Column("tuned_angle_rad", "The locked angle at zero detuning"),
        Column(
            "locks_in",
            "There, to within 45°: phase, antiphase, either, or between; null beyond order 1",
            "string",
        ),
        FORETOLD,
        Column("status", "found, or outside the model", "string"),
        Column("reason", "Why it is outside", "string"),
    ),
)
RESPONSE = Table(
    "phase_response",
    "How a small push shifts the frequency at each phase, for up to three rows of `pendulum`",
    (
        *_KEYS,
        Column("oscillator", "Its number", "integer"),
        Column("phase_rad", "From the crest of the state's x, or of y if x hardly moves"),
    ),
    (
        Column("shift_current_MHz", "For each mA of current"),
        *(
            Column(
                f"shift_{axis}_MHz", f"For each mT along {axis}; null if the kind has no such term"
            )
            for axis in "xyz"
        ),
    ),
)
WASHBOARD = Table(
    "washboard",
    "The pendulum's potential at the same rows, where the model applies",
    (*_KEYS, Column("angle_rad", "The phase difference ψ")),
    (
        Column("force_MHz", "(dψ/dt)/2π once the amplitudes have settled"),
        Column("potential_MHz", "Minus its integral over ψ"),
    ),
)


def grids(study: Study, section: Pendulum) -> Iterator[Grid]:
    axes, frequencies = section.box() | {"order": list(section.orders)}, section.frequency_GHz or ()
    for connection in sorted(study.connections):
        settings: dict[str, Any] = {"connection": connection, "tolerance": study.tolerance}
        settings["frequencies"] = list(frequencies)
        worker, size = f"{__package__}.worker", 400 * max(len(frequencies), 1)
        yield Grid(PENDULUM.name, worker, study.physics(), settings, axes, _SECONDS, size, "points")


def reduce(study: Study, section: Pendulum, parts: Parts) -> Pieces:
    import pandas as pd

    from stnolib.analyses.pendulum.curves import curves

    rows = pd.concat([parts.frame(grid) for grid in grids(study, section)], ignore_index=True)
    yield PENDULUM, rows
    keys = [*section.swept, *(key.name for key in _KEYS)]
    for name, piece in curves(study, rows, keys):
        yield (RESPONSE if name == RESPONSE.name else WASHBOARD), piece


def pictures(study: Study, section: Pendulum) -> Iterator[Picture]:
    caption = (
        "The tilted washboard on which the phase difference moves. A dot marks the lock's well."
    )
    yield Picture("washboard", "draw_washboard", caption)
    caption = "The phase response: how far a small push shifts the frequency, along the free orbit."
    yield Picture("phase_response", "draw_response", caption)


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{float(f'{value:.3g}') + 0:g}".replace("-", "−")


def _span(row: Any, name: str) -> str:
    ends = [_number(getattr(row, f"{name}_{end}_MHz")) for end in ("low", "high")]
    return " to ".join(ends) if all(ends) else ""


def _state(row: Any) -> str:
    if row.status == "outside":
        return "outside"
    return ("locks or slips" if row.can_slip else "locks") if row.locks else "slips"


def _answer(row: Any, who: str) -> str:
    text = {
        "locks": f"{who} locks",
        "locks or slips": f"{who} locks or slips, depending on its history",
        "slips": f"{who} does not lock",
    }[_state(row)]
    detuning = f" (f less the source's over {row.order})" * (row.order > 1)
    text += f": the detuning{detuning} is {_number(row.detuning_MHz)} MHz"
    text += f" against a coupling strength of {_number(row.pull_MHz)} MHz"
    if row.locks:
        motion = (
            f"oscillates at {_number(row.ringing_MHz)} MHz" if row.ringing_MHz else "is overdamped"
        )
        text += f". If disturbed, the phase difference {motion}"
        text += f", with a damping of {_number(row.damping_MHz)} MHz"
    text += f". A lock holds for detunings from {_span(row, 'hold')} MHz"
    if row.has_hysteresis:
        text += ", with hysteresis: "
        text += f"a slipping phase locks only from {_span(row, 'capture')} MHz"
    else:
        text += ", with no hysteresis"
    if isinstance(row.locks_in, str) and not math.isnan(row.tuned_angle_rad):
        angle = f"at {_number(round(math.degrees(row.tuned_angle_rad)))}°"
        text += f"; at zero detuning the lock is {_PHASES.get(row.locks_in, angle)}"
    return text


def findings(tables: Frames, study: Study, section: Pendulum) -> Iterator[Finding]:
    rows, box, device = tables[PENDULUM.name], section.box(), study.physics()
    axes = [c for c, v in box.items() if len(v) > 1 or (c in amplitudes(box) and v[0])]
    axes += ["frequency_GHz"] * bool(section.frequency_GHz)
    for (connection, order), own in rows.groupby(["connection", "order"], observed=True):
        who = f"the oscillator, driven at order {order},"
        who = who if device.count == 1 else "the stack" if device.is_stack else "the pair"
        found = own[own["status"] == "found"]
        told = found.iloc[few(range(len(found)), 2)] if len(found) else own[:1]
        for row in told.itertuples():
            point = {axis: getattr(row, axis) for axis in ("current_mA", *axes)}
            if len(found):
                where = (
                    headlines.place(study, str(connection), point) + f", by the {PHASE_MODEL} model"
                )
                yield headlines.headline(where, _answer(row, who))
            else:
                text = f"the pendulum does not describe {who.rstrip(',')}: {row.reason}"
                text += f". It applies at none of the {len(own):,} points" * (len(own) > 1)
                yield headlines.headline(headlines.place(study, str(connection), point), text)
        if len(found) and len(own) > len(told):
            text = f"the pendulum applies at {len(found):,} of {len(own):,} points"
            text += f" at order {order}" * (len(section.orders) > 1) + "; the table has all"
            yield headlines.headline(headlines.place(study, str(connection), {}), text)
    if device.count > 1 and (rows["status"] == "found").any():
        text = "That is once both precess. The full model tells whether they start from rest."
        yield Finding(text, is_headline=True)
    yield _listed(rows, axes, study, section)
    if len(reasons := rows["reason"].dropna().astype(str).value_counts()[:4]):
        yield Finding(" ".join(f"{count:,} outside: {why}." for why, count in reasons.items()))


def _listed(rows: pd.DataFrame, axes: list[str], study: Study, section: Pendulum) -> Finding:
    text = "A lock survives at detunings in the hold range, and forms in the capture range."
    text += f" These are the first {_ROWS_IN_REPORT} rows." * (len(rows) > _ROWS_IN_REPORT)
    rows = rows[:_ROWS_IN_REPORT]
    cases = ["connection"] * (len(study.connections) > 1) + ["order"] * (len(section.orders) > 1)
    shown = rows[cases].assign(
        **{column: rows[column].map("{:.6g}".format) for column in axes},
        state=[_state(row) for row in rows.itertuples()],
        **{f"{words} (MHz)": rows[f"{name}_MHz"].map(_number) for name, words in _RATES.items()},
        **{
            f"{name} range (MHz)": [_span(row, name) for row in rows.itertuples()]
            for name in ("hold", "capture")
        },
    )
    return Finding(text, shown, len(rows) <= _ROWS_IN_SUMMARY)


ANALYSIS = Analysis(
    Pendulum, "The pendulum", (PENDULUM, RESPONSE, WASHBOARD), grids, reduce, pictures, findings
)
