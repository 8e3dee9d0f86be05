"""One small class per kind. A new constraint is one class and one line here."""

from lasdesign_core.constraints.base import Constraint
from lasdesign_core.constraints.expected import (
    Budget,
    ExpectedFailures,
    ExpectedSuccesses,
    ExpectedToxicities,
)
from lasdesign_core.constraints.linear import Linear
from lasdesign_core.constraints.protocol import Balance, Cohort, NoSkipping, Region, ToxicityCap
from lasdesign_core.constraints.support import DoseCount, PatientsPerDose, Spacing
from lasdesign_core.schema import registry

CONSTRAINTS: dict[str, type[Constraint]] = registry(
    ExpectedFailures,
    Budget,
    DoseCount,
    Spacing,
    PatientsPerDose,
    ExpectedToxicities,
    ExpectedSuccesses,
    ToxicityCap,
    Region,
    Cohort,
    Balance,
    NoSkipping,
    Linear,
)
