"""Outcomes, from the tables that trials keep."""

import numpy as np

from lasdesign_core.analysis.observations import categorical_model
from lasdesign_core.files.reading import Reading
from lasdesign_core.files.user_tables import read_outcomes
from lasdesign_core.scenario.records import Outcome
from lasdesign_core.scenario.trial import Trial


def read_outcome_table(content: bytes, trial: Trial) -> Reading[Outcome]:
    seen, names = read_outcomes(content, trial), list(categorical_model(trial).categories)
    rows = (
        {
            "dose": seen.doses[d],
            "group": trial.group_keys[g],
            "category": names[c],
            "patients": seen.counts[g, d, c],
        }
        for g, d, c in np.argwhere(seen.counts)
    )
    return Reading(tuple(map(Outcome.parse, rows)), {})
