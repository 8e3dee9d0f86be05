"""The dose that our rules choose at the end of a trial."""

import numpy as np

from lasdesign_core.analysis.observations import SAFE, evaluated, responses, toxicities
from lasdesign_core.basics.quantities import Bools, Ints
from lasdesign_core.conduct.guard import Boundaries
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.conduct.refit import Refit

# The fitted curve counts as this many patients beside a dose's own.
FIT_PATIENTS = 9
# By how much an estimate may miss the target toxicity, or the least efficacy.
MARGIN = 0.05


def chosen_rungs(ladder: Ladder, refit: Refit, states: Ints, worthwhile: Bools) -> Ints:
    """By (trial, group), or −1 for none; of the `worthwhile` steps that were tried."""
    patients, toxic, target = evaluated(states), toxicities(states), ladder.trial.target_toxicity
    fitted_toxicity, *others = refit.chances(states)
    toxicity = (toxic + FIT_PATIENTS * fitted_toxicity) / (patients + FIT_PATIENTS)
    # The guard allows the lowest step at any rate that does not close it; a choice asks for more.
    is_cornered = (ladder.rungs == ladder.steps[0]) & (
        toxic > Boundaries.around(target).retreat * patients
    )
    candidates, merit = worthwhile & (patients > 0) & ~is_cornered, -np.abs(toxicity - target)
    if others:
        as_fitted = (states[..., SAFE] + FIT_PATIENTS) * others[0]
        efficacy = (responses(states) + as_fitted) / (patients + FIT_PATIENTS)
        candidates &= (toxicity <= target + MARGIN) & (
            efficacy >= ladder.conduct.min_efficacy - MARGIN
        )
        merit = efficacy * (1 - toxicity)
    return np.where(
        candidates.any(axis=-1), np.where(candidates, merit, -np.inf).argmax(axis=-1), -1
    )
