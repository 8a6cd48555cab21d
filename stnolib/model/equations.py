"""The equations of motion of all oscillators together, for the kernel and for NumPy alike."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple, Protocol

from stnolib.model import circuit
from stnolib.model.couplings import COUPLINGS
from stnolib.model.kind import Felt, Kind
from stnolib.model.kinds import KINDS
from stnolib.model.pendulum import Pendulum
from stnolib.model.vectors import Real, Vector, plus

# Those that run in time. A kind's full model bears its name.
MODELS: dict[str, Kind] = {"pendulum": Pendulum(), **KINDS}
MOMENT = "moment"  # the name under which an oscillator holds its mean moment


class Group(Protocol):
    """Oscillators to loop over. Each has its coefficients `c`, and keeps vectors in `held`."""

    def __iter__(self) -> Iterator[Any]: ...

    def total(self, each: Callable[[Any], Real]) -> Real:
        """The sum over all oscillators."""

    def from_partners(self, one: Any, each: Callable[[Vector, Any], Sequence[Real]]) -> list[Real]:
        """The sums of `each(moment, coefficients)` over the partners of one oscillator."""


def of_partner(coefficients: Mapping[str, Real], partner: int) -> Any:
    """The couplings' coefficients for one partner, whose names end in its number."""
    ending = f" {partner}"
    return SimpleNamespace(
        **{
            name.removesuffix(ending): v
            for name, v in coefficients.items()
            if name.endswith(ending)
        }
    )


class Equations(NamedTuple):
    model: str
    couplings: tuple[str, ...]
    connection: str  # empty for ideal sources, which differ only in their currents

    @property
    def kind(self) -> Kind:
        return MODELS[self.model]

    def at_instant(
        self, c: Any, moment: Vector, modulation: Real = 0.0, wave: Real = 0.0, frame: Real = 0.0
    ) -> Any:
        """An oscillator's coefficients, with the signals that move in time."""
        share = circuit.share(self.connection, moment, c, modulation)
        current = c.direct_current * share + c.ac_current * wave
        ripple = c.direct_current * (share - 1) + c.ac_current * wave
        return SimpleNamespace(**vars(c), current=current, ripple=ripple, wave=wave, frame=frame)

    def felt(self, own: Vector, other: Vector, k: Any) -> list[Real]:
        """From one partner through all couplings: the nine numbers of a `Felt`."""
        each = (COUPLINGS[name].felt(own, other, k) for name in self.couplings)
        return [sum(parts) for parts in zip(*(sum(felt, ()) for felt in each), strict=True)]

    def modulation(self, group: Group) -> Real:
        """The circuit's, from the moments that the oscillators hold."""
        if not self.connection:
            return 0.0
        return circuit.modulation(
            group.total(lambda one: circuit.contribution(self.connection, one.held[MOMENT], one.c))
        )

    def evaluate(
        self, group: Group, state: str, rate: str, wave: Real, is_descent: bool = False
    ) -> Real:
        """Give each oscillator the `rate` of the `state` that it holds. Returns the modulation."""
        for one in group:
            one.held[MOMENT] = self.kind.moment(one.held[state], one.c)
        modulation = self.modulation(group)
        for one in group:
            felt, moment = Felt(), one.held[MOMENT]
            if self.couplings:
                sums: Any = group.from_partners(one, partial(self.felt, moment))
                felt = Felt(tuple(sums[:3]), tuple(sums[3:6]), tuple(sums[6:]))
            c = self.at_instant(one.c, moment, modulation, wave, one.held["frame"][0])
            equation = self.kind.descent if is_descent else self.kind.rate
            one.held[rate] = plus(equation(one.held[state], c, felt), felt.push)
        return modulation
