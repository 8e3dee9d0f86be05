"""Keeping the log of a real trial: cohorts added, outcomes settled, and what needs a reason."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.basics.quantities import counted
from lasdesign_core.conduct.course import COUNTS, are_counts
from lasdesign_core.conduct.ladder import cohort_of, conduct_of
from lasdesign_core.conduct.next_step import Question, Review
from lasdesign_core.conduct.rules import RULES
from lasdesign_core.scenario.log import Log, LoggedChange, LoggedDecision
from lasdesign_core.scenario.records import Outcome
from lasdesign_core.scenario.scenario import Scenario
from lasdesign_core.scenario.trial import Trial


class Enrolment(NamedTuple):
    dose: float
    patients: int
    day: date
    group: str | None = None
    backfill: bool = False
    reason: str = ""


class Query(NamedTuple):
    """Something in the log that a reason can confirm."""

    text: str
    cohort: str
    dose: float
    size: int


def cells(outcome: Outcome) -> dict[str, Any]:
    """A patient as the log shows them."""
    flags = {True: "yes", False: "no"}
    unknown = "pending" if outcome.evaluable else "not evaluable"
    awaited = "awaited" if outcome.response_evaluable else "not evaluable"
    return {
        "id": outcome.id,
        "cohort": outcome.cohort,
        "dose": outcome.dose,
        "date of first dose": outcome.dosed and outcome.dosed.isoformat(),
        "group": outcome.group,
        "toxicity": unknown if outcome.toxicity is None else flags[outcome.toxicity],
        "response": awaited if outcome.efficacy is None else flags[outcome.efficacy],
        "outcome": outcome.category,
        "days followed": outcome.followed,
        "backfill": outcome.backfill,
    }


def from_cells(row: dict[str, Any]) -> Outcome:
    flags = {"yes": True, "no": False}
    keys = {name: row[name] for name in ("id", "cohort", "dose", "group", "backfill")}
    keys |= {"dosed": row["date of first dose"], "followed": row["days followed"]}
    if row["outcome"]:
        return Outcome.parse(keys | {"category": row["outcome"]})
    keys |= {"toxicity": flags.get(row["toxicity"]), "efficacy": flags.get(row["response"])}
    keys["evaluable"] = row["toxicity"] != "not evaluable"
    return Outcome.parse(keys | {"response_evaluable": row["response"] != "not evaluable"})


@dataclass(frozen=True)
class Logbook:
    """`patients` has an entry for each, also where the file has counts."""

    trial: Trial
    patients: tuple[Outcome, ...]
    log: Log

    @classmethod
    def of(cls, scenario: Scenario) -> "Logbook":
        rows = [row for row in scenario.document.outcomes if row.patients]
        keys: dict[str, Any] = {"patients": 1}
        if are_counts(rows):
            rows, keys = sorted(rows, key=lambda row: row.dose), keys | {"cohort": COUNTS}
        each = tuple(row.model_copy(update=keys) for row in rows for _ in range(row.patients))
        return cls(scenario.trial, each, scenario.document.log)

    def keys(self) -> dict[str, Any]:
        """For the scenario, where None removes a key."""
        outcomes = [row.to_dict() for row in self.patients]
        return {"outcomes": outcomes or None, "log": self.log.to_dict() or None}

    def _logging(self, **entries: object) -> "Logbook":
        return replace(self, log=self.log.model_copy(update=entries))

    def with_change(self, day: date, text: str, **keys: object) -> "Logbook":
        entry = LoggedChange.parse({"date": day, "text": text[: limits.NOTE_CHARACTERS]} | keys)
        return self._logging(changes=(*self.log.changes, entry))

    def enrolled(self, review: Review, new: Enrolment, today: date) -> "Logbook":
        """With these patients pending, and the decision beside the advice that was given."""
        if new.day > today:
            raise InputError(f"the date {new.day} is in the future")
        step, label = review.step, self._label(review, new)
        size = new.patients + len(self._cohorts().get(label, ()))
        backfill = next(
            (each.backfill for each in step.groups or () if each.group == new.group), step.backfill
        )
        if new.backfill and new.dose > (backfill or 0) and not new.reason.strip():
            raise InputError("that dose is not open to backfill, so give a reason")
        advised = (backfill, 1) if new.backfill else (step.dose, step.patients)
        entry = LoggedDecision.parse(
            {"date": today, "cohort": label, "counts": _counts(review), "advice": step.reason}
            | dict(zip(("advised_dose", "advised_patients"), advised, strict=True))
            | {"dose": new.dose, "patients": new.patients, "backfill": new.backfill}
            | {"reason": new.reason.strip(), "cohort_size": size}
        )
        keys = {"cohort": label, "dose": new.dose, "dosed": new.day, "group": new.group}
        rows = (
            Outcome.parse(keys | {"id": name, "backfill": new.backfill})
            for name in self._ids(new.patients)
        )
        book = replace(self, patients=(*self.patients, *rows))
        # From now on the log itself says which cohort was the last.
        current = self.log.current if new.backfill or not new.dose else None
        return book._logging(decisions=(*self.log.decisions, entry), current=current)

    def _label(self, review: Review, new: Enrolment) -> str | None:
        """Those who fill a cohort join it. Backfill is in no cohort."""
        if new.backfill:
            return None
        ladder, group = review.ladder, self.trial.group_index(new.group) or 0
        for last in [each for each in review.now.course.cohorts[group] if not each.is_deviation][
            -1:
        ]:
            is_short = len(last.patients) < ladder.cohort and ladder.doses[last.rung] == new.dose
            if is_short and last.label not in (None, COUNTS):
                return last.label
        labels = [each.cohort or "" for own in (self.patients, self.log.decisions) for each in own]
        numbers = [int(label) for label in labels if label.isdecimal()]
        so_far = sum(map(len, review.now.course.cohorts))
        return str(1 + max(numbers, default=so_far))

    def _ids(self, count: int) -> list[str]:
        """Counting on from the last patient's."""
        taken = {row.id.casefold() for row in self.patients if row.id}
        last = next((row.id for row in reversed(self.patients) if row.id), "")
        parts = re.fullmatch(r"(.*?)(\d{1,9})", last)
        stem, digits = parts.groups() if parts else ("", f"{len(self.patients):03}")
        numbers = range(int(digits) + 1, int(digits) + 1 + count + len(taken))
        names = (f"{stem}{number:0{len(digits)}}" for number in numbers)
        return [name for name in names if name.casefold() not in taken][:count]

    def edited(self, rows: Sequence[Outcome | None], today: date) -> "Logbook":
        """With each patient replaced, or removed for None. What was settled before is logged."""
        book, seen = replace(self, patients=tuple(filter(None, rows))), set()
        for row in book.patients:
            if row.id and row.id.casefold() in seen:
                raise InputError(f"two patients have the id {quoted(row.id)}")
            seen.add((row.id or "").casefold())
            if row.dosed and row.dosed > today:
                raise InputError(f"the date {row.dosed} is in the future")
        for number, (old, new) in enumerate(zip(self.patients, rows, strict=True), 1):
            if text := self._correction(old, new):
                book = book.with_change(today, f"Patient {old.id or f'number {number}'}: {text}.")
        return book

    def _correction(self, old: Outcome, new: Outcome | None) -> str:
        before = cells(old)
        if new is None:
            return (
                f"removed, who had {self.trial.dose_text(old.dose)} and toxicity "
                f"{before['toxicity']}"
            )
        return ", ".join(
            f"{name} from {_shown(before[name])} to {_shown(value)}"
            for name, value in cells(new).items()
            if before[name] not in (value, None, "pending", "awaited") and name != "days followed"
        )

    def read_from(self, rows: Sequence[Outcome], warnings: Sequence[str], today: date) -> "Logbook":
        """With a table's patients in place of these. The decisions stay."""
        if not rows and self.patients:
            raise InputError("it has no patients, so those here were kept")
        if late := [row.dosed for row in rows if row.dosed and row.dosed > today]:
            raise InputError(f"it has a first dose on {late[0]}, which is in the future")
        count = counted(sum(row.patients for row in rows), "patient")
        before = f", in place of {len(self.patients)}" * bool(self.patients)
        book = replace(self, patients=tuple(rows))._logging(warnings=tuple(warnings), current=None)
        return book.with_change(today, f"A table with {count} was read{before}.")

    def checked(self, today: date) -> "Logbook":
        text = "These warnings about the table were checked: " + " ".join(self.log.warnings)
        return self._logging(warnings=()).with_change(today, text)

    def _cohorts(self) -> dict[str | None, list[Outcome]]:
        """The evaluable and pending patients on the drug, by their cohort's label."""
        cohorts: dict[str | None, list[Outcome]] = defaultdict(list)
        for row in self.patients:
            if row.cohort not in (None, COUNTS) and row.dose and row.evaluable and not row.backfill:
                cohorts[row.cohort].append(row)
        return cohorts

    def queries(self, cohort_size: int) -> Iterator[Query]:
        name = self.trial.dose_text
        for label, rows in self._cohorts().items():
            entries = [each for each in self.log.decisions if each.cohort == label]
            confirmed = [each for each in entries if each.reason]
            dose, faults = max(row.dose for row in rows), []
            advised = [each.advised_dose for each in entries if each.advised_dose is not None]
            is_accepted = any(dose <= most for most in advised + [each.dose for each in confirmed])
            if any(each.advice for each in entries) and not is_accepted:
                faults.append(
                    f"had {name(dose)}, above the advised {name(max(advised))}"
                    if advised
                    else f"had {name(dose)}, when the advice was to treat nobody"
                )
            if len(rows) > max([cohort_size, *(each.cohort_size or 0 for each in confirmed)]):
                faults.append(f"has {len(rows)} patients, and a cohort is {cohort_size}")
            if faults:
                yield Query(f"Cohort {label} {'; it '.join(faults)}.", label or "", dose, len(rows))

    def confirmed(self, query: Query, reason: str, today: date) -> "Logbook":
        if not reason.strip():
            raise InputError("give a reason, for the log")
        keys = {"date": today, "cohort": query.cohort, "dose": query.dose, "patients": query.size}
        entry = LoggedDecision.parse(keys | {"reason": reason.strip(), "cohort_size": query.size})
        return self._logging(decisions=(*self.log.decisions, entry))


