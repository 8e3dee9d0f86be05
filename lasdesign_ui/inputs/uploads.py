"""A table uploaded into the scenario, and how its columns were read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import streamlit as st

from lasdesign_core.basics.errors import InputError
from lasdesign_core.files.outcome_tables import read_outcome_table
from lasdesign_core.files.sheets.reading import Choice, Reading, UnreadTableError
from lasdesign_core.output.tables.conduct_tables import reading_notes
from lasdesign_core.scenario.records import Outcome
from lasdesign_ui.state.session import session
from lasdesign_ui.widgets import fields
from lasdesign_ui.widgets.text import as_sentence, literal, show_error, show_warning

_WORDS = {
    "ignore": "leave out",
    "id": "the patient's id",
    "level": "dose level",
    "level-of-steps": "level, 1 is the lowest step",
    "level-of-doses": "level, 1 is the lowest dose",
    "level-from-start": "level, 1 is the starting dose",
    "date": "date of first dose",
    "date-dmy": "first dose, day/month/year",
    "date-mdy": "first dose, month/day/year",
    "date-ymd": "first dose, year/month/day",
    "treated": "whether dosed at all",
    "patients": "number of patients",
    "count": "number with the row's outcome",
    "toxicity": "toxicity (DLT)",
    "both": "toxicity and response",
}


@dataclass(slots=True)
class Uploads:
    # By the scenario's key: the reading, and what that key then held.
    latest: dict[str, tuple[Reading[Any], object]] = field(default_factory=dict)


def table_upload(key: str, take: Callable[[bytes], Reading[Any]], hint: str) -> None:
    def receive(content: bytes) -> None:
        found = take(content)
        session().kept(Uploads).latest[key] = found, session().read((key,))

    fields.upload(key, "Or a CSV or Excel table, in place of the above", receive, help=hint)


def current_reading(key: str) -> Reading[Any] | None:
    """The last upload, until its content is changed."""
    found, content = session().kept(Uploads).latest.get(key, (None, None))
    return found if content == session().read((key,)) else None


def show_reading(key: str) -> None:
    if found := current_reading(key):
        for warning in found.warnings:
            show_warning(warning)
        st.caption(literal(" ".join(reading_notes(found))))


@dataclass(slots=True)
class OutcomeFile:
    """The last table of outcomes, kept so that it can be read again with other meanings."""

    content: bytes = b""
    said: dict[str, str] = field(default_factory=dict)
    choices: tuple[Choice, ...] = ()
    is_saved: bool = False
    fault: str = ""
    # Each attempt gets new widgets, so that they show its meanings.
    form: str = ""


def outcome_upload(save: Callable[[Reading[Outcome]], None]) -> None:
    """The uploader, and a form for what each column is. `save` may refuse with an InputError."""

    def read(content: bytes, said: dict[str, str]) -> None:
        state = session()
        file = state.kept(OutcomeFile)
        file.content, file.said, file.form = content, said, f"columns-{uuid4().hex}"
        file.choices, file.is_saved, file.fault = (), False, ""
        try:
            found = read_outcome_table(content, state.scenario, said)
            file.choices = found.choices
            save(found)
        except InputError as error:
            if isinstance(error, UnreadTableError):
                file.choices = error.choices
            is_asked = any(choice.doubt for choice in file.choices)
            file.fault = "" if is_asked else f"The table was not read.\n{as_sentence(error)}"
        else:
            file.is_saved = True
            state.kept(Uploads).latest["outcomes"] = found, state.read(("outcomes",))

    hint = "A row for each patient or for each dose, or a string such as 1NNN 2ENT."
    label = "Or all patients so far, from a CSV or Excel table"
    fields.upload("outcomes", label, lambda content: read(content, {}), help=hint)
    file = session().kept(OutcomeFile)
    if file.fault:
        show_error(file.fault)
    if file.is_saved:
        # To read it again after an edit would undo that edit.
        if found := current_reading("outcomes"):
            with st.expander("Change what a column was taken for"):
                st.caption(literal(found.layout))
                _meanings_form(file, read)
    elif file.choices:
        if not file.fault:
            show_warning("The table is not read yet. Check our guesses below, and confirm them.")
        _meanings_form(file, read)


def _meanings_form(file: OutcomeFile, read: Callable[[bytes, dict[str, str]], None]) -> None:
    keys = {f"{file.form}-{at}": choice for at, choice in enumerate(file.choices)}

    def confirm() -> None:
        # What the user was neither asked about nor changed stays open to the reader's checks.
        said = {
            choice.name: st.session_state[key]
            for key, choice in keys.items()
            if key in st.session_state
            and (choice.doubt or st.session_state[key] != choice.likely[0])
        }
        read(file.content, file.said | said)

    def discard() -> None:
        file.content, file.choices, file.fault = b"", (), ""

    with st.form(file.form, enter_to_submit=False, border=not file.is_saved):
        for key, choice in sorted(keys.items(), key=lambda item: not item[1].doubt):
            with st.container(horizontal=True, gap="small", vertical_alignment="bottom"):
                at, label = choice.options.index(choice.likely[0]), literal(choice.name[:80])
                st.selectbox(label, choice.options, at, _in_words, key=key, width=240)
                st.caption(literal(" · ".join(cell[:40] for cell in choice.samples) or "No cells"))
            if choice.doubt:
                st.markdown(f":orange[:material/help:] {label}: {literal(choice.doubt)}.")
        with st.container(horizontal=True, gap="small"):
            st.form_submit_button("Read the table", on_click=confirm, type="primary")
            if not file.is_saved:
                st.form_submit_button("Discard it", on_click=discard)


def _in_words(meaning: str) -> str:
    return _WORDS.get(meaning, meaning.replace("-", " "))
