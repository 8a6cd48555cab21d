"""The base of every part of the schema: a set of keys whose faults are all found at once."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)
from pydantic.fields import FieldInfo

from stnolib.study.faults import Fault, Faults, faults_of, nearest, shown
from stnolib.study.values import ValueType, read_each


def key(
    description: str,
    *,
    alias: str | None = None,
    default: Any = ...,
    example: str = "",
    in_template: bool | None = None,
) -> Any:
    """A field. `default` is given as in a file; `example` is YAML, for template and messages.

    The template comments out a key whose default is None, unless `in_template` says otherwise.
    """
    return Field(
        default,
        alias=alias,
        description=description,
        examples=[example] if example else None,
        validate_default=default is not None,
        json_schema_extra=None if in_template is None else {"in_template": in_template},
    )


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    # Whether `stno init` switches this section on, if it is optional, or only shows it.
    in_template: ClassVar[bool] = False

    @classmethod
    def fields_by_key(cls) -> dict[str, FieldInfo]:
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @classmethod
    def layout_faults(cls, given: Mapping[str, Any]) -> list[Fault]:
        """Faults that show in the raw keys, and so need not wait for the values to be right."""
        return []

    @model_validator(mode="wrap")
    @classmethod
    def _find_all_faults(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(given, cls):
            return given
        fields = cls.fields_by_key()
        given = {} if given == "" else given
        if not isinstance(given, dict):
            raise ValueError(
                f"expected keys, but found {shown(given)}. "
                f"Write `key: value` for each of: {', '.join(fields)}."
            )
        required = {
            name: field.examples[0] if field.examples else ""
            for name, field in fields.items()
            if field.is_required()
        }
        faults = key_faults(given, fields, required) + cls.layout_faults(given)
        # A key with nothing after it must not pass for an absent one.
        known = {k: "" if value is None else value for k, value in given.items() if k in fields}
        try:
            section = validate(known)
        except ValidationError as error:
            raise Faults(faults + faults_of(error)) from None
        if faults:
            raise Faults(faults)
        return section


@dataclass(frozen=True)
class Rows(ValueType):
    """A list of sections, read as a tuple."""

    row: type[Section]

    def read(self, value: object) -> tuple[Any, ...]:
        if value == "":
            raise ValueError("the list is empty. Give at least one entry.")
        return tuple(read_each(value, self._read_row))

    def write(self, value: Any) -> Any:
        return value and [row.model_dump(mode="json", by_alias=True) for row in value]

    def describe(self) -> str:
        return "a list"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "array", "items": self.row.model_json_schema(), "minItems": 1}

    def _read_row(self, value: object) -> Section:
        try:
            return self.row.model_validate(value)
        except ValidationError as error:
            raise Faults(faults_of(error)) from None


def section_of(field: FieldInfo) -> type[Section] | None:
    """The section that a field holds, if it holds one."""
    for option in (field.annotation, *get_args(field.annotation)):
        if isinstance(option, type) and issubclass(option, Section):
            return option
    return None


def value_type_of(field: FieldInfo) -> ValueType | None:
    return next((item for item in field.metadata if isinstance(item, ValueType)), None)


def key_faults(
    given: Collection[str], known: Collection[str], required: Mapping[str, str]
) -> list[Fault]:
    """Unknown and missing keys. `required` gives an example for each. A typo counts once."""
    faults, misspelt = [], set()
    for name in (str(name) for name in given if name not in known):
        near = nearest(name, known)
        if ":" in name:
            near, remedy = name.partition(":")[0], "Put a space after the colon."
        elif re.match(r"[-+−.]?\d", name):
            remedy = "If it is a further value, put the list in square brackets."
        elif near:
            remedy = f"Did you mean `{near}`?"
        else:
            remedy = f"Check its indentation, or remove it; the keys here are {', '.join(known)}."
        misspelt.add(near)
        faults.append(Fault((name,), f"unknown key. {remedy}"))
    for name, example in required.items():
        if name not in given and name not in misspelt:
            sample = f", like `{example.splitlines()[0]}`" if example else ""
            faults.append(Fault((name,), f"missing key. Add `{name}:` and its value{sample}."))
    return faults
