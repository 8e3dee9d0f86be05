"""The way from a scenario to the arrays that the optimisation works on."""

from collections.abc import Callable

from lasdesign_core.basics.quantities import Ints
from lasdesign_core.optimisation.problem import Problem, assemble
from lasdesign_core.optimisation.restrictions import RestrictionBuilder, Restrictions
from lasdesign_core.scenario.scenario import Scenario


def build_restrictions(scenario: Scenario) -> Restrictions:
    trial = scenario.trial
    builder = RestrictionBuilder(trial.size, trial.treated)
    builder.close(~trial.on_grid)
    for constraint in scenario.constraints.values():
        constraint.restrict(trial, builder)
    return builder.build()


def build_problem(scenario: Scenario, by_set: bool = False) -> Problem:
    """The sets' average, or `by_set` a row for each, which `relative_to` makes a worst case."""
    trial = scenario.trial
    by_group = (population.regressors(trial.doses) for population in trial.sets)
    by_point = (regressors.reshape(-1, *regressors.shape[2:]) for regressors in by_group)
    sets = zip(by_point, scenario.aims, strict=True)
    return assemble(sets, build_restrictions(scenario), trial.set_weights, by_set)


def checker(scenario: Scenario) -> Callable[[Ints], bool]:
    """The test that every reported design passes. It reads the constraints, not their rows."""
    trial = scenario.trial

    def accepts(flat: Ints) -> bool:
        counts = flat.reshape(trial.shape)
        new = counts - trial.treated
        return bool(
            trial.size[0] <= counts.sum() <= trial.size[1]
            and new.min() >= 0
            and not new[:, ~trial.on_grid].any()
            and not scenario.broken_by(counts)
        )

    return accepts
