"""Ticks whose labels do not run into each other, however many digits they have."""

from typing import Any

from matplotlib import rcParams
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator

# In units of the font size.
_DIGIT, _GAP = 0.5, 0.8


class _RoomyLocator(AutoLocator):
    """Matplotlib allows each label three ems, which a current such as −0.025 fills."""

    def __init__(self) -> None:
        super().__init__()
        self._font_size = rcParams["font.size"]

    def tick_values(self, vmin: float, vmax: float) -> Any:
        axis: Any = self.axis
        ems = 72 * axis.axes.bbox.width / axis.axes.figure.dpi / self._font_size
        for bins in range(max(1, min(axis.get_tick_space(), 9)), 0, -1):
            self.set_params(nbins=bins)
            ticks = super().tick_values(vmin, vmax)
            step = ticks[1] - ticks[0]
            decimals = len(f"{step:.12f}".rstrip("0").partition(".")[2])
            digits = max(len(f"{end:.{decimals}f}") for end in (vmin, vmax))
            if ems * step >= (_DIGIT * digits + _GAP) * abs(vmax - vmin):
                break
        return ticks


def give_ticks_room(figure: Figure) -> None:
    """Thins the ticks of each horizontal axis that a figure leaves to matplotlib."""
    for axes in figure.axes:
        if type(axes.xaxis.get_major_locator()) is AutoLocator:
            axes.xaxis.set_major_locator(_RoomyLocator())
