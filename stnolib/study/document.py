"""From YAML text to dicts, lists and strings, with the line of every key.

Values stay text, and the schema gives them their type: `name: 1.10` keeps its last digit. The tree
is built from the parser's events, so that the limits hold before anything is expanded.
"""

import re
from typing import Any, NoReturn

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from stnolib.study.faults import Fault, Faults, KeyPath, shown
from stnolib.study.limits import MAX_DEPTH, MAX_VALUES
from stnolib.study.numerals import with_shared_unit

_NULLS = {"", "~", "null", "Null", "NULL"}
# Keys whose value is free text, and a comment that looks like the rest of it: `#3`, `# 3`, `#B`.
_TEXT_KEYS = ("name", "data")
_NUMBER_SIGN = re.compile(r" (?:#(?:\w*\d.*?|\w{1,2})|# \d+\w?)(?= +#| *$)", re.MULTILINE)
_SYNTAX_REMEDY = (
    "Check the indentation, brackets and quotes here and just above, and put a space after "
    "each colon."
)


class Document:
    """`data` is the tree. A fault that stops the reading is raised; others are in `faults`."""

    def __init__(self, text: str) -> None:
        self.lines: dict[KeyPath, int] = {}
        self.faults: list[Fault] = []
        self._text = text
        self._events = YAML(typ="safe", pure=True).parse(text)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._path: KeyPath = ()
        try:
            self.data = self._only_document()
        except Faults:
            raise
        except YAMLError as error:
            self._refuse_syntax(error)
        except (AssertionError, ValueError, OverflowError) as error:  # a bad directive or escape
            self._stop(f"not valid YAML ({error}). {_SYNTAX_REMEDY}", self.lines.get(self._path, 1))

    def _only_document(self) -> Any:
        data = None
        for event in self._events:
            if isinstance(event, events.DocumentStartEvent):
                root = next(self._events)
                if isinstance(root, events.ScalarEvent) and not root.value:
                    continue
                if data is not None:
                    self._path = ()
                    message = "a second YAML document starts here. Keep one study in each file."
                    self._stop(message, _line(event))
                data = self._node(root, ())
        if data is None:
            self._stop("is empty. Write a study to start from with `stno init`.", 1)
        return data

    def _node(self, event: Any, path: KeyPath) -> Any:
        self._path = path
        self.lines.setdefault(path, _line(event))
        if len(path) > MAX_DEPTH:
            message = f"nested deeper than the limit of {MAX_DEPTH} levels. Remove the nesting."
            self._stop(message, _line(event))
        if isinstance(event, events.AliasEvent):
            return self._alias(event)
        if event.tag and not str(event.tag).endswith((":str", ":int", ":float", ":seq", ":map")):
            message = "a study takes no YAML tags. Remove the `!` word, or quote the value."
            self.faults.append(Fault(path, message, _line(event)))
        values_before = self._values
        self._count(1, event)
        value: Any
        if isinstance(event, events.MappingStartEvent):
            value = self._mapping(path, event.flow_style)
        elif isinstance(event, events.SequenceStartEvent):
            value = self._sequence(path, event.flow_style)
        else:
            value = None if not event.style and event.value in _NULLS else event.value
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - values_before)
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            message = "this alias has no finished anchor above it. Write the value out."
            self._stop(message, _line(event))
        value, size = self._anchors[event.anchor]
        self._count(size, event)
        return value

    def _sequence(self, path: KeyPath, flow: bool) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), events.SequenceEndEvent):
            if flow and self._has_decimal_comma(event, "[],\n"):
                event.value += "," + next(self._events).value
            items.append(self._node(event, (*path, len(items))))
        return items

    def _mapping(self, path: KeyPath, flow: bool) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(key_event := next(self._events), events.MappingEndEvent):
            if not isinstance(key_event, events.ScalarEvent):
                self._stop(f"a key must be a plain word. {_SYNTAX_REMEDY}", _line(key_event))
            self._count(1, key_event)
            key = key_event.value
            first_line = self.lines.setdefault((*path, key), _line(key_event))
            event = next(self._events)
            if flow and self._has_decimal_comma(event, "},\n"):
                event.value += "," + next(self._events).value
                next(self._events)  # YAML took the decimals for a key with an empty value.
            value = self._node(event, (*path, key))
            if key in _TEXT_KEYS and isinstance(event, events.ScalarEvent) and not event.style:
                self._check_number_sign(event, (*path, key))
            if key in own:
                message = f"duplicate key, first given on line {first_line}. Keep one of the two."
                self.faults.append(Fault((*path, key), message, _line(key_event)))
            own.setdefault(key, value)
            self._path = path
        return _merged(own)

    def _check_number_sign(self, event: Any, path: KeyPath) -> None:
        if rest := _NUMBER_SIGN.match(self._text, event.end_mark.index):
            whole = f'"{event.value}{rest[0]}"'
            message = (
                f"a `#` after a space starts a comment, so the value is only {shown(event.value)}. "
                f"Put it in quotes, as {shown(whole)}, or two spaces before a comment."
            )
            self.faults.append(Fault(path, message))

    def _has_decimal_comma(self, event: Any, closers: str) -> bool:
        """Between brackets, YAML splits `0,38` in two. Joined again, it gets its own message."""
        if not isinstance(event, events.ScalarEvent) or event.style:
            return False
        decimals = re.compile(rf",\d[\w ^/.+-]*[{re.escape(closers)}]")
        return bool(
            re.fullmatch(r"[-+−]?\d+", event.value)
            and decimals.match(self._text, event.end_mark.index)
        )

    def _count(self, values: int, event: Any) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            self._stop(
                f"the file passes the limit of {MAX_VALUES:,} keys and values, with its aliases "
                "expanded. Write long lists as ranges, and use fewer aliases.",
                _line(event),
            )

    def _refuse_syntax(self, error: YAMLError) -> NoReturn:
        mark, opened = (getattr(error, name, None) for name in ("problem_mark", "context_mark"))
        problem = getattr(error, "problem", None) or "it cannot be parsed"
        line = self._text.split("\n")[mark.line].partition(" #")[0] if mark else ""
        key, _, value = line.strip().partition(": ")
        if mark and (spelt := with_shared_unit(value.strip())) and value[-1] not in "]}":
            self._path = max(
                (path for path in self.lines if path[-1:] == (key,)),
                key=self.lines.__getitem__,
                default=(),
            )
            self._stop(f"a unit cannot follow a bracket. Write `{key}: {spelt}`.", mark.line + 1)
        if mark and opened and opened.line != mark.line:
            problem += f", in what starts on line {opened.line + 1}"
        self._stop(f"not valid YAML ({problem}). {_SYNTAX_REMEDY}", mark.line + 1 if mark else 1)

    def _stop(self, message: str, line: int) -> NoReturn:
        raise Faults([*self.faults, Fault(self._path, message, line)]) from None


def _merged(mapping: dict[str, Any]) -> dict[str, Any]:
    """Applies YAML's merge key `<<`: own keys win, then earlier sources."""
    merge = mapping.get("<<")
    sources: list[Any] = merge if isinstance(merge, list) else [merge]
    if not all(isinstance(source, dict) for source in sources):
        return mapping
    return {k: v for source in (*sources[::-1], mapping) for k, v in source.items() if k != "<<"}


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
