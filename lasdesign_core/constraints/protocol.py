"""Rules that protocols state directly: a toxicity cap, dose regions, cohorts and balance."""

from itertools import combinations, pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from lasdesign_core.constraints.base import Constraint, Limit, span, under_sets
from lasdesign_core.errors import InputError, unknown
from lasdesign_core.models.base import TOXICITY
from lasdesign_core.quantities import (
    Floats,
    Ints,
    counted,
    exact,
    listed,
    percentage,
    plain,
    slack,
    within,
)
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
        return (
            f"no dose with a risk of toxicity above {percentage(self.max, 10)}{under_sets(trial)}"
        )

    def allowance(self, trial: Trial, key: str) -> str:
        return f"a risk of toxicity of {percentage(self.max, 10)}"

    def usage(self, trial: Trial, counts: Ints) -> str:
        return f"highest {100 * self._highest(trial, counts):.1f} %"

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

    def _used(self, trial: Trial, counts: Ints) -> tuple[int, int]:
        """The patients, and the doses, in the region."""
        patients = self.by_dose(trial, counts)[trial.between(self.start, self.stop)]
        return int(patients.sum()), int(np.count_nonzero(patients))

    def holds(self, trial: Trial, counts: Ints) -> bool:
        patients, doses = self._used(trial, counts)
        return within(patients, self.min_patients, self.max_patients) and within(
            doses, self.min_doses, self.max_doses
        )

    def phrase(self, trial: Trial) -> str:
        sides = [
            (self.min_patients, self.max_patients, "patient"),
            (self.min_doses, self.max_doses, trial.point_noun),
        ]
        amounts = " and ".join(span(*side) for side in sides if side[:2] != (None, None))
        return f"{amounts} {self._where(trial)}"

    def _where(self, trial: Trial) -> str:
        inside = np.flatnonzero(trial.between(self.start, self.stop))
        if len(inside) == 1:
            return f"at {trial.place_text(int(inside[0]))}"
        noun = "" if trial.unit else f"{trial.point_noun} "
        if self.stop is None:
            if self.start is None:
                return "in the trial"
            return f"from {noun}{trial.dose_text(self.start)} up"
        if self.start is None:
            return f"up to {noun}{trial.dose_text(self.stop)}"
        return f"from {noun}{exact(self.start)} to {trial.dose_text(self.stop)}"

    def allowance(self, trial: Trial, key: str) -> str:
        noun = "patient" if key.endswith("patients") else trial.point_noun
        return f"{counted(getattr(self, key), noun)} {self._where(trial)}"

    def usage(self, trial: Trial, counts: Ints) -> str:
        patients, doses = self._used(trial, counts)
        return f"{counted(patients, 'patient')} at {counted(doses, trial.point_noun)}"

    def limits(self, trial: Trial) -> list[Limit]:
        size, doses = trial.size[1], len(trial.doses)
        return [
            Limit.count("min_patients", "Patients at least", size, scales=True),
            Limit.count("max_patients", "Patients at most", size, scales=True),
            Limit.count("min_doses", "Doses at least", min(doses, 15), doses),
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
        return f"patients in {self.allowance(trial, 'size')}"

    def allowance(self, trial: Trial, key: str) -> str:
        return f"cohorts of {self.size}"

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
        for below, above in pairwise(ladder[:steps]):
            builder.add_row(
                per_dose=1.0 * (doses == below) - (doses == above), lower=0, group=group
            )

    def holds(self, trial: Trial, counts: Ints) -> bool:
        patients, ladder = self.by_dose(trial, counts), self.untried(trial)
        highest = np.flatnonzero(patients).max(initial=-1)
        return bool(patients[ladder[ladder < highest]].all())

    def phrase(self, trial: Trial) -> str:
        return "no untried dose skipped on the way up"

    def usage(self, trial: Trial, counts: Ints) -> str:
        used = trial.doses[self.by_dose(trial, counts) > 0]
        return f"up to {trial.dose_text(used[-1])}" if len(used) else "none"

    def limits(self, trial: Trial) -> list[Limit]:
        return []
