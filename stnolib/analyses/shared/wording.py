"""Phrases that findings and captions share."""

OUTSIDE = "outside the window, where only the macrospin model applies"
NEEDS_RUNS = "A theory has no starts to follow in time. Add pendulum or macrospin to `models`."
COARSE_LOOP = " The grey reaches halfway to the next point of the axis, not to the true edge."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * int(count != 1)


def unresolved_among(unresolved: int, total: int, noun: str) -> str:
    return f"Unresolved: {unresolved:,} of {counted(total, noun)}."
