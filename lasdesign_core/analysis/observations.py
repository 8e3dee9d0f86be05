"""Outcomes observed so far."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.scenario.models.categorical import CategoricalModel
from lasdesign_core.scenario.trial import Trial


def categorical_model(trial: Trial) -> CategoricalModel:
    model = trial.nominal.model
    if not isinstance(model, CategoricalModel):
        raise InputError(
            f"simulating and fitting need categorical outcomes, and {model.kind} has none", "model"
        )
    return model


def clinical_counts(model: CategoricalModel, counts: Ints | Floats) -> dict[str, Floats]:
    """Counts by category, along the last axis, summed into the clinical outcomes."""
    outcomes = np.array(list(model.categories.values()))
    return {
        name: counts[..., outcomes == name].sum(axis=-1).astype(float)
        for name in model.clinical_outcomes
    }


@dataclass(frozen=True, eq=False)
class Observations:
    """Patients by (group, dose, category), at ascending doses that need not be on the grid."""

    doses: Floats
    counts: Ints

    @classmethod
    def tally(
        cls, trial: Trial, doses: Sequence[float], groups: Sequence[int], counts: Ints
    ) -> "Observations":
        """Add up rows of counts by category; rows may repeat a dose."""
        limits.at_most(counts.sum(dtype=float), limits.PATIENTS, "patients")
        if not counts.any():
            raise InputError("there are no patients in the table")
        given = counts.any(axis=1)
        distinct, place = np.unique(np.array(doses, dtype=float)[given], return_inverse=True)
        limits.at_most(len(distinct), limits.POINTS, "different doses")
        tallied = np.zeros((trial.shape[0], len(distinct), counts.shape[1]), dtype=np.int64)
        np.add.at(tallied, (np.array(groups)[given], place), counts[given])
        return cls(distinct, tallied)
