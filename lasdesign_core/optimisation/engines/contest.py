"""What an engine works on: the problem, the best checked design so far, and the proven bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.basics.watch import Watch
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem

OPTIMAL_GAP = 1e-6
# Engines stop a little inside the promise, which leaves room for the solver's tolerances.
TARGET_GAP = 8e-7


@dataclass(eq=False)
class Contest:
    """Engines only propose. A design counts once `accepts`, which knows no solver, passes it."""

    problem: AuxiliaryProblem
    accepts: Callable[[Ints], bool]
    watch: Watch
    gap: float = TARGET_GAP
    # If set, the only question is whether some design reaches this value.
    enough: float | None = None
    on_progress: Callable[["Contest"], None] = lambda _: None

    best: Ints | None = None
    value: float = 0.0
    nodes: int = 0
    # Whether any design keeps the constraints, estimable or not; None if no engine has said.
    has_design: bool | None = None
    _bounds: list[float] = field(default_factory=list)

    def offer(self, counts: Ints) -> bool:
        """Keep a design if it is better and acceptable; say whether it was kept."""
        value = self.problem.primary_value(counts)
        if value <= self.value * (1 + 1e-12) or not self.accepts(counts):
            return False
        if self.best is None:
            self.bound_from(counts)
        self.best, self.value = counts.copy(), value
        self.on_progress(self)
        return True

    def bound_from(self, counts: Ints | Floats) -> None:
        """No patient adds more than the steepest point of a tangent plane at any design."""
        problem, size = self.problem, self.problem.restrictions.size[1]
        planes = (
            problem.objective.plane(counts @ problem.entries, size * floor)
            for floor in (1e-2, 1e-6)
        )
        steepest = min(float(np.max(problem.entries @ plane)) for plane in planes)
        self.prove(size * steepest * (1 + 1e-9))

    def abandon(self) -> None:
        """End all work on it at its next look at the clock."""
        self.watch = replace(self.watch, deadline=-math.inf)

    def prove(self, bound: float) -> None:
        """Record that no design's value is above `bound`."""
        self._bounds = sorted([*self._bounds, bound])
        del self._bounds[1:-1]

    @property
    def bound(self) -> float:
        # A bound that a known design beats is void, and the next best stands in for it.
        standing = [bound for bound in self._bounds if bound >= self.value * (1 - 1e-7)]
        return max(self.value, min(standing, default=math.inf))

    @property
    def cutoff(self) -> float:
        """Designs of at most this value are of no further interest."""
        return max(self.value * (1 + self.gap), (self.enough or 0) * (1 - 1e-7))

    @property
    def has_enough(self) -> bool:
        return self.enough is not None and self.value >= self.enough

    @property
    def is_over(self) -> bool:
        return self.has_enough or self.bound <= self.cutoff * (1 + 1e-10) or self.watch.expired
