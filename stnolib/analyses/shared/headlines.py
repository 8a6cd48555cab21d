"""What the sentences that answer a study share. They speak of the fullest model alone."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from stnolib.analyses.shared.analysis import Finding
from stnolib.methods.start_names import PHASE_MODEL
from stnolib.model import KINDS
from stnolib.model.circuit import LOADED
from stnolib.results.axes import MOST_DRAWN, in_words
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

_FULLEST_FIRST = (*KINDS, "pendulum", PHASE_MODEL, "refined", "analytic")


def fullest(models: Iterable[str]) -> str:
    present = set(models)
    return next((model for model in _FULLEST_FIRST if model in present), "")


def cases(rows: pd.DataFrame, status: str) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each connection, the fullest model that applies in it, and their rows but those outside."""
    inside = rows[rows[status] != "outside"]
    for connection, own in inside.groupby("connection", observed=True):
        if model := fullest(own["model"].unique()):
            yield str(connection), model, own[own["model"] == model]


def has_load(study: Study) -> bool:
    return any(connection in LOADED for connection in study.connections)


def place(study: Study, connection: str, point: Mapping[Any, float], model: str = "") -> str:
    """Such as `in parallel at 20 nm`. It names any model but the full one."""
    is_wired = connection in LOADED or (bool(connection) and study.physics().has_gap)
    words = [f"in {connection.replace('serial', 'series')}"] * is_wired
    words += ["with no load"] * (bool(connection) and not is_wired and has_load(study))
    words += [f"at {in_words(point)}"] * bool(in_words(point))
    words += [f"by the {model} model"] * (model not in ("", *KINDS))
    return " ".join(words)


def sentence(where: str, text: str) -> str:
    text = f"{where}, {text}" if where else text
    return f"{text[0].upper()}{text[1:]}."


def headline(where: str, text: str) -> Finding:
    return Finding(sentence(where, text), is_headline=True)


def ends_only(count: int, noun: str) -> Finding:
    """Stands with headlines that speak of two among many."""
    text = f"That is for the first and the last of {count:,} {noun}; the tables have all."
    return Finding(text, is_headline=True)


def most_told(count: int) -> int:
    """How many of so many points get a headline: all of a few, or else the two ends."""
    return count if count <= MOST_DRAWN else 2


def listed(texts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def extent(values: pd.Series, unit: str, digits: int = 3) -> str:
    """Such as `−1.2 to 0.5 mA`, or one value if the least and the largest read the same."""
    ends = (float(f"{end:.{digits}g}") + 0 for end in (values.min(), values.max()))
    words = (f"{end:g}".replace("-", "−") for end in dict.fromkeys(ends))
    return f"{' to '.join(words)} {unit}".strip()
