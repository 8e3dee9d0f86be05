"""The patient log: a cohort added with one click, and a table in which outcomes are settled."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from lasdesign_core.analysis.observations import categorical_model
from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError, inside
from lasdesign_core.basics.quantities import counted
from lasdesign_core.conduct.logbook import Enrolment, Logbook, Query, cohort_size_of, from_cells
from lasdesign_core.conduct.next_step import Review
from lasdesign_core.files.sheets.reading import Reading
from lasdesign_core.files.sheets.text import parse_number
from lasdesign_core.output.prose.words import dose_heading
from lasdesign_core.output.tables.log_tables import log_columns, patient_cells
from lasdesign_core.scenario.records import Outcome
from lasdesign_core.scenario.trial import Trial
from lasdesign_ui.state.session import session, today
from lasdesign_ui.widgets import fields
from lasdesign_ui.widgets.cells import TableRows
from lasdesign_ui.widgets.text import as_sentence, literal, styled

_MOST_ROWS_SHOWN = 15
_MOST_QUERIES = 3


def logbook() -> Logbook:
    return Logbook.of(session().scenario)


def _save(book: Logbook) -> None:
    state, keys = session(), book.keys()
    state.scenario.replace(**keys)  # A log that no file could hold is refused here.
    state.write_all({(key,): value for key, value in keys.items()})


def _try(change: Callable[[], Logbook]) -> bool:
    try:
        _save(change())
    except InputError as error:
        session().notice = f"Nothing was changed. {as_sentence(error)}"
        return False
    return True


def save_table(found: Reading[Outcome]) -> None:
    _save(logbook().read_from(found.rows, found.warnings, today()))


def _typed_dose(trial: Trial, chosen: float | str) -> float:
    if not isinstance(chosen, str):
        return chosen
    with inside("dose"):
        dose = parse_number(chosen.strip().removesuffix(trial.unit).strip(), None)
        if dose < 0:
            raise InputError("must be at least 0")
    return dose


def enrolment_form(
    review: Review, title: str, dose: float, patients: int, backfill_group: int | None = None
) -> None:
    """Opens on the advice, but what was really given is what must be recorded."""
    trial, ladder, step, before = session().scenario.trial, review.ladder, review.step, logbook()
    backfill = backfill_group is not None
    group = backfill_group or trial.group_index(step.group) or 0
    # New keys for each decision, so that a second click cannot add the same cohort again.
    form = f"enrol-{backfill}-{session().log_digest:x}-{dose}-{patients}-{group}"

    def enrolled() -> Logbook:
        typed = {key: st.session_state.get(f"{form}-{key}") for key in Enrolment._fields}
        keys: dict[str, Any] = typed | {"backfill": backfill, "reason": typed["reason"] or ""}
        keys |= {"dose": _typed_dose(trial, keys["dose"]), "day": keys["day"] or today()}
        return before.enrolled(review, Enrolment(**keys), today())

    def add() -> None:
        if logbook().keys() == before.keys() and _try(enrolled):
            added = logbook().patients[len(before.patients) :]
            where = trial.dose_text(added[0].dose)
            st.toast(literal(f"Added {counted(len(added), 'patient')} at {where}, as pending."))

    doses = sorted({*ladder.doses[ladder.is_step | ladder.is_placebo].tolist(), dose})
    with (
        st.form(form, enter_to_submit=False),
        st.container(horizontal=True, gap="xsmall", vertical_alignment="bottom"),
    ):
        st.selectbox(
            "Dose given",
            doses,
            doses.index(dose),
            trial.dose_text,
            key=f"{form}-dose",
            width=max(115, 55 + 8 * len(trial.dose_text(doses[-1]))),
            accept_new_options=True,
        )
        st.number_input("Patients", 1, limits.POINTS, patients, key=f"{form}-patients", width=64)
        if names := trial.group_names:
            st.selectbox("Group", names, group, key=f"{form}-group", width=120)
        st.date_input("First dose on", today(), key=f"{form}-day", format="YYYY-MM-DD", width=130)
        st.text_input("Reason, if not as advised", key=f"{form}-reason", max_chars=200)
        is_advised = backfill or step.decision == "treat"
        st.form_submit_button(title, on_click=add, type="primary" if is_advised else "secondary")


def _confirm(query: Query, key: str) -> None:
    _try(lambda: logbook().confirmed(query, st.session_state[key], today()))


def _note_checked() -> None:
    _try(lambda: logbook().checked(today()))


def open_queries() -> None:
    """What keeps the decision amber, each with the way to settle it."""
    book = logbook()
    queries = list(book.queries(cohort_size_of(session().scenario)))
    for number, query in enumerate(queries[-_MOST_QUERIES:]):
        key = f"query-{query.cohort}-{query.dose}-{query.size}"
        with (
            st.container(key=f"caution-query-{number}"),
            st.form(key, border=False),
            st.container(horizontal=True, gap="xsmall", vertical_alignment="center"),
        ):
            styled(f"{query.text} Correct it below, or confirm it.", "caution")
            st.text_input(
                f"Reason for cohort {literal(query.cohort)}",
                key=f"{key}-reason",
                placeholder="Reason",
                label_visibility="collapsed",
                max_chars=200,
                width=230,
            )
            st.form_submit_button("Confirm", on_click=_confirm, args=(query, f"{key}-reason"))
    if book.log.warnings:
        with st.container(key="caution-table", horizontal=True, vertical_alignment="center"):
            styled(" ".join(book.log.warnings), "caution")
            st.button("I have checked this", on_click=_note_checked)


def _columns(book: Logbook, shows_backfill: bool) -> dict[str, Any]:
    column, trial = st.column_config, book.trial
    choice = partial(column.SelectboxColumn, required=True)
    every = {
        "id": column.TextColumn("Id", max_chars=200),
        "cohort": column.TextColumn("Cohort", max_chars=200),
        "dose": column.NumberColumn(
            dose_heading(trial), min_value=0, max_value=limits.MAGNITUDE, required=True
        ),
        "date of first dose": column.DateColumn("First dose", format="YYYY-MM-DD"),
        "group": choice("Group", options=trial.group_names),
        "toxicity": choice("Toxicity", options=["pending", "no", "yes", "not evaluable"]),
        "response": choice("Response", options=["awaited", "no", "yes", "not evaluable"]),
        "outcome": column.SelectboxColumn(
            "Category", options=list(categorical_model(trial).categories)
        ),
        "days followed": column.NumberColumn("Days followed", min_value=0, max_value=100_000),
        "backfill": column.CheckboxColumn("Backfill"),
    }
    return {name: every[name] for name in log_columns(book) if name != "backfill" or shows_backfill}


def _patient(trial: Trial, old: Outcome, row: dict[str, Any]) -> Outcome:
    before = patient_cells(trial, old)
    if row["dose"] is None:
        raise InputError("needs a dose")
    # A category stands until a toxicity or response is entered that it does not imply.
    if row["outcome"] == before["outcome"] and any(
        row[key] != before[key] for key in ("toxicity", "response")
    ):
        row = row | {"outcome": None}
    return from_cells(row)


def patient_table(shows_backfill: bool) -> None:
    """The latest patient is at the top, where the outcomes to settle are."""

    def read() -> TableRows:
        book = logbook()
        return [
            patient_cells(book.trial, row) | {"place": at} for at, row in enumerate(book.patients)
        ][::-1]

    def write(rows: TableRows) -> None:
        book = logbook()
        patients: list[Outcome | None] = [None] * len(book.patients)
        for number, row in enumerate(rows, 1):
            with inside(f"row {number}"):
                patients[row["place"]] = _patient(book.trial, book.patients[row["place"]], row)
        _save(book.edited(patients, today()))

    book = logbook()
    fields.table(
        fields.Field(f"patients-{session().id}", read, write),
        "Patients",
        _columns(book, shows_backfill or any(row.backfill for row in book.patients)),
        shows_stored=True,
        num_rows="delete",
        height=min(_MOST_ROWS_SHOWN, len(book.patients)) * 28 + 38,
    )
