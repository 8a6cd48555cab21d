"""The linear threshold: the current at which the aligned state ceases to be at rest."""

from stnolib.engine.scales import current_scales
from stnolib.methods import rest
from stnolib.methods.thresholds.extents import Edge
from stnolib.model.system import System, at

FARTHEST = 100.0  # in the current's scale: how far rest is followed, if no limit is given
_ZERO = 1e-10  # of the way: an end before this is one at zero current


def rest_end(
    system: System, separation_nm: float, polarity: int, limit_mA: float | None = None
) -> Edge | str:
    """The size of the ramp's I_c. It is open if rest lasts up to the limit, or else a reason."""
    way = FARTHEST * current_scales(system, separation_nm)[0] if limit_mA is None else abs(limit_mA)
    # The pendulum has no coefficients on the edge of its window.
    target = polarity * way * (1 - 1e-9)
    idle, driven = (system.flow(at(current, separation_nm)) for current in (0.0, target))
    start = rest.aligned(system, at(0.0, separation_nm))
    found = rest.rest_near(rest.without_current(idle), system.state(start, at(0.0, separation_nm)))
    # Oscillator 2 may have a current of its own, which rises first.
    first = (
        rest.follow(rest.without_current(idle), idle, found.state[0])
        if idle.coefficients["direct_current"].any()
        else None
    )
    if not found.is_stable[0] or (first and not first.lasts):
        return "there is no rest at zero current"
    end = rest.follow(idle, driven, first.state if first else found.state[0])
    if end.lasts:
        return Edge(way, is_open=True)
    if end.share < _ZERO:
        return Edge(0.0, 10 * _ZERO * way, is_exact=True)
    uncertainty = max(end.uncertainty, system.tolerance / 5 * end.share)
    return Edge(end.share * way, uncertainty * way, is_exact=True)
