"""The bias of a trace, from a file's name, a heading or the preamble."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from stnolib.study.faults import shown
from stnolib.study.measurements.cells import DataError
from stnolib.study.measurements.columns import NAMESAKES
from stnolib.study.measurements.headings import (
    MEASURED,
    column_of,
    folded,
    heading,
    keys_named_by,
    quantity_of_key,
)
from stnolib.study.traces.preamble import Preamble, number_of
from stnolib.study.traces.request import Request, factor

SOURCES = ("name", "heading", "preamble", "none")
_DIGITS = r"(?:\d+(?:[.,p]\d+)?|(?<![^\W_])\.\d+)(?:[eE][-+]?\d{1,2}(?!\d))?"
_UNIT = (
    r"(?:(?i:[mµμun]A|k?Oe|mT|kG|gauss|tesla|k?A/m|[kMG]?Hz|deg(?:rees?)?|[nµμu]m)|°)"
    r"(?:(?![a-zCF])|(?=m\d))|[ATG](?![^\W_])"
)
_VALUE = re.compile(
    rf"(?P<label>[^\W\d_]*+(?:_[a-zA-Z]++)*+(?:\d(?= ?=))?)(?P<gap> ?[=:] ?|[_ ]?)"
    rf"(?P<sign>--|[-+]?)(?P<minus>(?<==)m|)(?P<digits>{_DIGITS})(?:[_ ]?(?P<unit>{_UNIT}))?"
)
_BIAS_UNIT = re.compile("(?i)[mµμu]A|k?Oe|mT")
_WORD = re.compile(r"[^\W\d_]+")
_MINUS = "m|n|neg|minus"
_NO_BIAS = re.compile(
    r"^(?:span|cent(?:er|re)|cf|start|stop|range|limit|compliance|max|min|coil|magnet|lockin|if|lo)$"
    r"|^[ihb](?:res|coil|mag|max|min)$|^mod"
)
_ANGLES = ("field_polar", "field_azimuth")
_NONE = "`bias_from: none` if it is no bias"


class Found(NamedTuple):
    key: str
    value: float  # in the unit of its column
    text: str
    doubt: str = ""  # `cause. Remedy.`, raised if the value is needed


@lru_cache(maxsize=4096)
def key_named(name: str) -> str:
    """The parameter, or the frequency, that a name stands for."""
    keys = keys_named_by(heading(0, name))
    return next((key for key in keys if key == "frequency" or key not in MEASURED), "")


def without_values(text: str) -> str:
    """A heading without the biases in it."""

    def rest(found: re.Match[str]) -> str:
        if not found["unit"] and "=" not in found["gap"]:
            return found[0]
        words = found["label"].split("_")
        is_label = "=" in found["gap"] or key_named(words[-1]) not in ("", "frequency")
        return " ".join(words[:-1] if is_label else words) + " "

    return " ".join(_VALUE.sub(rest, text).split()).strip("_ ,@")


def rbw_in(name: str) -> float:
    """In MHz, from a file's name."""
    found = re.search(rf"(?i)rbw[=_ -]?({_DIGITS})[_ ]?([kMG]?Hz)", name)
    return _number(found[1]) * (factor(found[2], "frequency") or 0) * 1e3 if found else math.nan


def unread(name: str, found: list[Found]) -> list[str]:
    """The currents and fields in a name that were not taken for a bias."""
    values = (one for one in _VALUE.finditer(name) if _BIAS_UNIT.fullmatch(one["unit"] or ""))
    texts = (one[0].strip("_ ") for one in values)
    return [text for text in texts if not any(text in one.text for one in found)]


