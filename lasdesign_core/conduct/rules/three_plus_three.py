"""The 3+3 design, which ignores the trial's size and its target."""

import numpy as np

from lasdesign_core.analysis.observations import evaluated, toxicities
from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.conduct.ladder import at_rung, highest_of
from lasdesign_core.conduct.rules.base import ENDS, STOPS, StepRule


class ThreePlusThree(StepRule):
    """Two toxicities close a dose. The one chosen has six patients with at most one toxicity."""

    name = title = "3+3"
    ignores_size = True

    def cohort_sizes(self, treated: Ints) -> Ints:
        return np.full(len(treated), 3)

    def next_steps(self, states: Ints, at: Ints, luck: Floats) -> Ints:
        patients, highest = evaluated(states), self.chosen_steps(states)
        has_passed = (at_rung(toxicities(states), at) == 0) | (at_rung(patients, at) == 6)
        step = np.minimum(at + has_passed, highest)
        return np.select([highest < 0, at_rung(patients, step) == 6], [STOPS, ENDS], step)

    def chosen_steps(self, states: Ints) -> Ints:
        return highest_of(~np.logical_or.accumulate(toxicities(states) >= 2, axis=1))
