"""Axes: one value, a list or a range, each read as an ascending tuple without repeats."""

import re
from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import Annotated, Any, TypeAlias

from stnolib.study.faults import Fault, Faults, shown
from stnolib.study.limits import MAX_AXIS_POINTS
from stnolib.study.numerals import EXACT, rounded, with_shared_unit, written
from stnolib.study.quantities import CURRENT, SEPARATION, Count, Quantity
from stnolib.study.section import key_faults
from stnolib.study.values import Choice, ValueType, one_or_list, read_each

_POINTS = Count(1, MAX_AXIS_POINTS)
_SCALE = Choice(("linear", "log"), (("lin", "linear"), ("logarithmic", "log")))
# A point this share of a step short of the end, as from a step of 0.33333, is the end.
_LANDING = Decimal("0.001")
_LONGEST_LIST = 32  # A longer axis is written back by its count of points, if that gives it.


@dataclass(frozen=True)
class Axis(ValueType):
    quantity: Quantity

    def read(self, value: object) -> tuple[float, ...]:
        if isinstance(value, dict):
            return self._read_range(value)
        if isinstance(value, str):
            value = self._without_brackets(value)
        return tuple(sorted(set(read_each(value, self.quantity.read))))

    def write(self, value: tuple[float, ...] | None) -> Any:
        if value is None:  # an optional axis that is left out
            return None
        low, high = value[0], value[-1]
        ends = {"from": self.quantity.write(low), "to": self.quantity.write(high)}
        if len(value) > 3:
            # Rounding spoils the differences least where the values are smallest.
            index = min(range(len(value) - 2), key=lambda i: abs(value[i]) + abs(value[i + 1]))
            step = rounded(EXACT.subtract(_decimal(value[index + 1]), _decimal(value[index])))
            if _count(low, high, step) == len(value) and _points(low, high, step) == value:
                return ends | {"step": self.quantity.write(step)}
        if len(value) > _LONGEST_LIST:
            for scale in ("linear", "log") if low * high > 0 else ("linear",):
                if _spread(low, high, len(value), scale) == value:
                    return ends | {"points": len(value), "scale": scale}
        return [self.quantity.write(point) for point in value]

    def describe(self) -> str:
        return f"an axis; each value {self.quantity.describe()}"

    def json_schema(self) -> dict[str, Any]:
        point = self.quantity.json_schema()
        spacing = {
            "step": {"type": point["type"]},
            "points": _POINTS.json_schema(),
            "scale": _SCALE.json_schema(),
        }
        span = {
            "type": "object",
            "properties": {"from": point, "to": point} | spacing,
            "required": ["from", "to"],
            "oneOf": [{"required": ["step"]}, {"required": ["points"]}],
            "additionalProperties": False,
        }
        return {"anyOf": [*one_or_list(point), span]}

    def _without_brackets(self, text: str) -> str | list[str]:
        """`10 nm, 20 nm` is a list. A comma between two digits parts nothing."""
        items = [item.strip() for item in re.split(r";|(?<!\d),|,(?!\d)", text.rstrip(",; "))]
        if len(items) == 1:
            return items[0]
        spelt = with_shared_unit(f"[{', '.join(items)}]") if self.quantity.unit else None
        if spelt:
            raise ValueError(f"each value of {shown(text)} needs its unit. Write `{spelt}`.")
        return items

    def _read_range(self, span: dict[str, Any]) -> tuple[float, ...]:
        readers: dict[str, Any] = dict.fromkeys(("from", "to"), self.quantity.read)
        readers |= {"step": self._read_step, "points": _POINTS.read, "scale": _SCALE.read}
        required = dict.fromkeys(("from", "to"), self.quantity.example)
        faults, given = key_faults(span, readers, required), {}
        for name in (name for name in readers if name in span):
            try:
                given[name] = readers[name]("" if span[name] is None else span[name])
            except ValueError as error:
                faults.append(Fault((name,), str(error)))
        if faults := faults or _spacing_faults(given):
            raise Faults(faults)
        low, high = sorted((given["from"], given["to"]))
        if "step" in given:
            return _points(low, high, given["step"])
        return _spread(low, high, given["points"], given.get("scale", "linear"))

    def _read_step(self, value: object) -> float:
        step = abs(rounded(self.quantity.convert(value, is_step=True)))
        if step == 0:
            raise ValueError("the step is zero. Give the distance between neighbouring points.")
        return step


def _spacing_faults(span: dict[str, Any]) -> list[Fault]:
    low, high = sorted((span["from"], span["to"]))
    is_log = span.get("scale") == "log"
    if "step" in span and "points" in span:
        key, message = "points", "`step` spaces the range too. Keep one of the two."
    elif is_log and "points" not in span:
        key, message = "scale", "a log range has no one step. Give `points`, like `points: 8`."
    elif "step" not in span and "points" not in span:
        key, message = "step", "missing key. Add `step:` and its value, or `points: 11`."
    elif is_log and low * high <= 0:
        key, message = "scale", "a log range cannot reach zero. Give both ends the same sign."
    elif span.get("points") == 1 and low != high:
        key, message = "points", "one point cannot hold both ends. Give 2 or more."
    elif "step" in span and (count := _count(low, high, span["step"])) > MAX_AXIS_POINTS:
        key = "step"
        message = (
            f"gives {count:.6g} points, past the limit of {MAX_AXIS_POINTS:,} on one axis. "
            "Take a larger step or a shorter range."
        )
    else:
        return []
    return [Fault((key,), message)]


def _decimal(number: float) -> Decimal:
    return Decimal(written(number))


def _count(low: float, high: float, step: float) -> int:
    with localcontext(EXACT):
        steps = (_decimal(high) - _decimal(low)) / _decimal(step)
        return int(max(steps - _LANDING, Decimal(0))) + 2


def _points(low: float, high: float, step: float) -> tuple[float, ...]:
    """Steps up from the lower end. The upper end is included even if the last step is shorter."""
    start, stride = _decimal(low), _decimal(step)
    points = {rounded(EXACT.fma(n, stride, start)) for n in range(_count(low, high, step) - 1)}
    return tuple(sorted(points | {high}))


def _spread(low: float, high: float, count: int, scale: str) -> tuple[float, ...]:
    """`count` points with equal differences or equal ratios, the same on every machine."""
    start, end, steps = _decimal(low), _decimal(high), max(count - 1, 1)
    with localcontext(EXACT):
        if scale == "log":
            ratio = (end / start) ** (Decimal(1) / steps)
            points = (start * ratio**n for n in range(count))
        else:
            points = ((start * (steps - n) + end * n) / steps for n in range(count))
        return tuple(sorted(set(map(rounded, points))))


CurrentAxis: TypeAlias = Annotated[tuple[float, ...], Axis(CURRENT)]
SeparationAxis: TypeAlias = Annotated[tuple[float, ...], Axis(SEPARATION)]
