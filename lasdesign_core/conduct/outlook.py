"""The problem before a cohort: the curves to plan with, and the doses that a plan may use."""

from dataclasses import dataclass, fields, replace

import numpy as np

from lasdesign_core.analysis.observations import categorical_model, clinical_counts
from lasdesign_core.basics.quantities import Bools, Floats, Ints, slack
from lasdesign_core.conduct.guard import Guard
from lasdesign_core.conduct.ladder import Ladder, highest_of
from lasdesign_core.scenario.constraints.base import Constraint
from lasdesign_core.scenario.constraints.cohort import Cohort
from lasdesign_core.scenario.constraints.no_skipping import NoSkipping
from lasdesign_core.scenario.constraints.toxicity_cap import ToxicityCap
from lasdesign_core.scenario.models.base import TOXICITY


@dataclass(frozen=True, eq=False)
class Outlook:
    """Arrays run over (trial, group), and then over the rungs where that applies."""

    states: Ints
    # The refitted parameters, or None to plan with the assumed ones.
    thetas: Floats | None
    usable: Bools
    # A plan uses a step above this rung only if it has a cohort at each step between.
    base: Ints
    # The rung of the first cohort of a group that has had none, or else −1.
    opening: Ints
    # The rung at which the trial is held for want of patients, where the curves would go on; or −1.
    held: Ints
    # By the position of a constraint (from 1): a toxicity cap that no allowed dose keeps.
    gives_way: Bools

    def of_trials(self, rows: Ints | Bools) -> "Outlook":
        arrays = (getattr(self, field.name) for field in fields(self))
        return Outlook(*(None if array is None else array[rows] for array in arrays))  # type: ignore[arg-type]

    def at_the_lowest(self, ladder: Ladder) -> "Outlook":
        """For when a limit on toxicity gives way: placebo, and the lowest usable step alone."""
        steps = self.usable & ladder.is_step
        lowest = steps & (np.cumsum(steps, axis=-1) == 1)
        opening = np.where(self.opening >= 0, highest_of(lowest), -1)
        return replace(self, usable=lowest | (self.usable & ladder.is_placebo), opening=opening)


@dataclass(frozen=True, eq=False)
class Plans:
    """New patients by (trial, group, rung): in whole cohorts, and in a short last one."""

    cohorts: Ints
    short: Ints
    gives_way: Bools
    # Whether the aim's target does not exist under the refit, so that D took its place.
    lost_aim: Bools
    # No plan within the limits has a higher value; NaN if that is not known.
    bound: Floats

    @classmethod
    def empty(cls, outlook: Outlook) -> "Plans":
        trials = len(outlook.usable)
        cohorts, short = np.zeros((2, *outlook.usable.shape), dtype=np.int64)
        return cls(
            cohorts,
            short,
            outlook.gives_way.copy(),
            np.zeros(trials, dtype=bool),
            np.full(trials, np.nan),
        )

    def take(self, rows: Ints, others: "Plans") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(others, field.name)


def chances_under(ladder: Ladder, thetas: Floats | None) -> dict[str, Floats]:
    """Each clinical outcome's chance, by (trial or 1, group, rung)."""
    model, population = categorical_model(ladder.trial), ladder.trial.nominal
    shifts = population.group_thetas - model.theta
    by_group = (model.theta[None] if thetas is None else thetas)[:, None] + shifts
    return clinical_counts(model, model.probabilities(ladder.doses, by_group[:, :, None]))


def limits_of(ladder: Ladder) -> dict[int, Constraint]:
    """The constraints that a plan must still be held to, those on toxicity first.

    The guard has its own cohorts and skips no step, and a cap is already in the usable doses.
    """
    rules = ladder.scenario.constraints.items()
    kept = [item for item in rules if not isinstance(item[1], Cohort | NoSkipping | ToxicityCap)]
    return dict(sorted(kept, key=lambda item: item[1].needs != TOXICITY))


def places_left(ladder: Ladder, treated: int, cohort: int) -> tuple[range, int]:
    """The numbers of whole cohorts that a plan may have, and the size of a short one after them."""
    smallest, largest = (max(0, size - treated) for size in ladder.trial.size)
    whole = range(-(-smallest // cohort), largest // cohort + 1)
    return (
        (whole, 0) if whole else (range(largest // cohort, largest // cohort + 1), largest % cohort)
    )


def outlook_for(
    ladder: Ladder, states: Ints, guard: Guard, worthwhile: Bools, thetas: Floats | None
) -> Outlook:
    """`worthwhile` are the steps that the guard allows and that are not futile."""
    trial, rungs, highest = ladder.trial, ladder.rungs, guard.highest
    toxicity = chances_under(ladder, thetas)[TOXICITY]
    above = ladder.is_step & (rungs > highest[..., None]) & (highest > guard.top)[..., None]
    usable = worthwhile | (above & ~guard.barred & (toxicity <= trial.target_toxicity))
    has_had = (states.sum(axis=-1) * ~ladder.is_placebo) > 0
    tried = highest_of(~np.isnan(guard.rates) & (rungs <= highest[..., None]))
    # Doses up to the start need no climbing, but the way beyond it leads through it.
    base = np.maximum(tried, np.minimum(ladder.start, highest - (highest > guard.top)))
    next_up = ladder.rungs == ladder.step_above(highest)[..., None]
    is_promising = (next_up & ~guard.closed & (toxicity <= trial.target_toxicity)).any(axis=-1)
    is_held = (
        is_promising & (highest == guard.top) & (highest < ladder.steps[-1]) & (thetas is not None)
    )
    if thetas is None:
        toxicity = trial.binding_rates(TOXICITY).max(axis=0)[None][..., ladder.places]
    gives_way = np.zeros((len(states), len(ladder.scenario.document.constraints) + 1), dtype=bool)
    lowest = worthwhile & (np.cumsum(worthwhile, axis=-1) == 1)
    for position, rule in ladder.scenario.constraints.items():
        if isinstance(rule, ToxicityCap):
            members = np.array([[rule.group in (None, name)] for name in trial.group_keys])
            kept = usable & ~(members & (toxicity > rule.max + slack(rule.max)))
            lost = np.asarray(
                worthwhile.any(axis=-1) & ~_reachable(ladder, kept, base).any(axis=-1)
            )
            usable = np.where(lost[..., None], lowest, kept)
            gives_way[:, position] = lost.any(axis=-1)
    usable = _reachable(ladder, usable, base)
    opening = np.where(
        has_had.any(axis=-1), -1, highest_of(usable & guard.allowed & (rungs <= ladder.start))
    )
    placebo = ladder.is_placebo & trial.on_grid[ladder.places] & usable.any(axis=-1, keepdims=True)
    return Outlook(
        states, thetas, usable | placebo, base, opening, np.where(is_held, highest, -1), gives_way
    )


def _reachable(ladder: Ladder, usable: Bools, base: Ints) -> Bools:
    """Without the steps that lie beyond an unusable one on the way up."""
    gap = ladder.is_step & ~usable & (ladder.rungs > base[..., None])
    return usable & ~np.logical_or.accumulate(gap, axis=-1)
