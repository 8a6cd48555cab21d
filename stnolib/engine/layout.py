"""The names of the numbers that the kernel, the queue and the judge hand each other."""

import numpy as np

from stnolib.model import KINDS

# Runs advance in banks of LANES, each with its own rows. More runs than a register holds are no
# faster, and idle at the end of a batch.
LANES = 8
BLOCK = 16  # steps between two looks at the runs

UNRESOLVED, S, PL, AS, SOLO, FAILED, OUTSIDE = range(7)
OUTCOMES = ("unresolved", "S", "PL", "AS", "solo", "unresolved", "outside")
# Why a run is unresolved.
REASONS: tuple[str, ...]
REASONS = ("", "not settled", "not finite", "step too short", "keeps slipping", "small orbit")
_, NOT_SETTLED, NOT_FINITE, STEP_TOO_SHORT, KEEPS_SLIPPING, SMALL_ORBIT = range(len(REASONS))
LIMITS = tuple(limit for kind in KINDS.values() for limit in kind.limits)  # why one is outside
REASONS += LIMITS
SLOWEST = 0.01  # in k: errors are relative to no smaller a velocity
POLE_AMPLITUDE = 0.05  # an oscillator that stays this close to its axis does not precess


def unrolled_rows(count: int) -> int:
    """The room for each oscillator's rows, but in an array."""
    return 200 + 24 * max(count - 2, 0)


def _vector(name: str) -> list[str]:
    return [f"{name}_{axis}" for axis in "xyz"]


# The kernel's rows, of LANES numbers each. It adds others as it needs them.
SHARED_ROWS = (
    "time",
    "end",  # of the present interval
    "halves",  # 2/length of that interval
    "ramp_time",
    "is_smooth",
    "refinement",  # steps taken, relative to the default tolerance
    "pace",  # steps per unit time, before the precession is added
    "step",  # the next one, where it is not set by the pace
    "longest_step",
    "allowance",  # of a step's error estimate, relative to its move
    "source_phase",
    # Tapered sums. The late weight leans towards the interval's end.
    *("weight", "late_weight", "order", "modulation", "modulation_squared", "current"),
)
OWN_ROWS = (
    *_vector("m"),
    *_vector("u"),  # the phase counts from u towards v
    *_vector("v"),
    *("origin_x", "origin_y"),  # on a flat surface, the point that it goes round
    "angle",  # that phase, wrapped
    "phase",  # gained since the start
    "height",  # plain ∫ z dτ
    # Tapered sums.
    *("speed", "late_speed", "mean_phase", "square", *_vector("mean"), *_vector("area")),
)

SHARED_SUMS = SHARED_ROWS[SHARED_ROWS.index("weight") :]
# These gather small steps, and so stay in double precision where a step itself is in single.
GROWING_ROWS = {"time", "end", "source_phase", *SHARED_SUMS, *OWN_ROWS[OWN_ROWS.index("phase") :]}


def _fields(*floats: str, **others: type) -> np.dtype[np.void]:
    return np.dtype([(name, float) for name in floats] + list(others.items()), align=True)


RUN = _fields(
    # What is asked. A duration of 0 lasts until the outcome is clear.
    *("duration", "ramp_time", "is_smooth", "tolerance", "refinement", "harmonic"),
    # The run's own scales: see `scales`.
    *("relaxation", "stiffness", "link", "source_link", "sum_link", "difference_link"),
    *("omega", "allowance", "longest_step", "time_limit", "step_limit"),
    # What the last interval has shown.
    *("time", "interval", "angle", "order", "modulation_variance", "mean_current"),
    steps=np.int64,
    intervals=np.int64,
    last_test=np.int64,  # the interval after which it may next be believed
    outcome=np.int64,
    reason=np.int64,
    entrained=np.int64,  # 1: all that precess follow the source, 0: not, −1: not clear
    is_converged=np.bool_,
    is_slipping=np.bool_,
    ends_at_crest=np.bool_,  # of the source, as any run does that has no duration
    tracks_axes=np.bool_,
    is_large=np.bool_,  # an array of more than two: all must precess, and all means must settle
    is_flat=np.bool_,  # the surface that the states lie on
    is_single_precision=np.bool_,  # in single precision
    needs_confirming=np.bool_,  # every outcome must pass a test
)
OSCILLATOR = _fields(
    *_vector("m"),
    *_vector("axis"),
    *("mx", "my"),  # means, which are 0 unless the axes are tracked
    *("velocity", "mz", "amplitude", "phase", "error", "spread"),
    *("old_velocity", "claimed_velocity", "trend", "winding", "half_phase", "half_height"),
    "scatter",  # of the means over the intervals so far
    precesses=np.int64,  # 1: precesses, 0: stopped, −1: not clear
    leader=np.int64,  # the first oscillator that it is locked to
)


def measured(count: int) -> np.dtype[np.void]:
    """What a run of `count` oscillators has shown in its last interval."""
    whole = ("outcome", "reason", "steps", "time", "angle", "order", "entrained", "is_converged")
    each = ("precesses", "velocity", "mx", "my", "mz", "amplitude", "spread", "phase", "error")
    return np.dtype(
        [(name, RUN[name]) for name in (*whole, "modulation_variance", "mean_current")]
        + [(name, OSCILLATOR[name], (count,)) for name in (*each, "leader")]
        + [(name, float, (count, 3)) for name in ("state", "axis")]
    )
