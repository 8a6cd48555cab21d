"""Data for a fit, made with none of the fit's own model; and a short way to fit it."""

import numpy as np
from any_device import MU0, Magnets, study_keys
from scipy import constants

from stnolib import analyse, load_study
from stnolib.model import PARAMETERS

FACTORS = [0.02, 0.06, 0.92]
PILLAR = study_keys(
    "in-plane", demagnetization=FACTORS, in_plane_anisotropy_field="10 mT", g_factor=2.1
)


def kittel(field_mT, width=False):
    """PILLAR's resonance in GHz, at rest along +x; or its full width in MHz."""
    gamma = 2.1e-9 * constants.value("Bohr magneton") / constants.h / (1 + 0.01**2)
    soft, hard = (1e-3 * (field_mT + 10) + MU0 * 8e5 * (n - FACTORS[0]) for n in FACTORS[1:])
    if width:
        return 1e3 * gamma * 0.01 * (soft + hard)
    return gamma * np.sqrt(soft * hard - (0.01 * (hard - soft) / 2) ** 2)


def integrated(keys, settings, start, duration_ns):
    """The frequency in GHz that DOP853 ends at, for each row of the settings."""
    device, found = load_study(keys).physics(), []
    for values in zip(*settings.values(), strict=True):
        row = dict(zip(settings, values, strict=True))
        current = row.pop("current_mA")
        found += list(Magnets(device.at(**row)).frequencies(start, current, duration_ns)[0])
    return np.array(found)


def off_by(truth, shares):
    return {key: truth[key] * (1 + share) for key, share in zip(truth, shares, strict=True)}


def with_fit(keys, data, guess, /, **fit):
    """A study that varies the keys of `guess`, from its values."""
    device, (own,) = dict(keys["device"]), map(dict, keys["device"]["oscillators"])
    for key, value in guess.items():
        (own if key in own else device)[key] = f"{value} {PARAMETERS[key].unit}".strip()
    points = {name: np.asarray(values, float).tolist() for name, values in data.items()}
    section = {"data": "synthetic", "points": points, "vary": list(guess)} | fit
    section = {key: value for key, value in section.items() if value is not None}
    return keys | {"device": device | {"oscillators": [own]}, "fit": section}


def fitted(keys, data, guess, starts=1, **fit):
    """The rows of `fit` by key, and all tables."""
    tables = analyse(load_study(with_fit(keys, data, guess, starts=starts, **fit)), "fit")
    names = {PARAMETERS[key].column(): key for key in guess}
    return tables["fit"].set_index("parameter").rename(names), tables
