"""The browser keeps each tab's work, so that the server need not. keeper.js is its half."""

import json
import time
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any
from zlib import crc32

import streamlit as st
from streamlit.components.v2 import component

from lasdesign_core.basics.errors import InputError
from lasdesign_ui.state.session import Session, has_session, resume, session, switch_to
from lasdesign_ui.state.stored import pack, unpack
from lasdesign_ui.widgets import fields

_UNANSWERED = "browser has not answered"
_PATIENCE_SECONDS = 4


@cache
def _component(name: str) -> Any:
    script = (files(__package__) / f"{name}.js").read_text(encoding="utf-8")
    return component(f"lasdesign_{name}", js=script, isolate_styles=False)


def _has_browser() -> bool:
    return st.context.url is not None


def ask_browser(base_path: str) -> None:
    """A new session draws nothing until the browser has said what its tab was doing."""
    if not _has_browser():
        return
    is_asking = not has_session() or _UNANSWERED in st.session_state
    answer = _component("keeper")(
        key="keeper",
        data={"asks": is_asking, "basePath": base_path},
        height=0,
        on_loaded_change=lambda: None,
        on_reconnected_change=lambda: None,
    )
    found = answer.get("loaded") or answer.get("reconnected")
    if is_asking and isinstance(found, dict):
        # An answer that comes late must not take away what was typed since.
        if not st.session_state.pop(_UNANSWERED, False) or not session().history:
            resume(found.get("work"), found.get("id"))
    elif not has_session():
        _go_on_without(st.session_state.setdefault("asked at", time.monotonic()))
        st.stop()


@st.fragment(run_every=1)
def _go_on_without(asked_at: float) -> None:
    """A browser that blocks the script still gets the app."""
    if time.monotonic() > asked_at + _PATIENCE_SECONDS and not has_session():
        st.session_state[_UNANSWERED] = True
        session()
        st.rerun()


def keep_in_browser() -> None:
    if _UNANSWERED in st.session_state:
        st.html("<style>.st-key-toolbar { --not-kept: block; }</style>")
        return
    state = session()
    work = state.work(fields.revisions())
    # Which widgets show the values is no news for another tab.
    content = state.draft, state.changed_inputs, state.has_unsaved_log
    entry = {
        "id": state.id,
        "work": state.memo("stored", vars(work), lambda: pack(work)),
        "version": state.memo("version", content, lambda: crc32(repr(content).encode())),
        "address": state.address,
        "name": state.scenario.name or "Untitled trial",
        "patients": state.patients,
        "isChanged": state.is_own or bool(state.history),
        "isUnsaved": state.has_unsaved_log,
    }
    # Without "<", a name cannot end the script.
    argument = json.dumps(entry).replace("<", "\\u003c")
    st.html(f"<script>window.lasdesignKeep?.({argument})</script>", unsafe_allow_javascript=True)


def stored_trials(on_opening: Callable[[], None]) -> None:
    def take() -> None:
        chosen = st.session_state["recent"].get("chosen")
        chosen = chosen if isinstance(chosen, dict) else {}
        try:
            switch_to(Session.resumed(unpack(chosen.get("work")), chosen.get("id")))
            on_opening()
        except InputError as error:
            session().notice = f"That trial could not be opened: {error}."

    def forget() -> None:
        removed = st.session_state["recent"].get("removed")
        session().forget(removed if isinstance(removed, list) else [])

    if _has_browser() and _UNANSWERED not in st.session_state:
        _component("recent")(key="recent", on_chosen_change=take, on_removed_change=forget)
