"""A type of value knows how it is read, written back and documented."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic_core import core_schema

from stnolib.study.faults import Fault, Faults, nearest, shown
from stnolib.study.limits import MAX_NAME_BYTES

T = TypeVar("T")


class ValueType(ABC):
    """Goes into a field's annotation: `Annotated[str, Choice(…)]`."""

    @abstractmethod
    def read(self, value: object) -> Any:
        """The canonical value. Raises a ValueError worded as `cause. Remedy.`, or Faults."""

    def write(self, value: Any) -> Any:
        """JSON that `read` turns into the same value."""
        return value

    @abstractmethod
    def describe(self) -> str:
        """What is allowed, in words."""

    @abstractmethod
    def json_schema(self) -> dict[str, Any]:
        """What is allowed, for editors."""

    def __get_pydantic_core_schema__(self, _source: Any, _handler: Any) -> core_schema.CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(self.write)
        return core_schema.no_info_plain_validator_function(self.read, serialization=writer)

    def __get_pydantic_json_schema__(self, _schema: Any, _handler: Any) -> dict[str, Any]:
        return self.json_schema()


def read_each(value: object, read: Callable[[object], T]) -> list[T]:
    """Reads a list, or one value as a list of one, and reports every faulty item."""
    if not isinstance(value, list | tuple):
        return [read(value)]
    if not value:
        raise ValueError("the list is empty. Give at least one value.")
    items, faults = [], []
    for index, item in enumerate(value):
        try:
            items.append(read("" if item is None else item))
        except Faults as error:
            faults += [Fault((index, *fault.path), fault.message) for fault in error.faults]
        except ValueError as error:
            faults.append(Fault((index,), str(error)))
    if faults:
        raise Faults(faults)
    return items


def one_or_list(item: dict[str, Any]) -> list[dict[str, Any]]:
    """The JSON Schema alternatives for what `read_each` takes."""
    return [item, {"type": "array", "items": item, "minItems": 1}]


@dataclass(frozen=True)
class Choice(ValueType):
    """One of some words, in any case. `synonyms` pairs other words with the ones they stand for."""

    options: Sequence[str | int]
    synonyms: tuple[tuple[str, str | int], ...] = ()

    def read(self, value: object) -> str | int:
        spellings = {_folded(str(option)): option for option in self.options}
        spellings |= {_folded(word): option for word, option in self.synonyms}
        word = _folded(str(value)) if isinstance(value, str | int) else ""
        if word in spellings:
            return spellings[word]
        cause = "no value is given" if value == "" else f"{shown(value)} is not an option"
        near = nearest(word, spellings)
        guess = f" Did you mean `{spellings[near]}`?" if near else ""
        raise ValueError(f"{cause}.{guess} Give {self.describe()}.")

    def describe(self) -> str:
        return "one of " + ", ".join(f"`{option}`" for option in self.options)

    def json_schema(self) -> dict[str, Any]:
        return {"enum": [*self.options, *(word for word, _ in self.synonyms)]}


@dataclass(frozen=True)
class Choices(ValueType):
    """Some of a choice's options, each once and in the options' own order."""

    choice: Choice

    def read(self, value: object) -> tuple[str | int, ...]:
        if isinstance(value, str) and "," in value:
            value = value.split(",")
        chosen = read_each(value, self.choice.read)
        return tuple(option for option in self.choice.options if option in chosen)

    def describe(self) -> str:
        return self.choice.describe().replace("one of", "one or more of")

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": one_or_list(self.choice.json_schema())}


@dataclass(frozen=True)
class OrNone(ValueType):
    """Another type of value, or the word `none`."""

    inner: ValueType

    def read(self, value: object) -> Any:
        absent = isinstance(value, str) and value.casefold() in ("", "none")
        return None if absent else self.inner.read(value)

    def write(self, value: Any) -> Any:
        return "none" if value is None else self.inner.write(value)

    def describe(self) -> str:
        return f"{self.inner.describe()}, or `none`"

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": [self.inner.json_schema(), {"enum": ["none", None]}]}


@dataclass(frozen=True)
class OrAuto(ValueType):
    """Some choices, or the word `auto`, which reads as none for the study to fill in."""

    inner: Choices

    def read(self, value: object) -> Any:
        return () if isinstance(value, str) and _folded(value) == "auto" else self.inner.read(value)

    def describe(self) -> str:
        return f"{self.inner.describe()}; or `auto`"

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": [self.inner.json_schema(), {"const": "auto"}]}


class Text(ValueType):
    def read(self, value: object) -> str:
        if not isinstance(value, str) or not value:
            raise ValueError(f"expected text, but found {shown(value)}. Put it in quotes.")
        return value

    def describe(self) -> str:
        return "text"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string"}


class FolderName(ValueType):
    """Stays inside `results/`, and holds no braces, which Snakemake takes for wildcards."""

    def read(self, value: object) -> str:
        remedy = "Set `name` to letters, digits, spaces and plain punctuation, like `my-study`."
        if not isinstance(value, str) or not value.strip():
            raise ValueError(f"no name is given as text. {remedy}")
        name = unicodedata.normalize("NFC", value.strip())
        if re.search(r"[/\\]|\.\.", name):
            cause = "is a path, which could lead out of results/"
        elif name.startswith("."):
            cause = "starts with a dot"
        elif re.search("[{}]", name):
            cause = "holds a brace"
        elif any(unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") for char in name):
            cause = "holds a control character"
        elif len(name.encode()) > MAX_NAME_BYTES:
            cause = f"is longer than {MAX_NAME_BYTES} bytes"
        else:
            return name
        raise ValueError(f"{shown(name)} {cause}. {remedy}")

    def describe(self) -> str:
        return "text with no slash, backslash, brace, `..` or leading dot"

    def json_schema(self) -> dict[str, Any]:
        return {"type": ["string", "number"], "pattern": r"^(?!\.)(?!.*\.\.)[^/\\{}]+$"}


def _folded(word: str) -> str:
    word = re.sub("[′’‘´]", "'", re.sub('[″”"]', "''", word))
    return re.sub(r"[\s_−–-]+", "-", word.strip().casefold())


class Flag(ValueType):
    def read(self, value: object) -> bool:
        word = str(value).strip().casefold()
        if word not in ("true", "yes", "false", "no"):
            raise ValueError(f"expected true or false, but found {shown(value)}. Give one of them.")
        return word in ("true", "yes")

    def describe(self) -> str:
        return "true or false"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "boolean"}