def in_text(text: str, request: Request, axis: str) -> list[Found]:
    """From a file's name or a heading. `axis` is the key of what is swept."""
    found: list[Found] = []
    pattern, hyphens = "", []
    for match in _VALUE.finditer(text):
        label, is_negative = _label(match)
        key, unit = _key(match, label, request), match["unit"] or ""
        if not unit and "=" in match["gap"] and (word := _WORD.match(text, match.end())):
            key, unit = key_named(label), word[0]  # A misspelt unit is asked about.
        if not key or key == axis or (key == "frequency" and request.is_spectrum):
            continue
        value, doubt = _number(match["digits"]), ""
        is_unnamed_integer = value.is_integer() and not key_named(label)
        before, said = text[: match.start("sign")], shown(match[0].strip("_ "))
        if match["sign"] == "-" and before[-1:].isalnum():
            is_symbol = len(label) <= 4 and key_named(label) and not re.search(r"-[^\d.]", text)
            is_negative = key != "frequency"
            hyphens += [len(found)] * (is_negative and not is_symbol and value != 0)
        else:
            is_negative |= "-" in match["sign"]
        if match["digits"].isdigit() and re.search(
            r"(?:^|[_ =-]|\b[IHB]|_[IHB])m?(?:0|[1-9]\d?)_$", before
        ):
            doubt = (
                f"the `_` before {said} may be a decimal point. Write a point or a `p` in its "
                f'place, or add `bias_from: "*_{{{key}}}{unit}*"` if it only parts two numbers.'
            )
        elif unit in ("T", "G") and request.units.get(key) != unit and is_unnamed_integer:
            doubt = f"{said} may be a field. Add {request.units_line(key, unit)}, or {_NONE}."
        one = _found(key, -value if is_negative else value, unit, match[0].strip("_ "), request)
        found.append(one._replace(doubt=one.doubt or doubt))
        pattern += f"*{'-' * (match['sign'] == '-')}{{{key}}}{unit}"
    for n in hyphens:
        doubt = (
            f"the hyphen of {shown(found[n].text)} may be a minus. Add "
            f'`bias_from: "{pattern.replace("-", "")}*"` if it is, '
            f'or `bias_from: "{pattern}*"` if not.'
        )
        found[n] = found[n]._replace(doubt=found[n].doubt or doubt)
    return found


def bare_number(text: str, taken: set[str], request: Request, is_heading: bool) -> list[Found]:
    """A number with neither name nor unit is the one parameter of `units` that is still open."""
    keys = [key for key in request.units if key != "signal" and key not in taken]
    bare = [
        match
        for match in _VALUE.finditer(text)
        if not (match["unit"] or key_named(_label(match)[0]) or text[match.end() :][:1].isalpha())
        and (
            match["gap"]
            or match["sign"]
            or re.fullmatch(f"|{_MINUS}", match["label"])
            or not match["digits"].isdigit()
        )
        and not (is_heading and match["label"] and match["digits"].isdigit())
    ]
    if not bare:
        return []
    match, said = bare[0], shown(text)
    if len(keys) == len(bare) == 1 and not (
        match["sign"] and text[: match.start("sign")][-1:].isalnum()
    ):
        sign = -1 if "-" in match["sign"] or _label(match)[1] else 1
        return [_found(keys[0], sign * _number(match["digits"]), "", text, request)]
    if keys:
        cause = f"it is not clear which number of {said} is the {keys[0]}"
        example = f"{text[: bare[-1].start('digits')]}{{{keys[0]}}}{text[bare[-1].end() :]}"
        return [
            Found(
                keys[0],
                math.nan,
                text,
                f'{cause}. Add a pattern, such as `bias_from: "{example}"`.',
            )
        ]
    is_value = any(not one["digits"].isdigit() for one in bare) or (
        match[0] == text and not match["label"] and not re.match(r"0\d", text)
    )
    if len(taken) > 1 or not is_value:
        return []
    lines = (
        f"{request.units_line(key)} if it is the {key}"
        for key in ("current", "field", "frequency")[: 3 - request.is_spectrum]
        if key not in taken
    )
    return [
        Found(
            "",
            math.nan,
            text,
            f"the number in {said} has no unit. Add {', '.join(lines)}, or {_NONE}.",
        )
    ]


