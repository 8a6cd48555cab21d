"""From a file, however an editor saved it, to plain text."""

import codecs
import re
import unicodedata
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
_NOT_TEXT = "Save it as UTF-8, in plain text."
_COMMENT = re.compile(r"""("[^"\n]*"|'[^'\n]*')|(?<!\S)#.*""")

# Any bytes can be read as Windows-1252. They are taken for it only if they then spell signs in
# their usual places, and words whose accents belong to one Western language.
_SIGNS = re.compile(
    r"""
      \xa0(?=[\d\s–µ°Å]) | (?<=[!-~µ°])\xa0+ | (?<!\S)\xa0+(?=[a-z#-])
    | (?<![^\x00-\x7f\xa0])(?:
          µ(?=[AmsTJVWH0-9\s,)\]-]|[a-zM][a-zA-Z]{2}) | °(?=[CFK]\b)
        | [°×·±§©®™€‰½¼¾ºª•…–—](?![@-\\^-|~\x80-\x9f\xa1-\U0010ffff])
        | (?<=[A-Za-z0-9])[×·–—’°](?=[A-Za-z_])
        | (?:(?<=m)|(?<![A-Za-z]{2})(?<!\s))[¹²³]+(?![A-Za-z\x80-\x9f\xa1-\U0010ffff])
        | (?:(?<=\d)|(?<=\d\s)|(?<=[(\[]))Å(?!\w) | (?<=\w\s)[àåéèØø](?=\s\w) | Ø(?=\d)
      )
    | (?<=[a-zé])[’–—](?=[^\W\d])
    | (?<!\w)[“„«‘](?=[^\n]*[A-Za-z0-9]{2}[^\n]*[”“»’])
    | (?<=[\w.\s])[”“»’](?![\w@-~\x80-\U0010ffff])
    """,
    re.VERBOSE,
)
_ALPHABETS = (
    *("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "áâãàçéêíóôõú", "àçèéìíïòóùú"),
    *("åæøé", "åäöéüšž", "áðéíóúýþæö", "áéíóúýšž"),
)


def read_text(path: Path) -> str:
    """A study file's text, with plain spaces and Unix line ends."""
    text = decode(_read_bytes(path))
    # Between digits a thin space groups them, which a plain one need not.
    spaces = "[\xa0\u2000-\u200a\u202f\u3000]"
    return re.sub(rf"(?<!\d){spaces}|{spaces}(?!\d)", " ", text)


def decode(content: bytes) -> str:
    """Text with Unix line ends. Raises Faults if it is none, or its encoding cannot be told."""
    text = re.sub("\r*\n|[\r\u2028\u2029]", "\n", _decode(content).rstrip("\x1a"))
    text = re.sub("[\ufeff\u200b]", "", text)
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


def evident_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the NULs of UTF-16, give away."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if not marked and content.count(0) > len(content) / 4:
        return "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    return marked


def _decode(content: bytes) -> str:
    encoding = evident_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
        if encoding or not _mixes_scripts(_without_comments(text)):
            return text
        line = next(n for n, row in enumerate(text.split("\n"), 1) if _mixes_scripts(row))
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
    if not encoding:
        text = content.decode("cp1252", errors="replace")
        values = _without_comments(text)
        # Comments may be in any script, unless the values have letters whose reading depends on it.
        if not _foreign_words(values, alphabets=()) or not _foreign_words(text, _ALPHABETS):
            return text
    cause = "this line is not UTF-8 or UTF-16, and its encoding cannot be told"
    raise _refusal(f"{cause}. {_NOT_TEXT}", line)


def _without_comments(text: str) -> str:
    return _COMMENT.sub(lambda found: found[1] or "", text)


def _foreign_words(text: str, alphabets: tuple[str, ...]) -> bool:
    """Whether a word outside ASCII is not spelt from one of the alphabets, as words are."""
    for word in set(re.findall(r"[A-Za-z\x80-\U0010ffff]+", _SIGNS.sub(" ", text))):
        accents = {char for char in word.lower() if not char.isascii()}
        if accents and not (
            any(accents <= set(alphabet) for alphabet in alphabets)
            and re.search("[A-Za-z]", word)
            and not re.search("[^A-Za-z]{3}", word)
            and _has_ordinary_case(word)
        ):
            return True
    return False


def _has_ordinary_case(word: str) -> bool:
    """Half of a Chinese or Japanese character is often a letter, of either case."""
    if len(word) <= 2:
        return word in ("où", "år", "på", "så", "né", "dé", "ça", "só", "já", "là")
    parts = re.split("(?<=[a-z])(?=[A-Z])", word)  # as in CoFeBé
    return word.replace("ß", "").isupper() or all(p.isascii() or p[1:].islower() for p in parts)


def _mixes_scripts(text: str) -> bool:
    """Some Chinese and Korean bytes happen to be UTF-8, for a jumble of other scripts."""
    for word in set(re.findall("[\u0100-\u02ba\u02bd-\u02ff\u0370-\u07ff]{2,}", text)):
        scripts = {unicodedata.name(char, str(ord(char))).split()[0] for char in word}
        if len(scripts - {"ARABIC-INDIC", "EXTENDED"}) > 1:
            return True
    return False


def _refusal(message: str, line: int = 1) -> Faults:
    return Faults([Fault((), message, line)])
