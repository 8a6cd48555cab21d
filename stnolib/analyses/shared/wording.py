"""Phrases that findings and captions share."""

import re

from stnolib.study import Study
from stnolib.study.device import built_device

OUTSIDE = "outside the lone discs' precession range, where only the macrospin model applies"
NOTHING_APPLIES = "None of the models applies here. Add macrospin to `models`."
LABELS = ("P", "AP", "tilted")  # of a lone macrospin's fixed points, in their order
THRESHOLD_MEANINGS = {  # going outward from zero current
    "I_b": "precession can begin",
    "I_c": "the equilibrium is lost",
    "I'_b": "unlocked precession can begin",
    "I'_c": "locking ends",
    "I''_b": "unlocked precession ends",
    "I''_c": "locking returns",
}
NEEDS_RUNS = "A theory has no starts to follow in time. Add pendulum or macrospin to `models`."
_SAID_TWICE = (
    r"(`+).*?\1|([Oo]scillator(?: \d+)?(?: alone)?) oscillates at"
    r"|he oscillator(?= (?:can|was not found to) oscillate)"
)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * int(count != 1)


def whole(study: Study) -> str:
    device = study.physics()
    return "the stack" if device.is_stack else "the pair" if device.count > 1 else "the oscillator"


def source_in_words(order: int) -> str:
    times = {1: "", 2: "twice "}.get(order, f"{order} times ")
    return f"a source near {times}its own frequency (order {order})"


def in_words_of_kind(text: str, study: Study) -> str:
    """A vortex gyrates where a magnet precesses. A user's own text stays as it is."""
    stem = study.physics().kind.motion.removesuffix("es")

    def reworded(found: re.Match[str]) -> str:
        if not found[2] or stem == "precess":
            return found[0]
        word = stem + (found[3] or "e")
        return word.capitalize() if found[2] == "P" else word

    def plain(found: re.Match[str]) -> str:
        """In place of `the oscillator oscillates`."""
        if found[1]:
            return found[0]
        return f"{found[2]} runs at" if found[2] else "he device"

    text = re.sub(r"(`+).*?\1|\b([Pp])recess(es|ing|ion|)\b", reworded, text)
    return re.sub(_SAID_TWICE, plain, text)


def verbatim(text: str) -> str:
    """A user's text, between more backticks than it holds in a row, so that none is typeset."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}" if "`" in text else f"`{text}`"


def not_computed(study: Study, count: int, noun: str) -> str:
    """Nothing for a device that no reduced model describes: the study's warning says that once."""
    if study.has_full_model and not built_device(study.device, study.coupling).is_reducible:
        return ""
    device = study.physics()
    if device.count > 1 and device.is_reducible:
        return f"Not computed: {counted(count, noun)} {OUTSIDE}."
    return f"Not computed: {counted(count, noun)} at which a reduced model does not apply."


def unresolved_among(unresolved: int, total: int, noun: str) -> str:
    return f"Unresolved: {unresolved:,} of {counted(total, noun)}."


def switching_in_words(switches: list[tuple[str, str, str]]) -> str:
    """From the old label, the new one and the place of each."""
    clauses, said = [], set()
    for old, new, where in switches:
        clauses.append(f"{old} switches {'back' if (new, old) in said else f'to {new}'} {where}")
        said.add((old, new))
    return "; ".join(clauses)
