"""Runs followed in time. A cell gives the samples of its runs and, with no start, one fit."""

from typing import Any

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.analyses.transients.ringdown import SETTLED, Fit, ring_down
from stnolib.analyses.transients.series import Series, trace
from stnolib.engine import layout
from stnolib.methods.runs import locked_angle, run
from stnolib.methods.start_names import ORBIT_OFFSETS, random_starts
from stnolib.methods.starts import beginning, run_from
from stnolib.model import Array, Device
from stnolib.model.system import System, at

# Tried in this order; the second group only if the first leaves an outcome unseen.
_STARTS = (("aligned", *ORBIT_OFFSETS, "locked"), random_starts(32))
_TRIES = 3
_LONGEST = 1e6  # in 1/k
_NUMBERS = ("time_ns", "phase_rad", "mz1", "mz2", "locked_angle_rad", *Fit._fields[1:])
_BLANK = dict.fromkeys(("start", "outcome", "status"), "") | dict.fromkeys(_NUMBERS, np.nan)


class _Case:
    def __init__(self, pair: System, current_mA: float, separation_nm: float, seed: int) -> None:
        self.pair, self.point, self.seed = pair, (current_mA, separation_nm), seed

    def _run(self, starts: tuple[str, ...]) -> Array:
        return run_from(self.pair, starts, np.arange(len(starts)), at(*self.point), seed=self.seed)

    def _ends(self) -> dict[str, Any]:
        """The final record of each start."""
        ends: dict[str, Any] = {}
        for starts in _STARTS:
            if not {layout.PL, layout.AS} <= {end["outcome"] for end in ends.values()}:
                ends |= zip(starts, self._run(starts), strict=True)
        return ends

    def _follow(self, start: str, end: Any, duration: float) -> tuple[Series, Any]:
        """A start's series, lengthened until a locking run has settled, and how it then ends."""
        state = beginning(self.pair, [start], np.zeros(1, int), at(*self.point), self.seed)[0]
        ripple = np.abs(end["velocity"]).sum()
        for factor in (1, 2, 4, 8):
            length = min(factor * duration, _LONGEST / self.pair.device.discs.stiffness)
            steps = int(np.clip(1.5 * length * ripple, 512, 4096))
            series = trace(self.pair, state, *self.point, length, steps)
            if end["outcome"] != layout.PL or _has_settled(series.locking[:, 0], end["angle"]):
                break
        # Near a basin's edge the finer steps of a series can change the outcome.
        return series, run(self.pair, series.states[-1], at(*self.point))[0]

    def _samples(self, start: str, series: Series, end: Any) -> dict[str, Any]:
        phase, is_locked = series.locking[:, 0], end["outcome"] == layout.PL
        offset = phase[-1] - end["angle"] if is_locked else phase[0]
        mz = self.pair.heights(series.states[:, 0], at(*self.point))
        return {
            "start": start,
            "outcome": layout.OUTCOMES[end["outcome"]],
            "time_ns": series.time / self.pair.device.rate_per_ns,
            "phase_rad": phase - 2 * np.pi * np.round(offset / (2 * np.pi)),
            "mz1": mz[:, 0],
            "mz2": mz[:, 1],
            "locked_angle_rad": float(locked_angle(self.pair, end, at(*self.point))),
        }

    def rows(self) -> list[dict[str, Any]]:
        ends = self._ends()
        leading_to = {
            code: [start for start, end in ends.items() if end["outcome"] == code]
            for code in (layout.PL, layout.AS, layout.UNRESOLVED, layout.FAILED)
        }
        is_open = leading_to[layout.UNRESOLVED] or leading_to[layout.FAILED]
        fit = Fit("unresolved" if is_open else "no locking")
        if locking := leading_to[layout.PL]:
            fit = ring_down(self.pair, ends[locking[0]]["state"], *self.point)
        alpha, k, _ = self.pair.device.discs.layer
        duration = -1.5 * np.log(SETTLED) / (fit.decay if fit.decay > 0 else alpha * k / 4)

        shown: dict[str, dict[str, Any]] = {}
        for code in (layout.PL, layout.AS):
            for start in leading_to[code][:_TRIES]:
                length = duration if code == layout.PL else _beats(ends[start], alpha * k)
                series, end = self._follow(start, ends[start], length)
                if end["outcome"] == code:
                    shown[start] = self._samples(start, series, end)
                    break
        if not shown:
            shown["aligned"] = self._samples(
                "aligned", *self._follow("aligned", ends["aligned"], duration)
            )
        return [fit._asdict(), *shown.values()]


def _has_settled(phase: Array, angle: float) -> bool:
    """Whether the phase has stayed near its locked angle, but for ripple, in the last quarter."""
    means = [part.mean() for part in np.array_split(phase[-len(phase) // 4 :], 4)]
    left = np.abs(np.angle(np.exp(1j * (np.array(means) - angle)))).max()
    return bool(left < 2 * SETTLED * min(np.ptp(phase), np.pi) + 1e-6)


def _beats(end: Any, damping: float) -> float:
    """A time in which an asynchronous run settles, and slips a few times."""
    beat = abs(abs(end["velocity"][0]) - abs(end["velocity"][1]))
    return float(max(8 / damping, 5 * 2 * np.pi / beat))


def compute(device: Device, points: Columns, *, tolerance: float, seed: int) -> Columns:
    """A `case` is a connection, a current in mA and a separation in nm, with spaces between."""
    pieces = []
    for cell, (model, case) in enumerate(zip(points["model"], points["case"], strict=True)):
        connection, current, separation = str(case).split()
        rows: list[dict[str, Any]] = [{"status": "outside"}]
        if model == "macrospin" or device.discs.inside(connection, float(current)):
            pair = System(device, str(model), connection, tolerance)
            rows = _Case(pair, float(current), float(separation), seed).rows()
        for row in rows:
            values = ({"cell": cell} | _BLANK | row).values()
            pieces.append(np.broadcast_arrays(*map(np.atleast_1d, values)))
    columns = map(np.concatenate, zip(*pieces, strict=True))
    return dict(zip(("cell", *_BLANK), columns, strict=True))