def by_pattern(text: str, request: Request) -> list[Found] | None:
    """By a `bias_from` such as `run*_{current}mA*`. None if the text does not match."""
    parts = re.split(r"\{(\w+)\}", request.bias_from)
    keys = parts[1::2]
    for key in keys:
        if not quantity_of_key(key):
            raise DataError(
                f"{shown(key)} in `bias_from` is no parameter. Write, say, `{{current}}`."
            )
    if request.bias_from.count("*") > 6:
        raise DataError("`bias_from` has more than six stars. Use fewer.")
    literals = [re.escape(part).replace(r"\*", ".*?") for part in parts[::2]]
    number = rf"(?<!\d)(?<!\d[.,p])([-+]|(?<![a-zA-Z])m|)({_DIGITS})(?!\d)"
    if not (match := re.fullmatch(number.join(literals), text[:200])):
        return None
    found = []
    for n, key in enumerate(keys):
        unit = re.match(rf"[_ ]?({_UNIT})", text[match.end(2 * n + 2) :])
        value = _number(match[2 * n + 2]) * (-1 if match[2 * n + 1] in ("-", "m") else 1)
        found.append(_found(key, value, unit[1] if unit else "", text, request))
    return found


def in_preamble(preamble: Preamble, request: Request, axis: str) -> tuple[list[Found], list[str]]:
    """The settings that are named as a bias, and those that only have the unit of one."""
    found, others = [], []
    called = {folded(label): key for key, label in request.columns.items() if key != "signal"}
    for one in preamble.own:
        name = folded(one.name)
        is_source = re.fullmatch("(rf|mw|microwave|source|drive|generator)(f|freq|frequency)", name)
        key = called.get(name) or ("frequency" if is_source else key_named(one.name))
        if name not in called and (
            re.search("cent|peak|res", name.replace("current", ""))
            or request.columns.get(key)
            # An analyser may know its antenna's azimuth, or a marker's width.
            or (
                key not in ("current", "field", "frequency", *request.units)
                and "field" not in name
                and name != "i2"
            )
        ):
            key = ""
        if key == axis or (key == "frequency" and request.is_spectrum):
            continue
        if key:
            bias = _found(key, one.value, one.unit, one.text, request)
            if not (key == "frequency" and bias.value < 1e-3):  # that of a lock-in amplifier
                found.append(bias)
        elif _BIAS_UNIT.fullmatch(one.unit):
            others.append(one.text)
    for _, text in preamble.own_lines:
        if title := re.match(r"(?i)(?:title|comment|note|label)s?\b\W*?[:=,;\t][\s,;]*(.*)", text):
            found += in_text(title[1], request, axis)
    if preamble.shared:
        keys = {one.key for one in found}
        found += [
            one for one in in_preamble(preamble.shared, request, axis)[0] if one.key not in keys
        ]
    return found, [text for text in others if not any(one.text in text for one in found)]


def settled(sources: dict[str, list[Found]]) -> dict[str, tuple[float, str]]:
    """Each column's value and source. The first source, the trace's own, overrules the file's."""
    own = {one.key for one in next(iter(sources.values()), [])}
    chosen: dict[str, tuple[Found, str]] = {}
    for rank, (source, found) in enumerate(sources.items()):
        for one in found:
            if rank and one.key in own:
                continue
            if one.doubt:
                raise DataError(one.doubt)
            first, origin = chosen.setdefault(one.key, (one, source))
            # A name is often rounded, and a preamble may hold what was read back.
            if not math.isclose(first.value, one.value, rel_tol=0.01 * (origin != source)):
                cause = f"{shown(first.text)} and {shown(one.text)} both give the {one.key}"
                if origin != source:
                    raise DataError(f"{cause}. Add `bias_from: {origin}` or `bias_from: {source}`.")
                pattern = f'`bias_from: "*_{{{one.key}}}*"`'
                raise DataError(
                    f"{cause}. Keep one, or add a pattern of the name, such as {pattern}."
                )
    return {
        column_of(key, quantity): (float(f"{one.value:.12g}") + 0.0, source)
        for key, (one, source) in chosen.items()
        if (quantity := quantity_of_key(key))
    }


