"""Patients come in cohorts of one size."""

from typing import Any

import numpy as np

from lasdesign_core.basics.quantities import Ints, counted
from lasdesign_core.optimisation.restrictions import RestrictionBuilder
from lasdesign_core.scenario.constraints.base import Constraint, Limit
from lasdesign_core.scenario.schema import Patients
from lasdesign_core.scenario.trial import Trial


class Cohort(Constraint):
    kind: str = "cohort"
    size: Patients

    title = "Cohorts"

    @classmethod
    def suggestion(cls, trial: Trial) -> dict[str, Any]:
        return {"size": 3}

    def restrict(self, trial: Trial, builder: RestrictionBuilder) -> None:
        builder.in_multiples_of(self.size, trial.group_index(self.group))

    def holds(self, trial: Trial, counts: Ints) -> bool:
        return not np.any(self.in_scope(trial, counts - trial.treated) % self.size)

    def phrase(self, trial: Trial) -> str:
        return f"patients in {self.allowance(trial, 'size')}"

    def allowance(self, trial: Trial, key: str) -> str:
        return f"cohorts of {self.size}"

    def usage(self, trial: Trial, counts: Ints) -> str:
        return counted(
            int(self.in_scope(trial, counts - trial.treated).sum()) // self.size, "cohort"
        )

    def limits(self, trial: Trial) -> list[Limit]:
        return [Limit("size", "Cohort size", 1, 12, 1, False, 1, whole=True, monotone=False)]
