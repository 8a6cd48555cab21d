"""From a file, however an editor saved it, to plain text."""

import codecs
import re
from pathlib import Path

from stnolib.study.faults import Fault, Faults
from stnolib.study.limits import MAX_FILE_BYTES

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")
_NOT_TEXT = "Save the study as plain text in UTF-8."


def read_text(path: Path) -> str:
    """The file's text, with plain spaces and Unix line ends."""
    text = _decode(_read_bytes(path)).rstrip("\x1a")
    text = re.sub("\r*\n|[\r\u2028\u2029]", "\n", text)
    text = re.sub("[\xa0\u2000-\u200a\u202f\u3000]", " ", re.sub("[\ufeff\u200b]", "", text))
    if control := _CONTROL.search(text):
        cause = f"holds the control character U+{ord(control[0]):04X}, so it is not plain text"
        raise _refusal(f"{cause}. {_NOT_TEXT}", text.count("\n", 0, control.start()) + 1)
    return text


def without_tabs(text: str) -> tuple[str, list[Fault]]:
    """Refuses tabs that indent, but replaces them, so that other faults can be found too."""
    indent = min(re.findall(r"(?m)^ +(?=[^\s#])", text), key=len, default="  ")[:8]
    lines, faults = [], []
    for number, line in enumerate(text.split("\n"), start=1):
        content = line.lstrip(" \t")
        margin = line[: len(line) - len(content)]
        if "\t" in margin and content and not content.startswith("#"):
            key = re.match(r"[-{ ]*(\w+) *:", content)
            message = "indented with a tab, which YAML forbids. Indent with spaces."
            faults.append(Fault((key[1],) if key else (), message, number))
        lines.append(margin.replace("\t", indent) + content.replace("\t", " "))
    return "\n".join(lines), faults


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise _refusal("does not exist. Check the path, or make it with `stno init`.") from None
    except IsADirectoryError:
        raise _refusal("is a folder. Name the study's YAML file.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise _refusal(f"cannot be read ({reason}). Check the path and its permissions.") from None
    if len(content) > MAX_FILE_BYTES:
        raise _refusal(
            f"is larger than the limit of {MAX_FILE_BYTES // 1000} kB. "
            "Check that it is the study, and write long lists as ranges."
        )
    return content


def _decode(content: bytes) -> str:
    encodings = [name for mark, name in _MARKS.items() if content.startswith(mark)][:1]
    if not encodings and content.count(0) > len(content) / 4:  # UTF-16 without its mark
        encodings = ["utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise _refusal(f"is not text in UTF-8, UTF-16 or Windows-1252. {_NOT_TEXT}")


def _refusal(message: str, line: int = 1) -> Faults:
    return Faults([Fault((), message, line)])
