"""The doses on offer, as the scenario file states them."""

from collections import Counter
from decimal import Decimal
from typing import Self

import numpy as np
from pydantic import model_validator

from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import Floats, exact
from lasdesign_core.scenario.schema import (
    ListOf,
    Number,
    Positive,
    Spec,
    Text,
    check_order,
)


class Doses(Spec):
    start: Number | None = None
    stop: Number | None = None
    step: Positive | None = None
    values: ListOf[Number] | None = None
    unit: Text | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        missing = [key for key in ("start", "stop", "step") if getattr(self, key) is None]
        if self.values is None and missing:
            raise InputError("is missing; give start, stop and step, or values", missing[0])
        if self.values is not None and len(missing) < 3:
            raise InputError("give either values, or start, stop and step", "values")
        check_order(self, "start", "stop")
        doses = self.ascending()
        if not len(doses):
            raise InputError("needs at least one dose", "values")
        ((dose, repeats),) = Counter(doses.tolist()).most_common(1)
        if repeats > 1:
            raise InputError(f"dose {exact(dose)} is repeated", "values" if self.values else "step")
        return self

    def ascending(self) -> Floats:
        if self.values is not None:
            return np.sort(np.array(self.values, dtype=float))
        # In decimal, so that three steps of 0.1 are the dose 0.3.
        start, stop, step = (Decimal(repr(end)) for end in (self.start, self.stop, self.step))
        count = int((stop - start) / step + Decimal("1e-9")) + 1
        limits.at_most(min(count, 10**12), limits.POINTS, "doses", "step")
        return np.array([float(min(start + index * step, stop)) for index in range(count)])
