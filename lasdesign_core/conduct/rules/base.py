"""What every rule provides, for many trials at once."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.basics.watch import Watch
from lasdesign_core.conduct.ladder import Ladder

# In place of a rung: the trial stops with no dose, or it ends and the rule chooses.
STOPS, ENDS = -1, -2


class Cohorts(NamedTuple):
    rung: Ints
    patients: Ints


class Rule(ABC):
    """States are patients by (trial, rung, state)."""

    name: ClassVar[str]
    title: ClassVar[str]
    is_comparator: ClassVar[bool] = True
    ignores_size: ClassVar[bool] = False

    def __init__(self, ladder: Ladder, watch: Watch) -> None:
        self.ladder, self.watch = ladder, watch

    @classmethod
    def unsupported(cls, ladder: Ladder) -> str | None:
        """Why the rule cannot run this trial, if it cannot."""
        return None

    @abstractmethod
    def next_cohorts(self, states: Ints, last: Ints, luck: Floats) -> Cohorts:
        """`last` is the rung of the cohort before, or −1; `luck` is a uniform number, for ties."""

    @abstractmethod
    def choose(self, states: Ints) -> Ints:
        """The rung chosen in each trial that has ended, or −1 for none."""


class StepRule(Rule):
    """A rule that looks at the steps alone, and moves from the one that it is at."""

    @abstractmethod
    def next_steps(self, states: Ints, at: Ints, luck: Floats) -> Ints:
        """With states by step, and steps counted from 0; or STOPS or ENDS."""

    @abstractmethod
    def chosen_steps(self, states: Ints) -> Ints:
        """Like `choose`, by step."""

    def cohort_sizes(self, treated: Ints) -> Ints:
        return np.minimum(self.ladder.cohort, self.ladder.trial.size[1] - treated)

    def next_cohorts(self, states: Ints, last: Ints, luck: Floats) -> Cohorts:
        steps, patients = self.ladder.steps, self.cohort_sizes(np.einsum("trs->t", states))
        if last[0] < 0:
            return Cohorts(np.full(len(last), self.ladder.start), patients)
        found = self.next_steps(states[:, steps], steps.searchsorted(last), luck)
        return Cohorts(
            np.where((patients > 0) | (found == STOPS), self._as_rungs(found), ENDS), patients
        )

    def choose(self, states: Ints) -> Ints:
        return self._as_rungs(self.chosen_steps(states[:, self.ladder.steps]))

    def _as_rungs(self, steps: Ints) -> Ints:
        return np.where(steps < 0, steps, self.ladder.steps[steps.clip(min=0)])
