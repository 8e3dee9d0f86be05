"""What patients, outcomes and doses cost, as the scenario file states it."""

from pydantic import Field

from lasdesign_core.scenario.schema import Amount, AmountPerDose, Spec


class Costs(Spec):
    per_patient: AmountPerDose = Field(0, title="Each patient")
    per_patient_per_unit: Amount = Field(0, title="Each patient, per dose unit")
    no_response: Amount = Field(0, title="A patient with no response")
    toxicity: Amount = Field(0, title="A patient with toxicity")
    setup: AmountPerDose = Field(0, title="Setting up a dose")
    setup_per_unit: Amount = Field(0, title="Setting up, per dose unit")

    by_dose_keys = ("per_patient", "setup")
