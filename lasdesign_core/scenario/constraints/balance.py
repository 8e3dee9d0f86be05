"""Patient groups of nearly equal size."""

from itertools import combinations
from typing import Any

import numpy as np

from lasdesign_core.basics.errors import InputError, unknown
from lasdesign_core.basics.quantities import Ints, counted, listed
from lasdesign_core.optimisation.restrictions import RestrictionBuilder
from lasdesign_core.scenario.constraints.base import Constraint, Limit
from lasdesign_core.scenario.schema import Count, ListOf, Text, check_distinct
from lasdesign_core.scenario.trial import Trial


class Balance(Constraint):
    kind: str = "balance"
    max: Count
    groups: ListOf[Text] | None = None

    title = "Balance between groups"

    @classmethod
    def suggestion(cls, trial: Trial) -> dict[str, Any]:
        return {"max": 1}

    @classmethod
    def unsupported(cls, trial: Trial) -> str | None:
        return "needs at least two patient groups" if len(trial.group_names) < 2 else None

    def check(self, trial: Trial) -> None:
        super().check(trial)
        if self.group is not None:
            raise InputError("balance is between groups; list them under groups", "group")
        check_distinct(self.groups or (), "groups")
        for name in self.groups or ():
            if name not in trial.group_names:
                raise InputError(unknown("group", name, trial.group_names), "groups")
        if self.groups is not None and len(self.groups) < 2:
            raise InputError("needs at least two groups", "groups")

    def _compared(self, trial: Trial) -> list[int]:
        return [trial.group_index(name) or 0 for name in self.groups or trial.group_names]

    def restrict(self, trial: Trial, builder: RestrictionBuilder) -> None:
        member = np.eye(trial.shape[0])[:, :, None]
        for one, other in combinations(self._compared(trial), 2):
            builder.add_row(
                per_patient=member[one] - member[other], lower=-self.max, upper=self.max
            )

    def holds(self, trial: Trial, counts: Ints) -> bool:
        return bool(np.ptp(counts.sum(axis=1)[self._compared(trial)]) <= self.max)

    def phrase(self, trial: Trial) -> str:
        who = listed(self.groups or trial.group_names)
        if not self.max:
            return f"equal numbers of patients among {who}"
        return f"a difference of at most {counted(self.max, 'patient')} between {who}"

    def allowance(self, trial: Trial, key: str) -> str:
        return f"a difference of {counted(self.max, 'patient')} between groups"

    def usage(self, trial: Trial, counts: Ints) -> str:
        return " : ".join(str(total) for total in counts.sum(axis=1)[self._compared(trial)])

    def limits(self, trial: Trial) -> list[Limit]:
        return [Limit.count("max", "Difference at most", trial.size[1])]
