"""Where a state leaves its model, as a vortex does whose core is expelled, it has no threshold."""

from collections.abc import Mapping

from stnolib.methods.thresholds.extents import STATES, Extent
from stnolib.methods.thresholds.labels import Boundary, Threshold, threshold

_CLOSE = 5e-3  # of the current: so near an edge, a run that is outside tells why it is there


def _passed(extents: Mapping[str, Extent], polarity: int) -> list[tuple[float, str]]:
    """The sizes of the currents at which something was outside, rising, each with its reason."""
    return sorted(
        (polarity * current, reason)
        for reason in extents.keys() - set(STATES)
        for current in extents[reason].doubts
        if polarity * current >= 0
    )


def _limit_at(row: Threshold | Boundary, extents: Mapping[str, Extent]) -> str:
    size = abs(row.current_mA)
    near = 3 * row.uncertainty_mA + _CLOSE * size
    return next((why for at, why in _passed(extents, row.polarity) if abs(at - size) <= near), "")


def within_model(row: Threshold, extents: Mapping[str, Extent]) -> Threshold:
    """Only the end of the aligned rest is known whatever else lies outside."""
    if (row.threshold, row.protocol) == ("I_c", "ramp"):
        return row
    if row.status == "found" and row.threshold != "I_c" and (why := _limit_at(row, extents)):
        return threshold(*row[:3], f"{why} at {row.current_mA:.4g} mA")._replace(status="outside")
    if row.status == "absent" and (passed := _passed(extents, row.polarity)):
        size, why = passed[0]
        cause = f"{why} from {row.polarity * size:.4g} mA, and it was not met before"
        cause = cause if any(extents[state].intervals for state in STATES) else why
        return threshold(*row[:3], cause)._replace(status="outside")
    return row


def explained(edge: Boundary, extents: Mapping[str, Extent]) -> Boundary:
    return edge._replace(reason=_limit_at(edge, extents))
