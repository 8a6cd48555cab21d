"""Pushing the known end of a state outward, until the state is lost within a narrow bracket."""

import math
from dataclasses import dataclass, field

import numpy as np

from stnolib.methods.thresholds.extents import Edge
from stnolib.model import Array

TARGETS = 8  # positions tried in a round
STRIDE_GROWTH = 4.0
LONGEST_STRIDE = 0.5  # of the position
STALLED = 0.45  # of a bracket: a round that leaves more has met unresolved runs, and is the last
RETREAT = 0.01  # of the position: how far behind its edge a repeat sets out


@dataclass
class Bracket:
    """One end of a stretch on which runs end in one of `outcomes`, on its way to `limit`."""

    outcomes: tuple[str, ...]
    trail: list[tuple[float, Array]]  # the survivors so far: position and the model's state
    limit: float
    stride: float
    targets: Array = field(default_factory=lambda: np.empty(0))  # none: the bracket is done
    lost_at: float | None = None

    @classmethod
    def setting_out(
        cls, outcomes: tuple[str, ...], position: float, state: Array, limit: float, stride: float
    ) -> "Bracket":
        bracket = cls(outcomes, [(position, state)], limit, stride)
        bracket._aim(position + math.copysign(stride, limit - position))
        return bracket

    @property
    def position(self) -> float:
        return self.trail[-1][0]

    @property
    def width(self) -> float:
        """Of the bracket. Until the state is seen lost, that reaches to the limit."""
        return abs((self.limit if self.lost_at is None else self.lost_at) - self.position)

    @property
    def edge(self) -> Edge:
        if self.position == self.limit:
            return Edge(self.limit, is_open=True)
        middle = self.position + math.copysign(self.width / 2, self.limit - self.position)
        return Edge(middle, self.width / 2, is_seen=self.lost_at is not None)

    def behind(self, edge: Edge) -> float:
        """The end of an edge's range at which the state should still exist."""
        return edge.position - math.copysign(edge.uncertainty, self.limit - self.trail[0][0])

    def advance(self, outcomes: Array, states: Array, resolution: float) -> None:
        """Take in the runs to the targets, and choose the next targets.

        An unresolved run counts for neither side, so it stays inside the bracket.
        """
        old_width, was_bracketed = self.width, self.lost_at is not None
        furthest, origin = self.targets[-1], self.position
        for target, outcome, state in zip(self.targets.tolist(), outcomes, states, strict=True):
            if outcome in self.outcomes:
                self.trail.append((target, state))
                if target == self.lost_at:  # it was the long ramp that had lost the state
                    self.lost_at = None
            elif outcome != "unresolved":
                self.lost_at = target
                break

        self.targets = np.empty(0)
        if self.lost_at is not None:
            goal = resolution * abs(self.position)
            is_sharp = self.width <= goal and abs(self.lost_at - origin) <= 2 * TARGETS * goal
            if not is_sharp and not (was_bracketed and self.width > STALLED * old_width):
                self.stride = self.width
                self._aim(self.lost_at)
        elif furthest != self.limit or (self.position != origin and self.width > 0):
            self.stride *= STRIDE_GROWTH
            if self.position == furthest:
                self.stride = min(self.stride, LONGEST_STRIDE * abs(self.position))
            self._aim(self.position + math.copysign(self.stride, self.limit - self.position))

    def repeat(self) -> "Bracket":
        """A new bracket that sets out well behind this one, and aims around its edge."""
        edge = self.edge.position
        behind = [each for each in self.trail if abs(each[0] - edge) > RETREAT * abs(edge)]
        start = behind[-1] if behind else self.trail[0]
        direction = math.copysign(1.0, self.limit - start[0])
        offsets = self.width * np.array([-64, -16, -4, -1.5, -0.5, 0.5, 1.5, 4])
        low, high = sorted((start[0], self.limit))
        targets = np.clip(edge + direction * offsets, low, high)
        targets = np.unique(targets)[:: int(direction)]
        return Bracket(self.outcomes, [start], self.limit, 4 * self.width, targets)

    def _aim(self, end: float) -> None:
        low, high = sorted((self.position, self.limit))
        end = float(min(max(end, low), high))
        if end != self.position:
            self.targets = np.linspace(self.position, end, TARGETS + 1)[1:]
