"""The remaining patients' design for many trials at once, by listing the allocations.

This is the problem that `solved_plans` gives to the solver, for trials without groups.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from math import comb

import numpy as np

from lasdesign_core.analysis.observations import with_expected
from lasdesign_core.basics.quantities import Bools, Floats, Ints, distinct_rows, slack
from lasdesign_core.basics.watch import Watch
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.conduct.merits import AssumedMerit, Merit, RefittedMerit
from lasdesign_core.conduct.outlook import Outlook, Plans, chances_under, limits_of, places_left
from lasdesign_core.optimisation.allocations import Allocations
from lasdesign_core.optimisation.restrictions import RestrictionBuilder
from lasdesign_core.scenario.constraints.base import Constraint
from lasdesign_core.scenario.constraints.expected import ExpectedTotal
from lasdesign_core.scenario.models.base import SUCCESS, TOXICITY
from lasdesign_core.scenario.trial import COST, History

# With more allocations than this, times the work for each, the solver is quicker.
_MOST_WORK = 5_000_000
_WORK_AT_ONCE = 1_000_000
_TIE = 1e-9


@lru_cache(maxsize=256)
def _shares(cohorts: range, points: int) -> Ints:
    """Every way to share so many cohorts between the points, those with low points first."""
    rules = RestrictionBuilder((cohorts[0], cohorts[-1]), np.zeros((1, points), dtype=np.int64))
    blocks = Allocations(rules.build(), _MOST_WORK).blocks(_MOST_WORK)
    return next(blocks)[::-1].astype(np.min_scalar_type(cohorts[-1]))


class ListedPlans:
    def __init__(
        self, ladder: Ladder, cohort: int, standardiser: Floats | None, watch: Watch
    ) -> None:
        """With a `standardiser` the trials are planned under their refits."""
        self._ladder, self._cohort, self._watch = ladder, cohort, watch
        self._limits = limits_of(ladder)
        self._merit: Callable[[Floats | None], Merit]
        if standardiser is None:
            assumed = AssumedMerit(ladder, watch)
            self._merit = lambda _: assumed
        else:
            self._merit = partial(RefittedMerit, ladder, standardiser)

    @staticmethod
    def applies(ladder: Ladder) -> bool:
        rules = limits_of(ladder).values()
        known = all(rule.needs is None or isinstance(rule, ExpectedTotal) for rule in rules)
        return known and not ladder.trial.group_names

    def plan(self, outlook: Outlook, can_lower: bool = True) -> tuple[Plans, Bools]:
        """The plans, and which trials have too many allocations and are still without one."""
        plans, merit = Plans.empty(outlook), self._merit(outlook.thetas)
        plans.lost_aim[:] = merit.lost_aim
        treated = outlook.states[:, 0].sum(axis=-1)
        chances = {
            name: np.broadcast_to(chance[:, 0], treated.shape)
            for name, chance in chances_under(self._ladder, outlook.thetas).items()
        }
        unlisted, must_lower = np.zeros((2, len(treated)), dtype=bool)
        shape = [treated.sum(axis=1)[:, None], outlook.usable[:, 0], outlook.base, outlook.opening]
        first, kinds = distinct_rows(np.hstack(shape))
        for kind, example in enumerate(first.tolist()):
            self._watch.check()
            alike, points = (
                np.flatnonzero(kinds == kind),
                np.flatnonzero(outlook.usable[example, 0]),
            )
            listed = self._additions(outlook, example, points, merit.work)
            if listed is None:
                unlisted[alike] = True
                continue
            cohorts, short = listed
            additions = (cohorts + short).astype(float)
            at_once = max(1, _WORK_AT_ONCE // (merit.work * len(additions)))
            for start in range(0, len(alike), at_once):
                rows = alike[start : start + at_once]
                own = {name: chance[rows] for name, chance in chances.items()}
                admitted = np.ones((len(rows), len(additions)), dtype=bool)
                for position, rule in self._limits.items():
                    kept = admitted & self._keeps(rule, outlook, rows, own, points, additions)
                    fails = np.asarray(~kept.any(axis=1))
                    admitted = np.where(fails[:, None], admitted, kept)
                    plans.gives_way[rows, position] = fails
                    must_lower[rows] |= fails & (rule.needs == TOXICITY)
                kept = admitted & ((outlook.held[rows] == points) @ (cohorts > 0).T)
                admitted = np.where(kept.any(axis=1, keepdims=True), kept, admitted)
                if outlook.thetas is not None and SUCCESS in own:
                    successes = own[SUCCESS][:, points] @ additions.T * admitted
                    least = (1 - self._ladder.conduct.success_loss) * successes.max(axis=1)
                    admitted &= successes >= least[:, None] - _TIE
                values = np.where(
                    admitted, merit.logs(rows, points, treated[rows], additions), -np.inf
                )
                best = values.max(axis=1)
                chosen = (values >= best[:, None] - _TIE).argmax(axis=1)
                plans.cohorts[rows[:, None], 0, points] = cohorts[chosen]
                plans.short[rows[:, None], 0, points] = short[chosen]
                plans.bound[rows] = merit.bound(best)
        if can_lower and must_lower.any():
            rows = np.flatnonzero(must_lower)
            lowered, unlisted[rows] = self.plan(
                outlook.of_trials(rows).at_the_lowest(self._ladder), False
            )
            plans.take(rows, lowered)
        return plans, unlisted

    def _additions(
        self, outlook: Outlook, trial: int, points: Ints, work: int
    ) -> tuple[Ints, Ints] | None:
        """Every plan's whole cohorts and short cohort, as patients on these points."""
        numbers, rest = places_left(self._ladder, int(outlook.states[trial].sum()), self._cohort)
        count = comb(numbers[-1] + len(points), len(points)) - comb(
            numbers[0] - 1 + len(points), len(points)
        )
        if count * (len(points) if rest else 1) * work > _MOST_WORK:
            return None
        shares = _shares(numbers, len(points))
        climbs = np.flatnonzero(points > outlook.base[trial, 0])
        used = shares[:, climbs] > 0
        kept = (used[:, :-1] >= used[:, 1:]).all(axis=1)
        opening = points == outlook.opening[trial, 0]
        if numbers[-1]:
            kept &= shares[:, opening].all(axis=1)
        cohorts = shares[kept].astype(np.int64) * self._cohort
        if not rest:
            return cohorts, np.zeros_like(cohorts)
        # The short cohort comes last, at a dose that is in reach now.
        places = np.delete(np.arange(len(points)), climbs[1:])
        if not numbers[-1] and opening.any():
            places = np.flatnonzero(opening)
        short = rest * np.eye(len(points), dtype=np.int64)[places]
        return np.repeat(cohorts, len(short), axis=0), np.tile(short, (len(cohorts), 1))

    def _keeps(
        self,
        rule: Constraint,
        outlook: Outlook,
        rows: Ints,
        chances: dict[str, Floats],
        points: Ints,
        additions: Floats,
    ) -> Bools:
        states = outlook.states[rows, 0]
        if not isinstance(rule, ExpectedTotal):
            first, same = distinct_rows(treated := states.sum(axis=-1))
            return np.array([self._admits(rule, treated[row], points, additions) for row in first])[
                same
            ]
        lower, upper = rule.sides
        kept = np.ones((len(rows), len(additions)), dtype=bool)
        for totals in self._totals(
            rule.needs, states, chances, outlook.thetas is None, points, additions
        ):
            kept &= True if lower is None else totals >= lower - slack(lower)
            kept &= True if upper is None else totals <= upper + slack(upper)
        return kept

    def _totals(
        self,
        quantity: str,
        states: Ints,
        chances: dict[str, Floats],
        is_assumed: bool,
        points: Ints,
        additions: Floats,
    ) -> Iterator[Floats]:
        """Each plan's total for the whole trial, under each of the rates that bind."""
        ladder, trial, treated = self._ladder, self._ladder.trial, states.sum(axis=-1)

        def amounts(patients: Floats | Ints, outcomes: dict[str, Floats]) -> Floats:
            whole = {name: ladder.on_all_doses(counts) for name, counts in outcomes.items()}
            return trial.amounts(quantity, ladder.on_all_doses(patients), whole)[..., ladder.places]

        fixed = amounts(treated, with_expected(states, chances)).sum(axis=1, keepdims=True)
        if quantity == COST:
            setup = trial.setup_costs[ladder.places]
            new_setups = (setup * (treated == 0))[:, points] @ (additions > 0).T
            fixed = fixed + ((treated > 0) @ setup)[:, None] + new_setups
        variants = (
            trial.binding_rates(quantity)[..., ladder.places]
            if is_assumed
            else amounts(np.ones(treated.shape), chances)[None]
        )
        return (fixed + rates[:, points] @ additions.T for rates in variants)

    def _admits(self, rule: Constraint, treated: Ints, points: Ints, additions: Floats) -> Bools:
        """For a constraint that reads no outcome."""
        ladder = self._ladder
        fixed = ladder.on_all_doses(treated)[None]
        builder = RestrictionBuilder((0, ladder.trial.size[1]), fixed)
        rule.restrict(replace(ladder.trial, history=History(fixed, {})), builder)
        rules, kept = builder.build(), []
        for part in np.array_split(additions, 1 + additions.shape[0] * fixed.size // _WORK_AT_ONCE):
            designs = np.repeat(fixed, len(part), axis=0)
            designs[:, ladder.places[points]] += part.astype(np.int64)
            kept.append(rules.admitted(designs))
        return np.concatenate(kept)
