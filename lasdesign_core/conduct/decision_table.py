"""A rule's moves as counts that a clinician can follow by hand, found by asking the rule."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lasdesign_core.analysis.observations import SAFE, TOXIC
from lasdesign_core.basics.quantities import Bools
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.conduct.record import Record
from lasdesign_core.conduct.rules.base import Rule

_MIDDLE = 1


class DecisionRow(NamedTuple):
    """Toxicities among so many evaluated patients at one dose; None where no number will do."""

    patients: int
    may_go_up: int | None
    must_go_down: int | None
    closes: int | None


def _on_three_steps(rule: Rule) -> Rule:
    """The middle one can go either way, whatever the trial's own ladder."""
    steps = np.ones(3, dtype=bool)
    places = np.repeat(rule.ladder.places[-1], 3)
    ladder = replace(
        rule.ladder, places=places, is_step=steps, is_placebo=~steps, start=0, run_in=-1
    )
    return type(rule)(ladder, rule.watch, is_live=True)


def _at_the_middle(ladder: Ladder, trials: int) -> Record:
    record = Record.empty(ladder, trials)
    record.current[:] = record.cleared[:] = _MIDDLE
    record.last[..., SAFE] = ladder.cohort
    return record


def decision_table(rule: Rule, sizes: Iterable[int]) -> list[DecisionRow]:
    """For a dose with no trouble below it, whose last cohort had no toxicity."""
    if not rule.has_table:
        return []
    rule, rows = _on_three_steps(rule), []
    for patients in sizes:
        record, toxic = _at_the_middle(rule.ladder, patients + 1), np.arange(patients + 1)
        record.states[:, 0, _MIDDLE, TOXIC] = toxic
        record.states[:, 0, _MIDDLE, SAFE] = patients - toxic
        move, closed = rule.ceiling(record)[:, 0] - _MIDDLE, rule.closed(record)[:, 0, _MIDDLE]
        most = _first(move <= 0)
        up = patients if most is None else most - 1 if most else None
        rows.append(DecisionRow(patients, up, _first(move < 0), _first(closed)))
    return rows


def _first(marked: Bools) -> int | None:
    return int(marked.argmax()) if marked.any() else None
