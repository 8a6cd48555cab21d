"""The hold range: a lock is a periodic orbit, which is followed until it loses its stability."""

from typing import NamedTuple

import numpy as np

from stnolib.engine.layout import REASONS
from stnolib.methods.states import records
from stnolib.methods.states.events import stable_stretches
from stnolib.methods.states.family import Family
from stnolib.methods.states.linear import ACCURACY, TURN
from stnolib.methods.states.newton import solve
from stnolib.methods.states.paths import described, path_of
from stnolib.methods.states.records import guesses, norms
from stnolib.methods.states.search import grown
from stnolib.model import Array
from stnolib.model.system import Points, System

REACH = (0.1, 4.0)  # of the free frequency times the order: where a search ends
_RESOLUTION, _PHASES = 2e-4, 8
# The phase's rate over the next slowest. A pendulum has hysteresis only well beyond 1.
_OVERDAMPED = 0.5


class End(NamedTuple):
    """Of a range, in GHz of the source; or why it is not known."""

    position: float = np.nan
    uncertainty: float = np.nan
    doubt: str = ""
    cause: str = ""  # the bifurcation of a hold end; or why there is no capture end


class Hold(NamedTuple):
    low: End
    high: End
    is_overdamped: bool  # all else relaxes well before the phase, so no unlocked motion coexists
    relaxation: float  # the rate of the lock's slowest mode, where that is highest
    ringing: float  # the same for the size of its complex rate
    least_amplitude: float


def along_frequency(system: System, point: Points, centre_GHz: float) -> Family:
    low, high = centre_GHz * np.array(REACH)
    return Family(system, point, 1, "frequency_GHz", low, high, 1e-3 * low, _RESOLUTION)


def lock_guesses(family: Family, states: Array, frequency_GHz: Array, order: Array | int) -> Array:
    """From states at a crest of the source."""
    member = np.arange(len(states)) % family.count
    guess = guesses(
        member, family.position(member, frequency_GHz) if family.column else 0.0, states
    )
    guess["laps"], guess["period"] = order, 1.0
    scales = family.scales(guess)
    guess["steps"] = np.clip(order * TURN / scales["omega"] * scales["stiffness"], 16, 2048)
    with np.errstate(all="ignore"):
        guess = described(family, guess)
    guess["size"] = np.fmax(guess["size"], 1e-3)
    return guess


def locks_from_orbit(
    family: Family, free: Family, orbit: Array, centre_GHz: float, order: int
) -> Array:
    """Each phase of a free orbit has a frequency at which the source holds it there.

    A source can hold two oscillators far from their own angle, so the second takes each phase too.
    """
    path = path_of(free, orbit, 4 * _PHASES)[0]
    along = np.roll(path, -1, axis=0) - np.roll(path, 1, axis=0)
    first, lead = 4 * np.mgrid[:_PHASES, : _PHASES if path.shape[1] > 1 else 1].reshape(2, -1, 1)
    whose = np.arange(path.shape[1])
    places = ((first + lead * (whose % 2)) % len(path), whose)
    guess = lock_guesses(family, path[places], np.full(len(first), centre_GHz), order)
    along = along[places].reshape(len(first), -1)
    guess["tangent"] = np.hstack([along / norms(along)[:, None], np.zeros((len(first), 2))])
    return solve(family, guess, across=True, iterations=10, reach=1.0)


def hold_range(family: Family, locks: Array, order: int, precesses: Array) -> Hold | None:
    """The widest that the branches of these locks give. None if no lock is stable."""

    def is_lock(points: Array) -> Array:
        turns = order * np.abs(points["turns"])
        follows = (turns == points["laps"][:, None]) | (~precesses & (turns == 0))
        return follows.all(axis=1) & (points["nearness"] < 1)

    points = grown(family, locks[:0], locks[locks["is_found"] & is_lock(locks)], only_stable=True)
    holds = [_hold(family, each) for each in stable_stretches(points) if is_lock(each[:1])[0]]
    united: list[Hold] = []
    for hold in sorted(holds):
        if united and hold.low.position - hold.low.uncertainty <= sum(united[-1].high[:2]):
            last = united[-1]
            is_overdamped = last.is_overdamped and hold.is_overdamped
            united[-1] = last._replace(high=max(last.high, hold.high), is_overdamped=is_overdamped)
        else:
            united.append(hold)
    return max(united, key=lambda hold: hold.high.position - hold.low.position, default=None)


def _hold(family: Family, points: Array) -> Hold:
    ends, width = [], np.ptp(family.value(points))
    for side in (1, -1):
        end = points[np.lexsort((-points["event"], side * points["position"]))[:1]]
        value = float(family.value(end)[0])
        uncertainty = float(family.value(end, end["uncertainty"])[0]) - value
        doubts = {
            records.END_OF_RANGE: "the lock outlasts the search",
            records.LOST: "the locked orbit cannot be followed to an end of the hold range",
        }
        if end["nearness"][0] > 0.99:
            doubts[records.NEW_OUTCOME] = REASONS[end["limit"][0]]
        uncertainty += 1e-4 * width + 20 * ACCURACY * value
        event = end["event"][0]
        cause = dict(enumerate(records.BIFURCATIONS, 1)).get(event, "amplitude")
        ends.append(End(value, uncertainty, doubts.get(event, ""), cause * (event not in doubts)))
    slowest, second = (points["exponents"][:, :2] / points["period"][:, None]).T
    is_overdamped = np.abs(slowest).max() < -_OVERDAMPED * second.real.max()
    is_overdamped &= records.NEW_OUTCOME not in points["event"]
    least = points["size"].min() / np.sqrt(family.system.count)
    return Hold(
        ends[0], ends[1], bool(is_overdamped), -slowest.real.min(), np.abs(slowest).max(), least
    )
