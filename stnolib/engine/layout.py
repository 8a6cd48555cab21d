"""The names of the numbers that the kernel, the queue and the judge hand each other."""

import numpy as np

LANES = 8  # runs advanced at once. More are no faster, and idle at the end of a batch
BLOCK = 16  # steps between two looks at the runs
UNROLLED_ROWS = 200  # the room for each of one or two magnets

UNRESOLVED, S, PL, AS, SOLO, FAILED = range(6)
OUTCOMES = ("unresolved", "S", "PL", "AS", "solo", "unresolved")
# Why a run is unresolved.
REASONS = ("", "not settled", "not finite", "step too short", "keeps slipping", "small orbit")
_, NOT_SETTLED, NOT_FINITE, STEP_TOO_SHORT, KEEPS_SLIPPING, SMALL_ORBIT = range(len(REASONS))
SLOWEST = 0.01  # in k: errors are relative to no smaller a velocity
POLE_AMPLITUDE = 0.05  # a magnet that stays this close to its axis does not turn


def _vector(name: str) -> list[str]:
    return [f"{name}_{axis}" for axis in "xyz"]


# The kernel's rows, of LANES numbers each. It adds others as it needs them.
SHARED_ROWS = (
    "time",
    "end",  # of the present window
    "halves",  # 2/length of that window
    "ramp_time",
    "is_smooth",
    "fineness",  # steps taken, relative to the default tolerance
    "pace",  # steps per unit time, before the precession is added
    "step",  # the next one, where it is not set by the pace
    "longest_step",
    "allowance",  # of a step's error estimate, relative to its move
    "source_phase",
    # Tapered sums. The late weight leans towards the window's end.
    *("weight", "late_weight", "order", "swing", "swing_squared", "current"),
)
OWN_ROWS = (
    *_vector("m"),
    *_vector("u"),  # the phase counts from u towards v
    *_vector("v"),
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
    *("duration", "ramp_time", "is_smooth", "tolerance", "fineness", "harmonic"),
    # The run's own scales: see `scales`.
    *("relaxation", "stiffness", "link", "source_link", "sum_link", "difference_link"),
    *("omega", "allowance", "longest_step", "time_limit", "step_limit"),
    # What the last window has shown.
    *("time", "window", "angle", "order", "swing_variance", "mean_current"),
    steps=np.int64,
    windows=np.int64,
    last_test=np.int64,  # the window after which it may next be believed
    outcome=np.int64,
    reason=np.int64,
    entrained=np.int64,  # 1: all that turn follow the source, 0: not, −1: not clear
    is_converged=np.bool_,
    is_slipping=np.bool_,
    tracks_axes=np.bool_,
    is_single=np.bool_,  # in single precision
    is_doubted=np.bool_,  # every outcome must pass a test
)
MAGNET = _fields(
    *_vector("m"),
    *_vector("axis"),
    *("velocity", "mz", "amplitude", "phase", "error", "spread"),
    *("old_velocity", "claimed_velocity", "trend", "winding", "half_phase", "half_height"),
    *("old_error", "older_error", "oldest_error"),  # of the windows before
    turns=np.int64,  # 1: turns, 0: stopped, −1: not clear
    leader=np.int64,  # the first magnet that it is locked to
)


def measured(count: int) -> np.dtype[np.void]:
    """What a run of `count` magnets has shown in its last window."""
    whole = ("outcome", "reason", "steps", "time", "angle", "order", "entrained", "is_converged")
    each = ("turns", "velocity", "mz", "amplitude", "phase", "error", "leader")
    return np.dtype(
        [(name, RUN[name]) for name in (*whole, "swing_variance", "mean_current")]
        + [(name, MAGNET[name], (count,)) for name in each]
        + [(name, float, (count, 3)) for name in ("state", "axis")]
    )
