"""The Bayesian optimal interval design of Liu and Yuan (2015), which looks at toxicity alone."""

import numpy as np

from lasdesign_core.analysis.observations import evaluated, toxicities
from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.conduct.guard import Boundaries, closes, isotonic
from lasdesign_core.conduct.ladder import at_rung, highest_of
from lasdesign_core.conduct.rules.base import StepRule

_PRIOR = 0.05


class Boin(StepRule):
    name, title = "boin", "BOIN"

    def _open(self, states: Ints) -> Bools:
        closing = closes(self.ladder.trial.target_toxicity, toxicities(states), evaluated(states))
        return ~np.logical_or.accumulate(closing, axis=1)

    def next_steps(self, states: Ints, at: Ints, luck: Floats) -> Ints:
        bounds = Boundaries.around(self.ladder.trial.target_toxicity)
        rate = at_rung(toxicities(states), at) / at_rung(evaluated(states), at)
        step = (at + (rate <= bounds.escalate) - (rate > bounds.retreat)).clip(min=0)
        return np.minimum(step, highest_of(self._open(states)))

    def chosen_steps(self, states: Ints) -> Ints:
        patients, toxic = evaluated(states), toxicities(states) + _PRIOR
        total = patients + 2 * _PRIOR
        weights = (
            (self._open(states) & (patients > 0))
            * total**2
            * (total + 1)
            / (toxic * (total - toxic))
        )
        excess = isotonic(weights * toxic / total, weights) - self.ladder.trial.target_toxicity
        # Of ties, this takes the highest dose below the target and the lowest above it.
        distance = np.abs(excess + 1e-10 * np.arange(states.shape[1]))
        return np.where(weights.any(axis=1), np.nan_to_num(distance, nan=np.inf).argmin(axis=1), -1)
