"""Our rules as the simulation runs them. The guarded ones are the adviser of real trials."""

from typing import ClassVar

import numpy as np

from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import Floats, Ints, distinct_rows
from lasdesign_core.basics.watch import Watch
from lasdesign_core.conduct.adviser import STOP, TREAT, Adviser, can_adapt
from lasdesign_core.conduct.choice import chosen_rungs
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.conduct.refit import Refit
from lasdesign_core.conduct.rules.base import ENDS, STOPS, Cohorts, Rule
from lasdesign_core.planning.result import counts_of
from lasdesign_core.planning.solve import Options, solve_design
from lasdesign_core.scenario.constraints.no_skipping import NoSkipping
from lasdesign_core.scenario.constraints.within_guard import WithinGuard


class Guarded(Rule):
    name, title, is_comparator = "guarded", "Guarded", False
    adapts: ClassVar[bool] = False

    def __init__(self, ladder: Ladder, watch: Watch) -> None:
        super().__init__(ladder, watch)
        self._adviser = Adviser(ladder, self.adapts, watch)

    def next_cohorts(self, states: Ints, last: Ints, luck: Floats) -> Cohorts:
        first, same = distinct_rows(states)
        advice = self._adviser.advise(states[first, None])
        rungs = np.select(
            [advice.decision == TREAT, advice.decision == STOP], [advice.rung, STOPS], ENDS
        )
        return Cohorts(rungs[same], advice.patients[same])

    def choose(self, states: Ints) -> Ints:
        return self._adviser.choose(states[:, None])[:, 0]


class Adaptive(Guarded):
    name, title, adapts = "adaptive", "Adaptive", True

    @classmethod
    def unsupported(cls, ladder: Ladder) -> str | None:
        kind = ladder.trial.nominal.model.kind
        return None if can_adapt(ladder) else f"the {kind} model is not refitted; use guarded"


class Fixed(Rule):
    """The plan as it is, lowest dose first and with no guard. It shows what the guard buys."""

    name, title, is_comparator = "fixed", "Fixed plan", False

    def __init__(self, ladder: Ladder, watch: Watch) -> None:
        super().__init__(ladder, watch)
        scenario, none = ladder.scenario, list[list[int]]([[]])
        keys = {"cohort": 1, "usable": [ladder.places], "climb": none, "required": none}
        rules = dict(scenario.constraints)
        if len(ladder.places) < len(ladder.trial.doses):
            rules = {at: rule for at, rule in rules.items() if not isinstance(rule, NoSkipping)}
            rules[0] = WithinGuard.parse(keys)
        plan = solve_design(
            scenario.varied(constraints=rules), Options(explain=False), watch.silent()
        )
        watch.check()
        if not plan.allocation:
            raise InputError("the rule fixed has no plan to follow, as no design keeps the limits")
        self._plan = counts_of(ladder.trial, plan.allocation)[0, ladder.places]

    def next_cohorts(self, states: Ints, last: Ints, luck: Floats) -> Cohorts:
        to_come = self._plan - states.sum(axis=-1)
        rungs = (to_come > 0).argmax(axis=1)
        patients = np.minimum(to_come[np.arange(len(rungs)), rungs], self.ladder.cohort)
        return Cohorts(np.where(patients > 0, rungs, ENDS), patients)

    def choose(self, states: Ints) -> Ints:
        return chosen_rungs(self.ladder, Refit(self.ladder), states[:, None], self.ladder.is_step)[
            :, 0
        ]
