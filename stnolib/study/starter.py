"""The commented study that `stno init` writes, drawn from the schema."""

import json
import re
from collections.abc import Iterator
from importlib.resources import files

from pydantic.fields import FieldInfo

from stnolib.study.schema import Study
from stnolib.study.section import Rows, Section, section_of, value_type_of
from stnolib.study.values import Choice, FolderName

_HEADER = """\
# A stnolib study. `stno check` validates it, and `stno run` computes it.
# Every quantity with a dimension carries its unit, SI or CGS.
# An analysis runs if its section is there.
# An axis is one value, a list, or a range with both ends: {from, to, step} or {from, to, points}.
"""
_TORQUE_REMARK = """\
# P and Λ give half the torque that they give in mumax3, OOMMF and cmtj, and with the other sign.
"""
_COMMENT_COLUMN = 32
DEVICES = Choice(
    ("paper", "in-plane", "perpendicular", "spin-hall", "vortex", "universal", "stack"),
    (
        *(("pair", "paper"), ("pillar", "in-plane"), ("junction", "perpendicular")),
        *(("constriction", "universal"), ("nanoconstriction", "universal")),
        *(("nanocontact", "universal"), ("saf", "stack"), ("thiele", "vortex")),
    ),
)


def template_of(study: type[Study], name: str) -> str:
    """A study that runs as it stands. What `name` may not hold is replaced."""
    blocks = [
        "\n".join(_lines(key, field, _quoted(_usable(name)) if key == "name" else ""))
        for key, field in study.fields_by_key().items()
    ]
    spaced = "\n".join(f"\n{block}\n" if "\n" in block else block for block in blocks)
    return re.sub("\n{3,}", "\n\n", f"{_HEADER}{_TORQUE_REMARK}\n{spaced}").rstrip() + "\n"


def device_template(device: str, name: str) -> str:
    """The short study of one of `DEVICES`. Raises a ValueError for any other."""
    device = str(DEVICES.read(device))
    text = files("stnolib.study").joinpath("starters", f"{device}.yaml").read_text(encoding="utf-8")
    header = _HEADER + _TORQUE_REMARK * (device != "universal")
    return f"{header}\nname: {_quoted(_usable(name))}\n\n{text}"


def default_text(field: FieldInfo) -> str:
    """A key's default as YAML; empty if it has none."""
    if field.is_required() or field.default is None:
        return ""
    return (
        f"[{', '.join(field.default)}]" if isinstance(field.default, list) else str(field.default)
    )


def _sample(field: FieldInfo) -> str:
    return field.examples[0] if field.examples else default_text(field)


def _lines(key: str, field: FieldInfo, value: str = "") -> list[str]:
    section, value_type = section_of(field), value_type_of(field)
    if isinstance(value_type, Rows):
        entry, body = f"{key}:", _sample(field).splitlines() or list(_row(value_type.row))
    elif section:
        entry, body = f"{key}:", list(_body(section))
    else:
        entry, body = f"{key}: {value or _sample(field)}", []
    comment = f"# {field.description}"
    beside = f"{entry:<{_COMMENT_COLUMN}}  {comment}"
    lines = [beside] if len(entry) <= _COMMENT_COLUMN and len(beside) < 98 else [comment, entry]
    lines += (f"  {line}" for line in body)
    extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
    is_on = field.default is not None or (section and section.in_template)
    if not extra.get("in_template", is_on):
        return [line if line.startswith("#") else f"# {line}" for line in lines]
    return lines


def _body(section: type[Section]) -> Iterator[str]:
    for key, field in section.fields_by_key().items():
        yield from _lines(key, field)


def _row(section: type[Section]) -> Iterator[str]:
    for index, line in enumerate(_body(section)):
        yield ("  " if index else "- ") + line


def _usable(name: str) -> str:
    try:
        return FolderName().read(name)
    except ValueError:
        return re.sub(r"\W+", "-", name)[:50].strip("-") or "study"


def _quoted(name: str) -> str:
    plain = re.fullmatch(r"[^\W\d][\w-]*", name) and name.lower() not in ("null", "true", "false")
    return name if plain else json.dumps(name, ensure_ascii=False)
