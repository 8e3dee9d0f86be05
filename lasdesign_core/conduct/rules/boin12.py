"""BOIN12, as in the simulations of Lin, Zhou, Yan, Li and Yuan (2020)."""

import numpy as np
from scipy.special import betainc

from lasdesign_core.analysis.observations import (
    BOTH,
    EFFICACY,
    NEITHER,
    evaluated,
    responses,
    toxicities,
)
from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.conduct.guard import (
    CLOSING_BELIEF,
    FUTILITY_BELIEF,
    Boundaries,
    chance_above,
    isotonic,
)
from lasdesign_core.conduct.ladder import Ladder, at_rung, highest_of
from lasdesign_core.conduct.rules.base import STOPS, StepRule

_ENOUGH_TO_EXPLORE, _ENOUGH_TO_STAY = 9, 6
_TIE = 1e-9


class Boin12(StepRule):
    name, title = "boin12", "BOIN12"

    @classmethod
    def unsupported(cls, ladder: Ladder) -> str | None:
        return None if ladder.has_efficacy else "it needs a model with efficacy"

    def utilities(self, states: Ints) -> Floats:
        """Each dose's summed utility, from 0 to its number of patients."""
        utility = self.ladder.conduct.utility
        others = utility.neither * states[..., NEITHER] + utility.both * states[..., BOTH]
        return states[..., EFFICACY] + others / 100

    def desirability(self, states: Ints) -> Floats:
        conduct, toxicity = self.ladder.conduct, self.ladder.trial.target_toxicity
        efficacy, utility = conduct.min_efficacy, conduct.utility
        least = (1 - toxicity) * (efficacy + (1 - efficacy) * utility.neither / 100)
        least += toxicity * efficacy * utility.both / 100
        summed = self.utilities(states)
        # Few pairs of counts occur, and the incomplete beta function is slow.
        pairs, same = np.unique(summed + 1j * evaluated(states), return_inverse=True)
        chances = betainc(1 + pairs.imag - pairs.real, 1 + pairs.real, (1 - least) / 2)
        return chances[same.reshape(summed.shape)]

    def admissible(self, states: Ints) -> Bools:
        patients, target = evaluated(states), self.ladder.trial.target_toxicity
        is_toxic = chance_above(target, toxicities(states), patients) >= CLOSING_BELIEF
        doubt = 1 - chance_above(self.ladder.conduct.min_efficacy, responses(states), patients)
        closed = np.logical_or.accumulate(is_toxic & (patients > 0), axis=-1)
        return ~closed & ((doubt < FUTILITY_BELIEF) | (patients == 0))

    def next_steps(self, states: Ints, at: Ints, luck: Floats) -> Ints:
        bounds, patients = Boundaries.around(self.ladder.trial.target_toxicity), evaluated(states)
        admissible, offset = self.admissible(states), np.arange(states.shape[1]) - at[:, None]
        here = at_rung(patients, at)
        rate, may_stay = (
            at_rung(toxicities(states), at) / here,
            (admissible & (offset == 0)).any(axis=1),
        )
        is_next_new = (admissible & (offset == 1) & (patients == 0)).any(axis=1)
        explores = (here >= _ENOUGH_TO_EXPLORE) & (rate < bounds.retreat) & may_stay & is_next_new
        lower = highest_of(admissible & (offset < 0))
        retreat = np.where(lower >= 0, lower, np.where(may_stay & (at == 0), at, STOPS))
        reach = np.where((rate > bounds.escalate) & (here >= _ENOUGH_TO_STAY), 0, 1)
        near = admissible & (offset >= -1) & (offset <= reach[:, None])
        best = _best(self.desirability(states), near)
        drawn = (np.cumsum(best, axis=1) > (luck * best.sum(axis=1))[:, None]).argmax(axis=1)
        return np.select(
            [explores, rate >= bounds.retreat, near.any(axis=1)], [at + 1, retreat, drawn], STOPS
        )

    def chosen_steps(self, states: Ints) -> Ints:
        patients = evaluated(states)
        tried = patients > 0
        rates = isotonic(toxicities(states) / patients.clip(min=1), tried.astype(float))
        mtd = highest_of(_best(-np.abs(rates - self.ladder.trial.target_toxicity), tried))
        candidates = tried & self.admissible(states) & (np.arange(states.shape[1]) <= mtd[:, None])
        best = _best((self.utilities(states) + 1) / (patients + 2), candidates)
        return np.where(candidates.any(axis=1), best.argmax(axis=1), -1)


def _best(merit: Floats, candidates: Bools) -> Bools:
    merit = np.where(candidates, merit, -np.inf)
    return candidates & (merit >= merit.max(axis=1, keepdims=True) - _TIE)
