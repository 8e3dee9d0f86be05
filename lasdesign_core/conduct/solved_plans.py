"""One trial's remaining patients by the solver: with groups, or with too many plans to list."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lasdesign_core.analysis.observations import PENDING, with_expected
from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.basics.watch import Watch
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.conduct.outlook import Outlook, Plans, chances_under, limits_of, places_left
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.optimisation.engines.feasibility import find_design
from lasdesign_core.planning.result import counts_of
from lasdesign_core.planning.solve import Options, solve_design
from lasdesign_core.scenario.arrays import build_problem, build_restrictions, checker
from lasdesign_core.scenario.constraints.base import Constraint
from lasdesign_core.scenario.constraints.expected import ExpectedSuccesses
from lasdesign_core.scenario.constraints.within_guard import WithinGuard
from lasdesign_core.scenario.criteria.parameters import DOptimality
from lasdesign_core.scenario.models.base import SUCCESS, TOXICITY
from lasdesign_core.scenario.scenario import Scenario
from lasdesign_core.scenario.trial import History

# Positions that no constraint of the user's has.
_GUARD, _SUCCESSES = 0, -1


def under_way(ladder: Ladder, states: Ints, theta: Floats | None) -> tuple[Scenario, bool]:
    """The scenario with these patients fixed, under the refit, and whether D had to replace its
    aim.
    """
    scenario, lost_aim = ladder.scenario, False
    if theta is not None:
        model = ladder.trial.nominal.model
        model = model.model_copy(update=model.keys_for(theta))
        scenario = scenario.refitted(model, scenario.document.criterion)
        try:
            _ = scenario.aims
        except InputError:
            scenario, lost_aim = scenario.refitted(model, DOptimality()), True
    chances = chances_under(ladder, None if theta is None else theta[None])
    outcomes = with_expected(states, {name: chance[0] for name, chance in chances.items()})
    whole = {name: ladder.on_all_doses(counts) for name, counts in outcomes.items()}
    history = History(ladder.on_all_doses(states.sum(axis=-1)), whole)
    return scenario.varied(trial=replace(scenario.trial, history=history)), lost_aim


class _Variant:
    """The problem with the short cohort, if there is one, already at one dose."""

    def __init__(self, ladder: Ladder, outlook: Outlook, cohort: int, short: Ints) -> None:
        states = outlook.states[0].copy()
        numbers, _ = places_left(ladder, int(states.sum()), cohort)
        states[..., PENDING] += short
        theta = None if outlook.thetas is None else outlook.thetas[0]
        scenario, self.lost_aim = under_way(ladder, states, theta)
        usable, opening = outlook.usable[0], ladder.rungs == outlook.opening[0][:, None]
        masks = {
            "usable": usable,
            "climb": usable & (ladder.rungs > outlook.base[0][:, None]),
            "required": opening & (opening.sum() <= numbers[-1]),
        }
        lists = {key: [ladder.places[row] for row in mask] for key, mask in masks.items()}
        guard = WithinGuard.parse({"cohort": cohort} | lists)
        least, most = (int(states.sum()) + cohort * numbers[end] for end in (0, -1))
        trial = replace(scenario.trial, size=(least, most))
        self.short, self.scenario = short, scenario.varied(constraints={_GUARD: guard}, trial=trial)
        self._short_by_dose = ladder.on_all_doses(short)
        self._problem = AuxiliaryProblem.of(build_problem(self.scenario))

    def with_rule(self, position: int, rule: Constraint) -> Scenario:
        return self.scenario.varied(constraints=self.scenario.constraints | {position: rule})

    def is_no_loophole(self, rule: Constraint, design: Ints) -> bool:
        """A rule may excuse treated patients, as spacing does, but not the short cohort."""
        trial = self.scenario.trial
        before = History(trial.treated - self._short_by_dose, {})
        return rule.needs is not None or rule.holds(
            replace(trial, history=before), design.reshape(trial.shape)
        )

    def requiring(self, group: int, place: int) -> Constraint:
        guard = self.scenario.constraints[_GUARD]
        required = guard.to_dict()["required"]
        required[group].append(place)
        return guard.changed(required=required)

    def any_design(
        self, scenario: Scenario, watch: Watch, most_of: Floats | None = None
    ) -> Ints | None:
        problem = replace(self._problem, restrictions=build_restrictions(scenario))
        return find_design(problem, checker(scenario), watch, estimable=False, most_of=most_of)

    def most_successes(self, watch: Watch) -> float:
        """The most that the whole trial can be expected to have."""
        trial = self.scenario.trial
        rates = trial.rate(SUCCESS, trial.nominal)
        best = self.any_design(self.scenario, watch, rates.ravel())
        assert best is not None
        return float(trial.total(SUCCESS, best.reshape(trial.shape), rates))


def solved_plan(
    ladder: Ladder, outlook: Outlook, cohort: int, watch: Watch, can_lower: bool = True
) -> Plans:
    """For an outlook with one trial."""
    plans = Plans.empty(outlook)
    variants = [
        _Variant(ladder, outlook, cohort, short)
        for short in _short_cohorts(ladder, outlook, cohort)
    ]
    for position, rule in limits_of(ladder).items():
        kept = _that_keep(variants, position, [rule] * len(variants), watch)
        if not kept and can_lower and rule.needs == TOXICITY:
            return solved_plan(ladder, outlook.at_the_lowest(ladder), cohort, watch, False)
        plans.gives_way[0, position], variants = not kept, kept or variants
    for group in np.flatnonzero(outlook.held[0] >= 0).tolist():
        guards = [each.requiring(group, ladder.places[outlook.held[0, group]]) for each in variants]
        variants = _that_keep(variants, _GUARD, guards, watch) or variants
    if outlook.thetas is not None and ladder.has_efficacy:
        variants = _keeping_successes(ladder, outlook, variants, watch)
    results = [
        solve_design(each.scenario, Options(explain=False), watch.silent()) for each in variants
    ]
    result, best = max(zip(results, variants, strict=True), key=lambda pair: pair[0].value or 0)
    trial = best.scenario.trial
    design = (
        counts_of(trial, result.allocation)
        if result.allocation
        else best.any_design(best.scenario, Watch(cancelled=watch.cancelled))
    )
    assert design is not None
    plans.cohorts[0] = (design.reshape(trial.shape) - trial.treated)[:, ladder.places]
    plans.short[0], plans.lost_aim[0] = best.short, best.lost_aim
    if all(each.bound or each.status == "inestimable" for each in results):
        plans.bound[0] = max(each.bound or 0 for each in results)
    return plans


def _that_keep(
    variants: list[_Variant], position: int, rules: Sequence[Constraint], watch: Watch
) -> list[_Variant]:
    """Those that still have a design with their rule, which from now on is theirs."""
    kept = []
    for variant, rule in zip(variants, rules, strict=True):
        design = variant.any_design(held := variant.with_rule(position, rule), watch)
        if design is not None and (position == _GUARD or variant.is_no_loophole(rule, design)):
            variant.scenario = held
            kept.append(variant)
    return kept


def _short_cohorts(ladder: Ladder, outlook: Outlook, cohort: int) -> list[Ints]:
    """Each place that a short last cohort may take, as patients by (group, rung)."""
    numbers, rest = places_left(ladder, int(outlook.states.sum()), cohort)
    places = outlook.usable[0] & (ladder.rungs <= ladder.step_above(outlook.base[0])[:, None])
    if not numbers[-1]:
        opening = outlook.opening[0][:, None]
        places &= (opening < 0) | (ladder.rungs == opening)
    points = np.flatnonzero(places).tolist() if rest else [0]
    return [
        rest * np.eye(1, places.size, point, dtype=np.int64).reshape(places.shape)
        for point in points
    ]


def _keeping_successes(
    ladder: Ladder, outlook: Outlook, variants: list[_Variant], watch: Watch
) -> list[_Variant]:
    chances = {name: chance[0] for name, chance in chances_under(ladder, outlook.thetas).items()}
    so_far = float(with_expected(outlook.states[0], chances)[SUCCESS].sum())
    most = [variant.most_successes(watch) for variant in variants]
    least = so_far + (1 - ladder.conduct.success_loss) * (max(most) - so_far)
    rule = ExpectedSuccesses.parse({"min": max(0.0, least)})
    kept = [variant for variant, own in zip(variants, most, strict=True) if own >= least - 1e-10]
    for variant in kept:
        variant.scenario = variant.with_rule(_SUCCESSES, rule)
    return kept
