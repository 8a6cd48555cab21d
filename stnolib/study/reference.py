"""The JSON Schema and the reference page, drawn from the schema."""

from collections.abc import Iterator
from importlib.resources import files
from string import Template
from typing import Any

from stnolib.model import PARAMETERS
from stnolib.study import limits
from stnolib.study.analysis import AnalysisSection
from stnolib.study.cautions import STRONG_COUPLING
from stnolib.study.device import Oscillator
from stnolib.study.doubts import CORE, THICKEST
from stnolib.study.schema import Study
from stnolib.study.section import Rows, Section, section_of, value_type_of
from stnolib.study.starter import default_text, template_of


def json_schema(study: type[Study]) -> dict[str, Any]:
    """For editors. It knows keys and shapes; only `load_study` checks units and physics."""
    schema = _object_schema(study)
    schema["required"].remove("name")  # A file's stem stands in for it.
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, "title": "stnolib study"} | schema


def reference_page(study: type[Study]) -> str:
    """The text of docs/study-file.md."""
    page = files("stnolib.study").joinpath("reference.md.in").read_text(encoding="utf-8")
    return Template(page).substitute(
        {name: f"{value:,}" for name, value in vars(limits).items() if name.startswith("MAX_")},
        example=template_of(study, "my-study").rstrip(),
        keys="\n\n".join(_tables(study, "")),
        strong_coupling=STRONG_COUPLING,
        thickest=THICKEST,
        core=CORE,
        counts=_counts(study),
    )


def _counts(study: type[Study]) -> str:
    """Which sections take how many oscillators."""
    rows: dict[str, list[str]] = {"one or two": [], "exactly two": [], "any number": []}
    for key, field in study.fields_by_key().items():
        if (section := section_of(field)) and issubclass(section, AnalysisSection):
            of_pair = "one or two" if section.takes_one else "exactly two"
            rows[of_pair if section.needs_pair else "any number"].append(f"`{key}`")
    return "\n".join(f"| {count} | {', '.join(keys)} |" for count, keys in rows.items())


def _object_schema(section: type[Section]) -> dict[str, Any]:
    fields, properties = section.fields_by_key(), {}
    for key, field in fields.items():
        inner, value_type = section_of(field), value_type_of(field)
        if isinstance(value_type, Rows):
            schema = value_type.json_schema() | {"items": _object_schema(value_type.row)}
        elif inner:
            schema = _object_schema(inner)
        else:
            assert value_type, f"{key} needs a ValueType in its annotation"
            schema = value_type.json_schema() | (
                {"default": field.default} if default_text(field) else {}
            )
        properties[key] = {"description": field.description} | schema
    swept = {}
    if issubclass(section, AnalysisSection) and section.has_axes():
        names = "|".join(name for name in PARAMETERS if section.swept_by(name))
        axis = {"description": "A swept parameter"}
        swept["patternProperties"] = {f"^(({names})([1-9][0-9]*)?|current[2-9])$": axis}
    required = [key for key, field in fields.items() if field.is_required()]
    return {
        "type": "object" if required else ["object", "null"],
        "properties": properties,
        **swept,
        "required": required,
        "additionalProperties": False,
    }


def _tables(section: type[Section], path: str) -> Iterator[str]:
    rows = ["| key | meaning | allowed | default |", "|---|---|---|---|"]
    below: list[str] = []
    for key, field in section.fields_by_key().items():
        value_type = value_type_of(field)
        inner = value_type.row if isinstance(value_type, Rows) else section_of(field)
        if field.is_required():
            default = "the file's stem" if (path, key) == ("", "name") else "required"
        elif field.default is None:
            is_needed = field.json_schema_extra == {"in_template": True}
            default = "required" if is_needed else "absent"
        else:
            default = "its keys' defaults" if inner else f"`{default_text(field)}`"
        meaning = str(field.description).replace("<name>", r"\<name\>")
        takes = value_type.describe() if value_type else "keys"
        rows.append(f"| `{key}` | {meaning} | {takes} | {default} |")
        if inner is Oscillator:
            shared = ", ".join(
                f"`{key}`" for key in section.fields_by_key() if key not in inner.fields_by_key()
            )
            below += [
                "### `device.oscillators`",
                f"An entry takes any key of `device` but {shared}.",
            ]
        elif inner:
            below += _tables(inner, f"{path}.{key}".lstrip("."))
    yield f"### `{path}`" if path else "### Top level"
    yield "\n".join(rows)
    if issubclass(section, AnalysisSection) and section.has_axes():
        yield "Any parameter can be [swept](axes.md) in it."
    yield from below
