"""How high a trial may go. The guard reads counts and no model, so no fit can overrule it.

Its boundaries are those of BOIN (Liu and Yuan, 2015). Arrays have the rungs along their last axis.
"""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from lasdesign_core.analysis.observations import PENDING, SAFE, evaluated, responses, toxicities
from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.conduct.ladder import Ladder, at_rung, highest_of

CLOSING_PATIENTS, CLOSING_BELIEF = 3, 0.95
FUTILITY_BELIEF = 0.9


class Boundaries(NamedTuple):
    """No higher dose after a rate above `escalate`, and a lower one after one above `retreat`."""

    escalate: float
    retreat: float

    @classmethod
    def around(cls, target: float) -> "Boundaries":
        def between(s: float, t: float) -> float:
            return math.log((1 - s) / (1 - t)) / math.log(t * (1 - s) / (s * (1 - t)))

        too_high = 1.4 * target if 1.4 * target < 1 else (1 + target) / 2
        return cls(between(0.6 * target, target), between(target, too_high))


def chance_above(rate: float, events: Ints, patients: Ints) -> Floats:
    """P(p > rate) under Beta(1 + events, 1 + patients − events)."""
    most = int(patients.max(initial=0)) + 1
    if most**2 < patients.size:  # With thousands of trials, a table is quicker.
        every = np.arange(most)
        return bdtr(np.minimum(every[:, None], every), every + 1, rate)[events, patients]
    return bdtr(events, patients + 1, rate)


def closes(target: float, toxic: Ints, patients: Ints) -> Bools:
    return (patients >= CLOSING_PATIENTS) & (chance_above(target, toxic, patients) > CLOSING_BELIEF)


def isotonic(sums: Ints | Floats, weights: Ints | Floats) -> Floats:
    """The rising fit to sums / weights, by its max–min formula; NaN where the weight is 0."""
    fit = np.full(sums.shape, -np.inf)
    for first in range(sums.shape[-1]):
        totals = np.cumsum(weights[..., first:], axis=-1)
        means = np.cumsum(sums[..., first:], axis=-1) / np.where(totals > 0, totals, 1)
        least = np.minimum.accumulate(means[..., ::-1], axis=-1)[..., ::-1]
        fit[..., first:] = np.maximum(fit[..., first:], least)
    return np.where(weights > 0, fit, np.nan)


@dataclass(frozen=True, eq=False)
class Guard:
    rates: Floats
    closed: Bools
    # Closed, or ruled out for now by the rates.
    barred: Bools
    allowed: Bools
    # The highest rung with an evaluated patient, or −1.
    top: Ints
    # The highest rung given, where the trial waits for its outcomes, or else −1.
    awaited: Ints

    @classmethod
    def of(cls, ladder: Ladder, states: Ints) -> "Guard":
        """For patients by (..., rung, state)."""
        target, active = ladder.trial.target_toxicity, states * ~ladder.is_placebo[:, None]
        patients, toxic, pending = evaluated(active), toxicities(active), active[..., PENDING]
        bounds, rates = Boundaries.around(target), isotonic(toxic, patients)
        closed = np.logical_or.accumulate(closes(target, toxic, patients), axis=-1)
        worrying = rates > bounds.escalate
        barred = np.cumsum(worrying, axis=-1) > worrying
        barred |= (rates > bounds.retreat) & (ladder.rungs != ladder.steps[0])
        top = highest_of(patients > 0)
        ceiling = np.where(at_rung(patients, top) >= ladder.cohort, ladder.step_above(top), top)
        in_reach = ladder.rungs <= np.maximum(ceiling, ladder.start)[..., None]
        given = highest_of(patients + pending > 0)
        waits = (at_rung(pending, given) > 0) & (at_rung(patients, given) < ladder.cohort)
        allowed = ladder.is_step & in_reach & ~closed & ~barred
        return cls(rates, closed, barred | closed, allowed, top, np.where(waits, given, -1))

    @classmethod
    def of_groups(cls, ladder: Ladder, states: Ints) -> "Guard":
        """For (..., group, rung, state): what holds both in each group and for all together."""
        own = cls.of(ladder, states)
        if states.shape[-3] == 1:
            return own
        everyone = cls.of(ladder, states.sum(axis=-3, keepdims=True))
        closed, allowed = own.closed | everyone.closed, own.allowed & everyone.allowed
        awaited = np.maximum(own.awaited, everyone.awaited)
        return cls(own.rates, closed, own.barred | everyone.barred, allowed, own.top, awaited)

    def of_trials(self, rows: Ints) -> "Guard":
        return Guard(*(getattr(self, field.name)[rows] for field in fields(self)))

    def is_cornered(self, ladder: Ladder) -> bool:
        """Whether the lowest step is allowed only because there is none below it."""
        retreat = Boundaries.around(ladder.trial.target_toxicity).retreat
        return bool(np.any((self.allowed & (self.rates > retreat))[..., ladder.steps[0]]))

    @property
    def highest(self) -> Ints:
        return highest_of(self.allowed)


def futile(ladder: Ladder, states: Ints) -> Bools:
    """Doses that very probably fall short of the least efficacy worth having.

    A response that is not yet known counts as one, so that missing data rule no dose out.
    """
    if not ladder.has_efficacy:
        return np.zeros(states.shape[:-1], dtype=bool)
    hoped, patients = responses(states) + states[..., SAFE], evaluated(states)
    doubt = 1 - chance_above(ladder.conduct.min_efficacy, hoped, patients)
    return (doubt >= FUTILITY_BELIEF) & (patients > 0)


class DecisionRow(NamedTuple):
    """Toxicities among so many evaluated patients at one dose; None where no number will do."""

    patients: int
    may_go_up: int
    must_go_down: int
    closes: int | None


def decision_table(target: float, cohort: int, size: int, columns: int = 12) -> list[DecisionRow]:
    bounds, rows = Boundaries.around(target), []
    for patients in range(cohort, max(size, cohort) + 1, cohort)[:columns]:
        toxic = np.arange(patients + 1)
        closing = toxic[closes(target, toxic, np.full_like(toxic, patients))]
        up = toxic[toxic / patients <= bounds.escalate]
        down = min(toxic[toxic / patients > bounds.retreat][0], closing.min(initial=patients))
        rows.append(
            DecisionRow(patients, int(up[-1]), int(down), int(closing[0]) if len(closing) else None)
        )
    return rows
