"""What a scenario file keeps of a real trial: patients' outcomes, and the user's own allocation."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from lasdesign_core.basics.errors import InputError, inside, quoted
from lasdesign_core.scenario.schema import Count, Number, Spec, Switch, Text


def _as_flag(value: object) -> bool | None:
    """Data frames hold flags as NumPy's booleans, or as 0 and 1 with NaN for what is missing."""
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return None
    if isinstance(value, int | float | np.bool_ | np.number) and value in (0, 1):
        return bool(value)
    raise InputError(f"must be true or false, not {quoted(value)}")


Flag = Annotated[bool | None, PlainValidator(_as_flag)]


class Outcome(Spec):
    """One patient, or several with the same dose and outcome. None means not known.

    With neither `toxicity` nor `category`, they are pending, or if not `evaluable` never will be
    known. `category` is for a model whose categories the two flags cannot tell apart.
    """

    dose: Number
    group: Text | None = None
    patients: Count = 1
    toxicity: Flag = None
    efficacy: Flag = None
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


def parse_outcomes(rows: Iterable[object]) -> tuple[Outcome, ...]:
    if isinstance(rows, Mapping | str):
        raise InputError("must be a list, with an entry for each patient", "outcomes")
    outcomes = []
    for position, row in enumerate(rows, 1):
        with inside(f"outcomes[{position}]"):
            outcomes.append(Outcome.parse(row))
    return tuple(outcomes)
