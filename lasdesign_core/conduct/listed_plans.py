"""The remaining patients' design for many trials at once, by listing the allocations.

This is the problem that `solved_plans` gives to the solver, for trials without groups.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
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
_MOST_NUMBERS = 5_000_000
_WORK_AT_ONCE = 1_000_000
_TIE = 1e-9


@lru_cache(maxsize=256)
def _shares(cohorts: range, points: int) -> Ints:
    """Every way to share so many cohorts between the points, those with low points first."""
    rules = RestrictionBuilder((cohorts[0], cohorts[-1]), np.zeros((1, points), dtype=np.int64))
    blocks = Allocations(rules.build(), _MOST_WORK).blocks(_MOST_WORK)
    return next(blocks)[::-1].astype(np.min_scalar_type(cohorts[-1]))


@dataclass(frozen=True, eq=False)
class _Listing:
    """Plans as new `patients` on some points. Plan n has the short cohort n mod their number."""

    points: Ints
    patients: Floats
    numbers: Ints
    short: Floats

    def only(self, rows: Ints) -> "_Listing":
        return replace(self, patients=self.patients[rows], numbers=self.numbers[rows])

    def split(self, rows: Ints) -> tuple[Floats, Floats]:
        """Into whole cohorts, and the short one."""
        short = self.short[self.numbers[rows] % len(self.short)]
        return self.patients[rows] - short, short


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
        unlisted = np.zeros(len(treated), dtype=bool)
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
            at_once = max(1, _WORK_AT_ONCE // (merit.work * len(listed.patients)))
            for start in range(0, len(alike), at_once):
                rows = alike[start : start + at_once]
                own = {name: chance[rows] for name, chance in chances.items()}
                left, admitted = self._within_limits(listed, outlook, rows, own, plans.gives_way)
                values = merit.logs(rows, points, treated[rows], left.patients)
                values = np.where(admitted, values, -np.inf)
                best = values.max(axis=1)
                chosen = left.numbers[(values >= best[:, None] - _TIE).argmax(axis=1)]
                cohorts, short = listed.split(chosen)
                plans.cohorts[rows[:, None], 0, points] = cohorts
                plans.short[rows[:, None], 0, points] = short
                plans.bound[rows] = merit.bound(best)
        on_toxicity = [at for at, rule in self._limits.items() if rule.needs == TOXICITY]
        must_lower = np.asarray(plans.gives_way[:, on_toxicity].any(axis=1))
        if can_lower and must_lower.any():
            rows = np.flatnonzero(must_lower)
            lowered, unlisted[rows] = self.plan(
                outlook.of_trials(rows).at_the_lowest(self._ladder), False
            )
            plans.take(rows, lowered)
        return plans, unlisted

    def _within_limits(
        self,
        left: _Listing,
        outlook: Outlook,
        rows: Ints,
        chances: dict[str, Floats],
        gives_way: Bools,
    ) -> tuple[_Listing, Bools]:
        """The plans that some of these trials may follow, and which trial may follow which."""
        admitted = np.ones((len(rows), len(left.numbers)), dtype=bool)

        def narrow(keeps: Bools) -> Bools:
            """Says for which trials nothing would be left, and leaves those as they were."""
            nonlocal left, admitted
            kept = admitted & keeps
            fails = np.asarray(~kept.any(axis=1))
            admitted = np.where(fails[:, None], admitted, kept)
            if 2 * len(alive := np.flatnonzero(admitted.any(axis=0))) < len(left.numbers):
                left, admitted = left.only(alive), admitted[:, alive]
            return fails

        for position, rule in self._limits.items():
            gives_way[rows, position] = narrow(
                self._keeps(rule, outlook, rows, chances, left.points, left.patients)
            )
        if (at_held := outlook.held[rows] == left.points).any():
            narrow(at_held @ left.patients.T >= self._cohort)
        if outlook.thetas is not None and SUCCESS in chances:
            successes = chances[SUCCESS][:, left.points] @ left.patients.T * admitted
            least = (1 - self._ladder.conduct.success_loss) * successes.max(axis=1)
            narrow(successes >= least[:, None] - _TIE)
        return left, admitted

    def _additions(self, outlook: Outlook, trial: int, points: Ints, work: int) -> _Listing | None:
        """Every plan on these points, unless there are too many."""
        numbers, rest = places_left(self._ladder, int(outlook.states[trial].sum()), self._cohort)
        count = comb(numbers[-1] + len(points), len(points)) - comb(
            numbers[0] - 1 + len(points), len(points)
        )
        # With a short cohort the solver has a problem for each dose too, so that does not count.
        if count * work > _MOST_WORK or count * len(points) ** (1 + bool(rest)) > _MOST_NUMBERS:
            return None
        shares = _shares(numbers, len(points))
        climbs = np.flatnonzero(points > outlook.base[trial, 0])
        used = shares[:, climbs] > 0
        kept = (used[:, :-1] >= used[:, 1:]).all(axis=1)
        opening = points == outlook.opening[trial, 0]
        if numbers[-1]:
            kept &= shares[:, opening].all(axis=1)
        # The short cohort comes last, at a dose that is in reach now.
        places = np.delete(np.arange(len(points)), climbs[1:])
        if not numbers[-1] and opening.any():
            places = np.flatnonzero(opening)
        short = rest * np.eye(len(points))[places if rest else [0]]
        patients = (float(self._cohort) * shares[kept][:, None] + short).reshape(-1, len(points))
        return _Listing(points, patients, np.arange(len(patients)), short)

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
        designs = np.repeat(treated[:, None], len(additions), axis=1)
        designs[points] += additions.T.astype(np.int64)
        return builder.build().on_points(ladder.places).admitted(designs.T)
