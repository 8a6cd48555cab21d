"""Axes: one value, a list or a range, each read as an ascending tuple without repeats."""

from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import Annotated, Any, TypeAlias

from stnolib.study.faults import Fault, Faults
from stnolib.study.kinds import Kind, one_or_list, read_each
from stnolib.study.limits import MAX_AXIS_POINTS
from stnolib.study.numerals import EXACT, rounded, written
from stnolib.study.quantities import CURRENT, SEPARATION, Quantity
from stnolib.study.section import key_faults

_RANGE_KEYS = ("from", "to", "step")
# A point this share of a step short of the end, as from a step of 0.33333, is the end.
_LANDING = Decimal("0.001")


@dataclass(frozen=True)
class Axis(Kind):
    quantity: Quantity

    def read(self, value: object) -> tuple[float, ...]:
        if isinstance(value, dict):
            return self._read_range(value)
        return tuple(sorted(set(read_each(value, self.quantity.read))))

    def write(self, value: tuple[float, ...]) -> Any:
        if len(value) > 3:
            low, high = value[0], value[-1]
            # Rounding spoils the differences least where the values are smallest.
            index = min(range(len(value) - 2), key=lambda i: abs(value[i]) + abs(value[i + 1]))
            step = rounded(EXACT.subtract(_decimal(value[index + 1]), _decimal(value[index])))
            if _count(low, high, step) == len(value) and _points(low, high, step) == value:
                return dict(
                    zip(_RANGE_KEYS, map(self.quantity.write, (low, high, step)), strict=True)
                )
        return [self.quantity.write(point) for point in value]

    def describe(self) -> str:
        return f"an axis; each value {self.quantity.describe()}"

    def json_schema(self) -> dict[str, Any]:
        point = self.quantity.json_schema()
        step = {"type": point["type"]}
        span = {
            "type": "object",
            "properties": {"from": point, "to": point, "step": step},
            "required": list(_RANGE_KEYS),
            "additionalProperties": False,
        }
        return {"anyOf": [*one_or_list(point), span]}

    def _read_range(self, span: dict[str, Any]) -> tuple[float, ...]:
        examples = dict.fromkeys(_RANGE_KEYS, self.quantity.example)
        faults = key_faults(span, _RANGE_KEYS, examples | {"step": f"1 {self.quantity.unit}"})
        numbers = {}
        for name in (name for name in _RANGE_KEYS if name in span):
            read = self._read_step if name == "step" else self.quantity.read
            try:
                numbers[name] = read("" if span[name] is None else span[name])
            except ValueError as error:
                faults.append(Fault((name,), str(error)))
        if faults:
            raise Faults(faults)
        low, high = sorted((numbers["from"], numbers["to"]))
        count = _count(low, high, numbers["step"])
        if count > MAX_AXIS_POINTS:
            message = (
                f"gives {count:.6g} points, past the limit of {MAX_AXIS_POINTS:,} on one axis. "
                "Take a larger step or a shorter range."
            )
            raise Faults([Fault(("step",), message)])
        return _points(low, high, numbers["step"])

    def _read_step(self, value: object) -> float:
        step = abs(rounded(self.quantity.convert(value)))
        if step == 0:
            raise ValueError("the step is zero. Give the distance between neighbouring points.")
        return step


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


CurrentAxis: TypeAlias = Annotated[tuple[float, ...], Axis(CURRENT)]
SeparationAxis: TypeAlias = Annotated[tuple[float, ...], Axis(SEPARATION)]
