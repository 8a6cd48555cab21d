"""How a locked pair rings down after a small kick of its locking phase, and a fit to that.

The fit takes nothing from the analytic model, not even its first guess.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from stnolib.analyses.transients.series import trace
from stnolib.model import Array
from stnolib.model.couplings import dipolar
from stnolib.model.system import System

SETTLED = 0.01  # of the first deviation
MOST_MISFIT = 0.1
MOST_DRIFT = 0.02
_KICK = 1e-3  # rad
_GONE = 3e-3  # of the kick
_LONGEST = 1e6  # in 1/k
_MOST_STEPS = 2**15
_HARMONICS = np.arange(1, 7)


class Fit(NamedTuple):
    """Reduced rates, NaN unless the status is `found`."""

    status: str
    decay: float = math.nan  # of the slower mode
    ringing: float = math.nan  # an angular frequency; 0 if overdamped
    misfit: float = math.nan  # rms of the residual over rms of the answer


def ring_down(pair: System, locked: Array, current_mA: float, separation_nm: float) -> Fit:
    """Kick a settled state of shape (2, 3) both ways, and fit the difference."""
    alpha, k, _ = pair.device.discs.layer
    turn = np.outer([1, -1], [1, -pair.sign]) * _KICK / 2
    in_plane = (locked[:, 0] + 1j * locked[:, 1]) * np.exp(1j * turn)
    kicked = np.stack(np.broadcast_arrays(in_plane.real, in_plane.imag, locked[:, 2]), axis=-1)
    fastest_swing = math.sqrt(2 * k * np.abs(dipolar.tensor(pair.device, separation_nm)).max())
    duration = 16 / (alpha * k)
    while k * duration < _LONGEST:
        steps = int(np.clip(2 * duration * fastest_swing, 512, _MOST_STEPS))
        series = trace(pair, kicked, current_mA, separation_nm, duration, steps)
        # The two phases may begin on either side of ±π.
        answer = series.locking[:, 0] - series.locking[:, 1]
        answer = 1 + (answer - answer[0]) / (2 * _KICK)
        if not np.isfinite(answer).all():
            return Fit("no fit")
        answer = _without_ripple(answer, series.excitation[:, 0])
        if np.abs(answer[-len(answer) // 4 :]).max() < _GONE:
            is_sampled = duration * fastest_swing < 2 * steps
            fit = fit_swing(series.time, answer)
            # Coarse samples can show a fast oscillation as a slow one, but not as a plain decay.
            return fit if is_sampled or not fit.ringing > 0 else Fit("no fit")
        duration *= 2
    return Fit("no fit")


def _without_ripple(answer: Array, excitation: Array) -> Array:
    """A kick also shifts the precession, and so leaves a ripple that never dies."""
    angles = np.outer(excitation, _HARMONICS)
    waves, late = np.hstack([np.cos(angles), np.sin(angles)]), slice(-len(answer) // 4, None)
    waves -= waves[late].mean(axis=0)
    return answer - waves @ np.linalg.lstsq(waves[late], answer[late], rcond=1e-2)[0]


def _roots(logarithms: Array) -> tuple[complex, complex]:
    """Of s² + a s + ω0², the slower first, from ln a and ln ω0²."""
    a, stiffness = np.exp(np.clip(logarithms, -50, 50))
    fast = -a / 2 - np.sqrt(complex(a * a / 4 - stiffness))
    return stiffness / fast, fast


def _residual(logarithms: Array, time: Array, answer: Array) -> Array:
    slow, fast = _roots(logarithms)
    first, gap = np.exp(slow * time), fast - slow
    # The second solution, in a form that stays regular at critical damping.
    modes = np.real([first, first * (np.expm1(gap * time) / gap if gap else time)]).T
    return answer - modes @ np.linalg.lstsq(modes, answer)[0]


def _late_root(logarithms: Array, time: Array, answer: Array) -> complex:
    """The slower root again, from the last three quarters of the answer."""
    skipped = len(time) // 4
    time, tail = time[:-skipped], answer[skipped:] / np.abs(answer[skipped:]).max()
    slow, fast = _roots(logarithms)
    if fast.real < 3 * slow.real and (tail > 0).all():
        # The faster mode is gone by now, and a second root would be free to wander.
        return complex(np.polyfit(time, np.log(tail), 1)[0])
    return _roots(least_squares(_residual, logarithms, args=(time, tail)).x)[0]


def fit_swing(time: Array, answer: Array) -> Fit:
    """Fit ẍ + a ẋ + ω0² x = 0 to an answer that falls from 1 to nothing, or refuse to."""
    end = np.flatnonzero(np.abs(answer) > _GONE)[-1] + 1
    if end < 24:
        return Fit("no fit")
    settled_at = time[np.flatnonzero(np.abs(answer) > SETTLED)[-1]]
    span = time[end - 1]
    scaled, answer = time[:end] / span, answer[:end]
    peak = np.argmax(np.abs(np.fft.rfft(answer, 8 * end))) * 2 * np.pi / 8
    rate = -math.log(_GONE)
    guess = np.log([2 * rate, rate**2 + peak**2] if peak else [5 * rate, 4 * rate**2])
    whole = least_squares(_residual, guess, args=(scaled, answer))
    root, other = _roots(whole.x)[0] / span, _late_root(whole.x, scaled, answer) / span
    decay, ringing = -root.real, abs(root.imag)
    misfit = float(np.linalg.norm(whole.fun) / np.linalg.norm(answer))
    is_trusted = (
        misfit < MOST_MISFIT
        and abs(other.real - root.real) < MOST_DRIFT * decay
        and abs(abs(other.imag) - ringing) < MOST_DRIFT * (ringing or decay)
        # Otherwise the slower mode is a faint one, which does not govern the settling.
        and 0.6 < decay * settled_at / -math.log(SETTLED) < 1.6
    )
    return Fit("found", decay, ringing, misfit) if is_trusted else Fit("no fit", misfit=misfit)
