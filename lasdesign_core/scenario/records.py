"""What a scenario file keeps of a real trial: patients' outcomes, and the user's own allocation."""

from typing import Self

from pydantic import model_validator

from lasdesign_core.basics.errors import InputError
from lasdesign_core.scenario.schema import Count, Number, Spec, Switch, Text


class Outcome(Spec):
    """One patient, or several with the same dose and outcome. None means not known.

    With neither `toxicity` nor `category`, they are pending, or if not `evaluable` never will be
    known. `category` is for a model whose categories the two flags cannot tell apart.
    """

    dose: Number
    group: Text | None = None
    patients: Count = 1
    toxicity: Switch | None = None
    efficacy: Switch | None = None
    category: Text | None = None
    evaluable: Switch = True

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.category is not None and (self.toxicity, self.efficacy) != (None, None):
            raise InputError("give either category, or toxicity and efficacy", "category")
        if not self.evaluable and (self.toxicity, self.category) != (None, None):
            raise InputError("a patient with an outcome is evaluable", "evaluable")
        return self


class OwnArm(Spec):
    dose: Number
    patients: Count
    group: Text | None = None
