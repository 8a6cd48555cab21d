"""The settings that stand above a block of numbers."""

import math
import re
from typing import NamedTuple

from stnolib.model import Array
from stnolib.study.measurements.cells import COMMENT
from stnolib.study.measurements.headings import folded
from stnolib.study.traces.blocks import Line
from stnolib.study.traces.levels import scale_of
from stnolib.study.traces.request import factor

_SETTING = re.compile(
    r"(?P<name>[^\W\d_][\w .-]{0,40}?) ?(?:[(\[/](?P<bracket>[^()\[\]=:,;\t]{1,12}?)[)\]]?)?"
    r"(?: *(?P<comma>,)[, ]*| *[=:;\t][=:;,\t ]*| +)"
    r"(?P<number>[-+]?(?:\d+(?(comma)(?:\.\d*)?|(?:[.,]\d+)*)|\.\d+)(?:[eE][-+]?\d+)?)(?![\d.:/-])"
    r"(?:[,;\t ]*(?P<unit>(?:[^\W\d_]|°)[^\s,;=:()]*+)(?! *[=:]))?"
)
UNIT_LINE = re.compile(r"(?i)\W*([a-z _-]{0,20}?)[ _-]*units?\b[\s=:,;]+([^\s,;]*)[\s,;]*")
_AXIS = re.compile("x|xaxis|freq|frequency|field|horizontal")
_SIGNAL = re.compile("|y|yaxis|data|level|amplitude|ampl?|power|signal|trace|vertical")
_RBW = "(actual)?(rbw|res(olution)?(bw|bandwidth))"
_REFERENCE = "ref(erence)?level"
_START, _STOP = (f"(x|freq|frequency)?{end}(freq|frequency)?" for end in ("start", "stop"))
_SPAN, _CENTRE = "(freq|frequency)?span", "cent(er|re)(freq|frequency)?"
_POINTS = "(num|number|numberof|sweep|uidata|trace)?points|values"


class Setting(NamedTuple):
    name: str
    value: float  # NaN if its comma may mark decimals or thousands
    unit: str
    line: int
    text: str


class Preamble:
    """Where a setting stands twice, the one nearer to the numbers holds."""

    def __init__(self, lines: list[Line], mark: str, shared: "Preamble | None" = None) -> None:
        own = [
            Line(n, COMMENT.sub("", text[:400], 1) if COMMENT.match(text) else text[:400])
            for n, text in lines
        ]
        self.own_lines = [Line(n, text.replace('"', "")) for n, text in own]
        self.own = [one for line in self.own_lines for one in _settings(line, mark)]
        self.shared = shared
        self.lines: list[Line] = (shared.lines if shared else []) + self.own_lines
        self._named: dict[str, Setting] = dict(shared._named) if shared else {}
        for one in self.own:
            self._named.pop(name := folded(one.name), None)
            self._named[name] = one

    def find(self, names: str) -> Setting | None:
        found = (one for name, one in reversed(self._named.items()) if re.fullmatch(names, name))
        return next(found, None)

    def mentions(self, pattern: str) -> bool:
        return any(re.search(pattern, line.text) for line in self.lines)

    @property
    def has_reference_level(self) -> bool:
        return self.find(_REFERENCE) is not None

    @property
    def points(self) -> float | None:
        return found.value if (found := self.find(_POINTS)) else None

    def axis_unit(self, x: Array) -> str:
        """As stated, or that in which the numbers end where the sweep is said to."""
        if stated := self._stated_unit(_AXIS):
            return stated
        ends = self.ends()
        if ends and (size := factor(ends[2], "frequency")):
            for unit in ("Hz", "kHz", "MHz", "GHz"):
                if math.isclose(
                    x.max() * (factor(unit, "frequency") or 0), ends[1] * size, rel_tol=0.1
                ):
                    return unit
        return ""

    def signal_unit(self, is_decibel: bool) -> str:
        """As stated, or as it follows the trace's name or the reference level."""
        if (stated := self._stated_unit(_SIGNAL)) and scale_of(stated):
            return stated
        named = (re.split("[,;\t]", text) for _, text in self.lines if re.match(r"Trace ?\d", text))
        reference = self.find(_REFERENCE)
        units = [reference.unit if reference else "", *(cell for row in named for cell in row)]
        scales = ((unit.strip(), scale_of(unit)) for unit in reversed(units))
        return next(
            (unit for unit, scale in scales if scale and scale.is_decibel == is_decibel), ""
        )

    def ends(self) -> tuple[float, float, str] | None:
        """The first and the last value of the sweep, and their unit if it is given."""
        for names in ((_START, _STOP), (_CENTRE, _SPAN)):
            one, other = map(self.find, names)
            if one and other:
                sizes = [factor(each.unit, "frequency") or 1.0 for each in (one, other)]
                a, b = one.value * sizes[0] / sizes[1], other.value
                return (
                    (a, b, other.unit) if names[0] == _START else (a - b / 2, a + b / 2, other.unit)
                )
        return None

    def rbw_MHz(self, last_GHz: float, axis_unit: str) -> float:
        """With no unit, it is in that of the other settings, which the sweep's end gives away."""
        if not (rbw := self.find(_RBW)) or not rbw.value > 0:
            return math.nan
        size = factor(rbw.unit, "frequency") if rbw.unit else None
        if not rbw.unit and (ends := self.ends()) and not ends[2]:
            sizes = (1e-9, 1e-6, 1e-3, 1.0)
            size = next(
                (s for s in sizes if math.isclose(ends[1] * s, last_GHz, rel_tol=0.1)), None
            )
        elif not rbw.unit and axis_unit.casefold() == "hz" and rbw.value >= 1000:
            size = 1e-9
        return rbw.value * size * 1e3 if size else math.nan

    def _stated_unit(self, names: re.Pattern[str]) -> str:
        found = (UNIT_LINE.fullmatch(line.text) for line in reversed(self.lines))
        return next((one[2] for one in found if one and names.fullmatch(folded(one[1]))), "")


def number_of(text: str, mark: str = "") -> float:
    """NaN if a comma may group thousands, or the digits are no number."""
    if mark != "," and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        return math.nan
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _settings(line: Line, mark: str) -> list[Setting]:
    return [
        Setting(
            found["name"].strip(),
            number_of(found["number"], mark),
            (found["bracket"] or found["unit"] or "").strip(" ."),
            line.number,
            found[0],
        )
        for found in _SETTING.finditer(line.text)
    ]
