"""The scenario file's structure: every key, checked on its own."""

from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, TypeAdapter, model_validator

from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.scenario.conduct import Conduct
from lasdesign_core.scenario.constraints import CONSTRAINTS
from lasdesign_core.scenario.constraints.base import Constraint
from lasdesign_core.scenario.costs import Costs
from lasdesign_core.scenario.criteria import CRITERIA
from lasdesign_core.scenario.criteria.base import Criterion
from lasdesign_core.scenario.criteria.parameters import DOptimality
from lasdesign_core.scenario.doses import Doses
from lasdesign_core.scenario.models import MODELS
from lasdesign_core.scenario.models.base import Model
from lasdesign_core.scenario.models.population import Group
from lasdesign_core.scenario.records import Outcome, OwnArm
from lasdesign_core.scenario.schema import (
    ListOf,
    Patients,
    Positive,
    Probability,
    Spec,
    Text,
    check_distinct,
    check_order,
    no_more_than,
    parse_kind,
)
from lasdesign_core.scenario.simulation import Simulation

FORMAT = 1
# What is about real patients: it is kept in the file, and in no link or pin.
PRIVATE_KEYS = ("outcomes", "allocation")
_PATIENTS = TypeAdapter(Patients)


class SizeRange(Spec):
    min: Patients
    max: Patients

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_order(self, "min", "max")
        return self


def _parse_size(value: object) -> int | SizeRange:
    return SizeRange.parse(value) if isinstance(value, dict) else _PATIENTS.validate_python(value)


class SetWeight(Spec):
    weight: Positive = 1


class Uncertainty(Spec):
    objective: Literal["average", "worst-case"] = "average"
    constraints: Literal["nominal", "average", "every"] = "nominal"
    sets: Annotated[ListOf[dict[Text, Any]], no_more_than(limits.PARAMETER_SETS, "parameter sets")]

    @model_validator(mode="after")
    def _has_sets(self) -> Self:
        if not self.sets:
            raise InputError("needs at least one parameter set", "sets")
        return self


class Pin(Spec):
    name: Text
    scenario: dict[Text, Any]


class Document(Spec):
    format: int = FORMAT
    name: Text = ""
    target_toxicity: Probability = 0.3
    patients: Annotated[int | SizeRange, PlainValidator(_parse_size)]
    doses: Doses | None = None
    model: Annotated[Model, PlainValidator(lambda data: parse_kind(MODELS, data))]
    groups: Annotated[ListOf[Group], no_more_than(limits.GROUPS, "groups")] = ()
    criterion: Annotated[Criterion, PlainValidator(lambda data: parse_kind(CRITERIA, data))] = (
        DOptimality()
    )
    costs: Costs = Costs()
    constraints: Annotated[
        ListOf[Annotated[Constraint, PlainValidator(lambda data: parse_kind(CONSTRAINTS, data))]],
        no_more_than(limits.CONSTRAINTS, "constraints"),
    ] = ()
    uncertainty: Uncertainty | None = None
    conduct: Conduct | None = None
    simulation: Simulation | None = None
    outcomes: ListOf[Outcome] = ()
    allocation: ListOf[OwnArm] = ()
    pins: Annotated[ListOf[Pin], no_more_than(limits.PINS, "pins")] = ()

    @classmethod
    def parse(cls, data: object) -> Self:
        # First of all: a later format's new keys must not be reported as typing errors.
        if isinstance(data, dict):
            version = data.get("format", FORMAT)
            if (
                isinstance(version, bool)
                or not isinstance(version, int | float)
                or version != FORMAT
            ):
                raise InputError(
                    f"this release of lasdesign reads format {FORMAT}, not {quoted(version)}",
                    "format",
                )
        return super().parse(data)

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        check_distinct(tuple(group.name for group in self.groups), "groups")
        check_distinct(tuple(pin.name for pin in self.pins), "pins")
        return self
