"""Why a device's fit cannot vary a parameter, or take it from the data. Empty if it can."""

from stnolib.model import Device, Parameter, circuit
from stnolib.model.couplings import COUPLINGS

_SIGNS = ("core_polarity", "chirality")
_OUTLINE = ("diameter", "length", "width")


def why_not_set(device: Device, one: Parameter, number: int | None, is_whole: bool) -> str:
    if one.key == "current":
        return "cannot differ, as one current runs through a stack" * bool(
            number and device.is_stack
        )
    if one.place != "device" and not is_whole:
        return "has no effect on one oscillator"
    if one.key == "separation":
        return "has no effect on a stack" * device.is_stack
    if one.place != "device":
        acting = {key for name in device.couplings for key in COUPLINGS[name].keys}
        return "is no parameter of this device's coupling" * (one.key not in acting)
    if one.key in circuit.KEYS and device.is_stack:
        return "has no effect on a stack, which is part of no circuit"
    kind = device.kind
    wired = [key for key in circuit.KEYS if kind.has_shape or not key.startswith("analyser")]
    if one.key not in (*kind.keys, *wired) or (kind.name == "vortex" and one.key in _OUTLINE[1:]):
        return (
            f"is no parameter of the kind `{kind.name}`, which is described by {kind.described_by}"
        )
    if number and device.is_stack and one.key in _OUTLINE:
        return "cannot differ, as the layers of a stack share one outline"
    return ""


def why_not_varied(device: Device, one: Parameter, number: int | None) -> str:
    if why := why_not_set(device, one, number, device.count > 1):
        return why
    if one.key in device.kind.unused:
        return f"changes no result of the kind `{device.kind_name}`"
    if one.key in _SIGNS:
        return "is 1 or −1, with nothing between to search, so each sign needs a fit of its own"
    if one.place == "coupling" and device.has_gap and device.count > 2:
        return f"is fitted on a pair, and the device has {device.count} oscillators"
    return ""
