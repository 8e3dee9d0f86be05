"""Rules that protocols state directly: a toxicity cap, dose regions, cohorts and balance."""

from itertools import combinations
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from lasdesign_core.constraints.base import Constraint, Limit, point_noun, span
from lasdesign_core.errors import InputError
from lasdesign_core.models.base import TOXICITY
from lasdesign_core.quantities import Floats, Ints, counted, exact, plain, rounded, slack, within
from lasdesign_core.restrictions import RestrictionBuilder
from lasdesign_core.schema import (
    Count,
    ListOf,
    Number,
    Patients,
    Text,
    as_number,
    check_any,
    check_distinct,
    check_order,
)
from lasdesign_core.trial import Trial


class ToxicityCap(Constraint):
    kind: str = "toxicity-cap"
    max: Annotated[float, Field(ge=0, le=1), BeforeValidator(as_number)]

    title = "Toxicity cap"
    needs = TOXICITY

    @classmethod
    def suggestion(cls, trial: Trial) -> dict[str, Any]:
        return {"max": 0.5}

    def restrict(self, trial: Trial, builder: RestrictionBuilder) -> None:
        too_toxic = trial.binding_rates(TOXICITY).max(axis=0) > self.max + slack(self.max)
        builder.close(too_toxic, trial.group_index(self.group))

    def _highest(self, trial: Trial, counts: Ints) -> float:
        given: Floats = trial.binding_rates(TOXICITY).max(axis=0) * (counts > trial.treated)
        return float(given[trial.group_index(self.group)].max())

    def holds(self, trial: Trial, counts: Ints) -> bool:
        return within(self._highest(trial, counts), None, self.max)

    def phrase(self, trial: Trial) -> str:
        return f"no dose with a risk of toxicity above {rounded(100 * self.max, 10)} %"

    def usage(self, trial: Trial, counts: Ints) -> str:
        return f"highest {self._highest(trial, counts):.3f}"

    def limits(self, trial: Trial) -> list[Limit]:
        return [Limit("max", "Probability at most", 0, 1, 0.01, True, 1)]


class Region(Constraint):
    kind: str = "region"
    start: Number | None = Field(None, alias="from", title="From dose")
    stop: Number | None = Field(None, alias="to", title="To dose")
    min_patients: Count | None = None
    max_patients: Count | None = None
    min_doses: Count | None = None
    max_doses: Count | None = None

    title = "Placebo arm or dose region"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_any(self, "min_patients", "max_patients", "min_doses", "max_doses")
        check_order(self, "start", "stop")
        check_order(self, "min_patients", "max_patients")
        check_order(self, "min_doses", "max_doses")
        return self

    @classmethod
    def suggestion(cls, trial: Trial) -> dict[str, Any]:
        return {"to": plain(trial.doses[0]), "min_patients": max(1, trial.size[1] // 10)}

    def restrict(self, trial: Trial, builder: RestrictionBuilder) -> None:
        inside, group = trial.between(self.start, self.stop), trial.group_index(self.group)
        builder.add_row(
            per_patient=inside, lower=self.min_patients, upper=self.max_patients, group=group
        )
        builder.add_row(per_dose=inside, lower=self.min_doses, upper=self.max_doses, group=group)

    def _patients(self, trial: Trial, counts: Ints) -> Ints:
        return self.by_dose(trial, counts)[trial.between(self.start, self.stop)]

    def holds(self, trial: Trial, counts: Ints) -> bool:
        patients = self._patients(trial, counts)
        return within(patients.sum(), self.min_patients, self.max_patients) and within(
            np.count_nonzero(patients), self.min_doses, self.max_doses
        )

    def phrase(self, trial: Trial) -> str:
        noun = point_noun(trial)
        sides = [
            (self.min_patients, self.max_patients, "patient"),
            (self.min_doses, self.max_doses, noun),
        ]
        amounts = " and ".join(span(*side) for side in sides if side[:2] != (None, None))
        inside = trial.doses[trial.between(self.start, self.stop)]
        if len(inside) == 1:
            return f"{amounts} at {noun} {trial.dose_text(inside[0])}"
        if self.stop is None:
            return amounts + (
                " in all" if self.start is None else f" from {trial.dose_text(self.start)} up"
            )
        start = "up" if self.start is None else f"from {exact(self.start)}"
        return f"{amounts} {start} to {trial.dose_text(self.stop)}"

    def usage(self, trial: Trial, counts: Ints) -> str:
        patients = self._patients(trial, counts)
        return f"{patients.sum()} at {counted(np.count_nonzero(patients), point_noun(trial))}"

    def limits(self, trial: Trial) -> list[Limit]:
        size, doses = trial.size[1], len(trial.doses)
        return [
            Limit.count("min_patients", "Patients at least", size, scales=True),
            Limit.count("max_patients", "Patients at most", size, scales=True),
            Limit.count("min_doses", "Doses at least", min(doses, 15)),
            Limit.count("max_doses", "Doses at most", min(doses, 15), doses),
        ]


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
        return f"patients in cohorts of {self.size}"

    def usage(self, trial: Trial, counts: Ints) -> str:
        return counted(
            int(self.in_scope(trial, counts - trial.treated).sum()) // self.size, "cohort"
        )

    def limits(self, trial: Trial) -> list[Limit]:
        return [Limit("size", "Cohort size", 1, 12, 1, False, 1, whole=True, monotone=False)]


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
        if len(self._compared(trial)) < 2:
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
        who = " and ".join(self.groups) if self.groups else "the groups"
        if not self.max:
            return f"equal numbers of patients in {who}"
        return f"at most {counted(self.max, 'patient')} of difference between {who}"

    def usage(self, trial: Trial, counts: Ints) -> str:
        return " : ".join(str(total) for total in counts.sum(axis=1)[self._compared(trial)])

    def limits(self, trial: Trial) -> list[Limit]:
        return [Limit.count("max", "Difference at most", trial.size[1])]


class NoSkipping(Constraint):
    """Above the highest dose given so far, a dose is used only if the one below it is."""

    kind: str = "no-skipping"

    title = "No skipping upward"
    needs_doses = True

    @classmethod
    def suggestion(cls, trial: Trial) -> dict[str, Any]:
        return {}

    def untried(self, trial: Trial) -> Ints:
        """The grid's doses above all that were given, lowest first."""
        highest = np.flatnonzero(self.by_dose(trial, trial.treated)).max(initial=-1)
        return np.flatnonzero(trial.on_grid & (np.arange(len(trial.doses)) > highest))

    def restrict(self, trial: Trial, builder: RestrictionBuilder) -> None:
        ladder, group = self.untried(trial), trial.group_index(self.group)
        steps = max(0, trial.size[1] - int(trial.treated.sum()))
        doses = np.arange(len(trial.doses))
        builder.close(np.isin(doses, ladder[steps:]), group)
        for below, above in zip(ladder, ladder[1:steps], strict=False):
            builder.add_row(
                per_dose=1.0 * (doses == below) - (doses == above), lower=0, group=group
            )

    def holds(self, trial: Trial, counts: Ints) -> bool:
        used = self.by_dose(trial, counts)[self.untried(trial)] > 0
        return not np.any(used[1:] & ~used[:-1])

    def phrase(self, trial: Trial) -> str:
        return "no untried dose skipped on the way up"

    def usage(self, trial: Trial, counts: Ints) -> str:
        return f"up to {exact(trial.doses[self.by_dose(trial, counts) > 0].max(initial=trial.doses[0]))}"

    def limits(self, trial: Trial) -> list[Limit]:
        return []