def _shown(cell: object) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return "nothing" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _counts(review: Review) -> str:
    """Toxicities among the evaluated patients."""
    now, parts = review.now, []
    for group, name in enumerate(now.ladder.trial.group_keys):
        record = now.record
        for rung in record.treated[0, group].nonzero()[0].tolist():
            at = 0, group, rung
            pending = f" + {record.pending[at]} pending" * bool(record.pending[at])
            place = now.ladder.name(rung) + (f" ({name})" if name else "")
            parts.append(f"{place}: {record.toxicities[at]}/{record.evaluated[at]}{pending}")
    return "; ".join(parts)[: limits.NOTE_CHARACTERS]


def question_of(scenario: Scenario, current: float | None = None, **keys: Any) -> Question:
    """About the patients in the scenario itself, with whatever its log leaves in doubt."""
    log, outcomes = scenario.document.log, scenario.document.outcomes
    queries = Logbook.of(scenario).queries(cohort_size_of(scenario))
    doubts = (*log.warnings, *(f"{query.text} No reason is logged." for query in queries))
    return Question(outcomes, log.current if current is None else current, doubts=doubts, **keys)


def cohort_size_of(scenario: Scenario) -> int:
    return RULES[conduct_of(scenario).rule].own_cohort or cohort_of(scenario)
