"""Each patient's state on a given day, from how long they have been followed."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from lasdesign_core.analysis.observations import (
    EFFICACY,
    NEITHER,
    PENDING,
    SAFE,
    categorical_model,
    flags_of,
    state_of,
)
from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.scenario.records import Outcome


class Patient(NamedTuple):
    outcome: Outcome
    group: int
    rung: int
    state: int
    # Since the first dose, where there is a window and that is known.
    days: float | None = None
    # Marked free of toxicity, but pending until the window closes.
    is_early: bool = False
    has_responded: bool | None = None

    def days_to_go(self, window: float | None) -> float | None:
        """For a pending patient; None if it is not known, or if the outcome is overdue."""
        if window is None or self.days is None or self.days > window:
            return None
        return window - self.days

    def share(self, window: float | None) -> float:
        """Of the window. One who is overdue may have been lost, and counts with none."""
        left = self.days_to_go(window)
        return 1 - left / window if window and left is not None and self.state == PENDING else 0.0


def check_dates(outcomes: Sequence[Outcome], on: date) -> None:
    dated = sorted((row for row in outcomes if row.dosed), key=lambda row: row.dosed or on)
    if dated and (first := dated[0].dosed) and on < first:
        raise InputError(
            f"the day of the decision, {on}, is before the first patient's dose on {first}"
        )
    if dated and (last := dated[-1].dosed) and on < last:
        who = f"patient {quoted(dated[-1].id)}" if dated[-1].id else "a patient"
        raise InputError(f"{who} was dosed on {last}, which is after the day of the decision, {on}")


def patient_on(ladder: Ladder, row: Outcome, on: date) -> Patient:
    model, window = categorical_model(ladder.trial), ladder.conduct.window
    state, days = state_of(model, row), (on - row.dosed).days if row.dosed else row.followed
    is_early = state in (NEITHER, EFFICACY, SAFE) and days is not None and days < (window or 0)
    return Patient(
        row,
        ladder.trial.group_index(row.group) or 0,
        ladder.rung_of(row.dose),
        PENDING if is_early else state,
        days if window else None,
        is_early,
        row.efficacy if row.category is None else flags_of(model, row.category)[1],
    )
