"""The dose that our rules choose at the end of a trial."""

import numpy as np

from lasdesign_core.analysis.observations import EFFICACY, SAFE, evaluated, responses, toxicities
from lasdesign_core.basics.quantities import Bools, Ints
from lasdesign_core.conduct.guard import Boundaries
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.conduct.refit import Refit

# The fitted curve counts as this many patients beside a dose's own.
FIT_PATIENTS = 9
TOXICITY_MARGIN, EFFICACY_MARGIN = 0.03, 0.05


def chosen_rungs(ladder: Ladder, refit: Refit, states: Ints, worthwhile: Bools) -> Ints:
    """By (trial, group), or −1 for none; of the steps that the guard allows and that were tried."""
    patients, target = evaluated(states), ladder.trial.target_toxicity
    toxicity, *others = refit.chances(states)
    # The lowest step stays allowed at any rate that does not close it, which is no reason to choose
    # it.
    candidates = (
        worthwhile
        & (patients > 0)
        & (
            toxicities(states)
            <= Boundaries.around(target).retreat * patients
            + (ladder.rungs > ladder.steps[0]) * patients
        )
    )
    if others:
        (efficacy,), weight = others, patients + FIT_PATIENTS
        unknown = states[..., SAFE] * efficacy
        merit = (
            states[..., EFFICACY] + unknown + FIT_PATIENTS * efficacy * (1 - toxicity)
        ) / weight
        blended = (responses(states) + unknown + FIT_PATIENTS * efficacy) / weight
        candidates &= toxicity <= target + TOXICITY_MARGIN
        candidates &= blended >= ladder.conduct.min_efficacy - EFFICACY_MARGIN
    else:
        merit = -np.abs(
            (toxicities(states) + FIT_PATIENTS * toxicity) / (patients + FIT_PATIENTS) - target
        )
    return np.where(
        candidates.any(axis=-1), np.where(candidates, merit, -np.inf).argmax(axis=-1), -1
    )