def _number(digits: str) -> float:
    return number_of(digits.replace("p", "."))


def _label(match: re.Match[str]) -> tuple[str, bool]:
    """The name before a number, and whether a letter stands for a minus, as in `I_m1.5mA`."""
    words, is_negative = match["label"].strip("_").split("_"), bool(match["minus"])
    sign = re.fullmatch(rf"(.*?)({_MINUS}|p|pos|plus)", words[-1])
    is_joined = not match["gap"] and not match["sign"]
    follows_number = match.string[: match.start()][-1:].isdigit() and match["label"] == words[-1]
    is_sign = sign and (len(sign[2]) > 1 or (is_joined and (not sign[1] or key_named(sign[1]))))
    if sign and is_sign and not key_named(words[-1]) and not follows_number:
        words[-1:] = [sign[1]] if sign[1] else []
        is_negative = not sign[2].startswith("p")
    tails = ("_".join(words[n:]) for n in range(max(len(words) - 4, 0), len(words)))
    known = (tail for tail in tails if key_named(tail) or _is_no_bias(tail))
    return next(known, words[-1] if words else ""), is_negative


def _is_no_bias(label: str) -> bool:
    name = folded(label)
    is_part = re.search(r"(?:^|_)(?:rf|ac|mod|coil|magnet)_(?:current|field)$", label.casefold())
    is_namesake = len(name) <= 10 and "_" not in label[2:] and NAMESAKES.search(name)
    return bool(is_part or is_namesake or _NO_BIAS.search(name))


def _key(match: re.Match[str], label: str, request: Request) -> str:
    unit, key = match["unit"], key_named(label) if label else ""
    if not unit:
        # `B2` is as often a sample as a field, and `I1` a contact.
        is_value = "=" in match["gap"] or not match["digits"].isdigit() or key in request.units
        is_value |= len(match["digits"]) > 2 or len(label) > 4
        return key if is_value and not match.string[match.end() :][:1].isalpha() else ""
    if key and factor(unit, key):
        return key
    if _is_no_bias(label):
        return ""
    is_code = unit == "A" or (unit in ("T", "G") and match["label"] and not match["gap"])
    if is_code and match["digits"].isdigit():  # as in N9038A
        return ""
    if usual := next((k for k in ("current", "field", "frequency") if factor(unit, k)), ""):
        return usual
    named = [key for key in request.units if key != "signal" and factor(unit, key)]
    return named[0] if len(named) == 1 else "angle" if factor(unit, _ANGLES[0]) else ""


def _found(key: str, value: float, unit: str, text: str, request: Request) -> Found:
    if key == "angle":
        lines = " or ".join(request.units_line(angle) for angle in _ANGLES)
        cause = f"{shown(text)} may be the field's polar angle or its azimuth"
        return Found(key, value, text, f"{cause}. Add {lines}.")
    size, quantity = factor(unit or request.units.get(key, ""), key), quantity_of_key(key)
    if size is None and unit:
        doubt = f"{shown(text)} is in no unit of the {key}. Correct it, or add {_NONE}."
    elif size is None:
        doubt = f"{shown(text)} has no unit. Add {request.units_line(key)}, or {_NONE}."
    elif math.isnan(value):
        doubt = (
            f"the comma of {shown(text)} may mark decimals or thousands. Write a point, or none."
        )
    elif quantity and not quantity.allows(value * size):
        doubt = f"{shown(text)} is not {quantity.describe()}. Correct it, or add {_NONE}."
    else:
        return Found(key, value * size, text)
    return Found(key, math.nan, text, doubt)
