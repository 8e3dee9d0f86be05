"""The patient log and the decision log as tables."""

from typing import Any

from lasdesign_core.analysis.observations import categorical_model, flags_of
from lasdesign_core.analysis.tabulation import templates
from lasdesign_core.conduct.logbook import Logbook, cells
from lasdesign_core.output.prose.words import NOTHING
from lasdesign_core.output.tables.result_tables import Rows
from lasdesign_core.scenario.log import LoggedDecision
from lasdesign_core.scenario.models.base import SUCCESS
from lasdesign_core.scenario.records import Outcome
from lasdesign_core.scenario.trial import Trial


def log_columns(book: Logbook) -> list[str]:
    """Those that say something in this trial."""
    trial, rows = book.trial, book.patients
    optional = {
        "group": trial.group_names,
        "response": trial.has(SUCCESS) or any(row.efficacy is not None for row in rows),
        "outcome": any("category" in keys for keys in templates(trial).values())
        or any(row.category for row in rows),
        "days followed": any(row.followed is not None for row in rows),
    }
    return [name for name in cells(Outcome(dose=0)) if optional.get(name, True)]


def patient_cells(trial: Trial, patient: Outcome) -> dict[str, Any]:
    """With the toxicity and the response that a category implies."""
    if patient.category is None:
        return cells(patient)
    toxicity, efficacy = flags_of(categorical_model(trial), patient.category)
    return cells(patient.model_copy(update={"toxicity": toxicity, "efficacy": efficacy}))


def _cohort_at(trial: Trial, dose: float | None, patients: int | None) -> str:
    return "nobody" if dose is None else f"{patients} at {trial.dose_text(dose)}"


def decision_log_rows(trial: Trial, entries: list[LoggedDecision], in_full: bool) -> Rows:
    def advice(entry: LoggedDecision) -> str:
        if not entry.advice:
            return "(confirmed)"
        return (
            entry.advice
            if in_full
            else _cohort_at(trial, entry.advised_dose, entry.advised_patients)
        )

    return [
        {
            "Date": str(entry.date or NOTHING),
            "Cohort": "backfill" if entry.backfill else entry.cohort or NOTHING,
            "Toxicities before it": entry.counts or NOTHING,
            "Advice": advice(entry),
            "Given": _cohort_at(trial, entry.dose, entry.patients),
            "Reason for a difference": entry.reason
            or (NOTHING if entry.follows_advice else "none given"),
        }
        for entry in entries
    ]


def change_rows(book: Logbook) -> Rows:
    return [
        {
            "Date": str(entry.date or NOTHING),
            "Change": ("Amendment. " if entry.is_amendment else "") + entry.text,
            "Reason": entry.reason or NOTHING,
        }
        for entry in book.log.changes
    ]
