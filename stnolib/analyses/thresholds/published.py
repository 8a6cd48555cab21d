"""The `published` section: thresholds from elsewhere, to compare with the computed ones."""

from typing import Annotated, Any

from pydantic import ValidationInfo, field_validator

from stnolib.study.choices import CONNECTION, MODEL, POLARITY, PROTOCOL, THRESHOLD
from stnolib.study.faults import Fault, Faults
from stnolib.study.quantities import CURRENT, SEPARATION
from stnolib.study.section import Rows, Section, key
from stnolib.study.values import OrNone


class PublishedThreshold(Section):
    model: Annotated[str, MODEL] = key("The model that gave the value", example="macrospin")
    connection: Annotated[str, CONNECTION] = key("The connection", example="parallel")
    separation_nm: Annotated[float, SEPARATION] = key(
        "Edge-to-edge distance", alias="separation", example="20 nm"
    )
    threshold: Annotated[str, THRESHOLD] = key("Which threshold", example="I_b")
    polarity: Annotated[int, POLARITY] = key("The sign of the current", example="-1")
    protocol: Annotated[str, PROTOCOL] = key("A slow sweep, or a sudden switch", default="ramp")
    current_mA: Annotated[float | None, OrNone(CURRENT)] = key(
        "The signed value; none if the source finds none", alias="current", example="-0.068 mA"
    )

    @field_validator("current_mA")
    @classmethod
    def _has_its_polarity(cls, current: float | None, info: ValidationInfo) -> float | None:
        if current is not None and current * info.data.get("polarity", 0) < 0:
            raise ValueError("its sign differs from the polarity. Give the current with its sign.")
        return current


class PublishedRows(Rows):
    """Sorted, with each threshold once."""

    def read(self, value: object) -> tuple[PublishedThreshold, ...]:
        rows: dict[tuple[Any, ...], PublishedThreshold] = {}
        message = "an earlier entry gives this threshold another current. Keep one of the two."
        faults = [
            Fault((index,), message)
            for index, row in enumerate(super().read(value))
            if rows.setdefault(_rank(row), row) != row
        ]
        if faults:
            raise Faults(faults)
        return tuple(rows[rank] for rank in sorted(rows))


def _rank(row: PublishedThreshold) -> tuple[Any, ...]:
    return (
        MODEL.options.index(row.model),
        CONNECTION.options.index(row.connection),
        row.separation_nm,
        THRESHOLD.options.index(row.threshold),
        row.polarity,
        PROTOCOL.options.index(row.protocol),
    )
