"""Our rules: before each cohort, the best design for the remaining patients under the guard.

Real trials and simulated ones both get their decisions here, as arrays with a row for each trial.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lasdesign_core.analysis.observations import PENDING, categorical_model
from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.basics.watch import Watch
from lasdesign_core.conduct.choice import chosen_rungs
from lasdesign_core.conduct.guard import Guard, futile
from lasdesign_core.conduct.ladder import Ladder, at_rung
from lasdesign_core.conduct.listed_plans import ListedPlans
from lasdesign_core.conduct.outlook import Outlook, Plans, outlook_for
from lasdesign_core.conduct.refit import Refit
from lasdesign_core.conduct.solved_plans import solved_plan

TREAT, WAIT, STOP, FINISHED = range(4)


def can_adapt(ladder: Ladder) -> bool:
    return bool(categorical_model(ladder.trial).separate_links)


@dataclass(frozen=True, eq=False)
class Advice:
    """`group`, `rung` and `patients` are the next cohort's, where the decision is to treat."""

    decision: Ints
    group: Ints
    rung: Ints
    patients: Ints
    guard: Guard
    worthwhile: Bools
    # For the trials that got as far as a plan, in their order.
    outlook: Outlook | None = None
    plans: Plans | None = None


class Adviser:
    def __init__(
        self, ladder: Ladder, adapts: bool, watch: Watch, cohort: int | None = None
    ) -> None:
        """`cohort` is for planning in cohorts of another size; the guard keeps the trial's own."""
        self.ladder, self.adapts = ladder, adapts and can_adapt(ladder)
        self._watch, self._cohort = watch, cohort or ladder.cohort

    @cached_property
    def refit(self) -> Refit:
        self.ladder.scenario.check_doses()
        return Refit(self.ladder)

    @cached_property
    def _listed(self) -> ListedPlans | None:
        if not ListedPlans.applies(self.ladder):
            return None
        standardiser = self.refit.standardiser if self.adapts else None
        return ListedPlans(self.ladder, self._cohort, standardiser, self._watch)

    def _guarded(self, states: Ints) -> tuple[Guard, Bools]:
        guard = Guard.of_groups(self.ladder, states)
        return guard, guard.allowed & ~futile(self.ladder, states)

    def advise(self, states: Ints) -> Advice:
        """For patients by (trial, group, rung, state)."""
        ladder, (guard, worthwhile) = self.ladder, self._guarded(states)
        is_full = states.sum(axis=(1, 2, 3)) >= ladder.trial.size[1]
        ending = np.where(states[..., PENDING].any(axis=(1, 2)), WAIT, FINISHED)
        is_open, waits = worthwhile.any(axis=-1), guard.awaited >= 0
        # Outcomes still awaited may yet show efficacy, but they reopen no dose.
        stops = ~(is_open | (waits & guard.allowed.any(axis=-1))).any(axis=1)
        decision = np.select(
            [is_full & (ending == FINISHED), stops, is_full | ~(is_open & ~waits).any(axis=1)],
            [FINISHED, STOP, WAIT],
            TREAT,
        )
        group, rung, patients = np.zeros((3, len(states)), dtype=np.int64)
        rows = np.flatnonzero(decision == TREAT)
        if not len(rows):
            return Advice(decision, group, rung, patients, guard, worthwhile)
        refit = self.refit
        thetas: Floats | None = refit.thetas(states[rows]) if self.adapts else None
        outlook = outlook_for(ladder, states[rows], guard.of_trials(rows), worthwhile[rows], thetas)
        plans = self._plan(outlook)
        has_cohorts = np.asarray(plans.cohorts.any(axis=(1, 2)))
        coming = np.where(has_cohorts[:, None, None], plans.cohorts, plans.short)
        ready, treated = coming.any(axis=-1) & ~waits[rows], outlook.states.sum(axis=-1)
        # The group that is furthest behind its plan goes next.
        done = treated.sum(axis=-1) / np.maximum(1, (treated + coming).sum(axis=-1))
        group[rows] = np.where(ready, done, np.inf).argmin(axis=1)
        rung[rows] = at_rung(self._rungs(outlook, coming), group[rows])
        patients[rows] = np.where(has_cohorts, self._cohort, plans.short.sum(axis=(1, 2)))
        decision[rows] = np.select(
            [ready.any(axis=1), coming.any(axis=(1, 2))], [TREAT, WAIT], ending[rows]
        )
        is_allowed = (worthwhile | ladder.is_placebo)[np.arange(len(states)), group, rung]
        if not is_allowed[decision == TREAT].all():
            raise RuntimeError("a plan broke the guard, so no advice is given")
        return Advice(decision, group, rung, patients, guard, worthwhile, outlook, plans)

    def _plan(self, outlook: Outlook) -> Plans:
        plans, unlisted = Plans.empty(outlook), np.ones(len(outlook.states), dtype=bool)
        if self._listed is not None:
            plans, unlisted = self._listed.plan(outlook)
        for row in np.flatnonzero(unlisted)[:, None]:
            plans.take(
                row, solved_plan(self.ladder, outlook.of_trials(row), self._cohort, self._watch)
            )
        return plans

    def _rungs(self, outlook: Outlook, coming: Ints) -> Ints:
        """Which dose of its plan each group gets next."""
        ladder, active = self.ladder, coming * self.ladder.is_step
        climbs = (active * (ladder.rungs > outlook.base[..., None])).any(axis=-1)
        own = active.argmax(axis=-1) if self.adapts else (active > 0).argmax(axis=-1)
        rungs = np.where(climbs, ladder.step_above(outlook.base), own)
        # Only more patients at the dose that holds the trial can open the way up.
        rungs = np.where(at_rung(active, outlook.held) > 0, outlook.held, rungs)
        if ladder.is_placebo[0]:
            # Placebo cohorts are spread evenly between the others.
            had = outlook.states.sum(axis=-1)
            share = (had + coming)[..., 0] / np.maximum(1, (had + coming).sum(axis=-1))
            is_due = had[..., 0] + self._cohort / 2 <= share * (had.sum(axis=-1) + self._cohort)
            rungs = np.where((is_due & (coming[..., 0] > 0)) | ~active.any(axis=-1), 0, rungs)
        # A first cohort that a limit on toxicity has sent to the lowest step stays there.
        opening = np.where(
            at_rung(active, outlook.opening) > 0,
            outlook.opening,
            np.minimum(rungs, outlook.opening),
        )
        return np.where(outlook.opening >= 0, opening, rungs)

    def choose(self, states: Ints) -> Ints:
        """The rung chosen at the end, by (trial, group), or −1 for none."""
        return chosen_rungs(self.ladder, self.refit, states, self._guarded(states)[1])
