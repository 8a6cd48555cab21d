"""The keys of `self_consistent`."""

from stnolib.analyses.shared.sweep_sections import Sweep


class SelfConsistent(Sweep):
    """The theory needs no simulation; the comparison needs the macrospin model."""

    place = 60
    summary = "Self-consistent locking beside the macrospin"
    needs_theory = True
