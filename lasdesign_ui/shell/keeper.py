"""The browser keeps each tab's work, so that the server need not. keeper.js is its half."""

import json
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any
from zlib import crc32

import streamlit as st
from streamlit.components.v2 import component

from lasdesign_core.basics.errors import InputError
from lasdesign_core.scenario.scenario import Scenario
from lasdesign_ui.state.session import has_session, resume, session
from lasdesign_ui.state.stored import pack, unpack
from lasdesign_ui.widgets import fields


@cache
def _component(name: str) -> Any:
    script = (files(__package__) / f"{name}.js").read_text(encoding="utf-8")
    return component(f"lasdesign_{name}", js=script, isolate_styles=False)


def _has_browser() -> bool:
    return st.context.url is not None


def ask_browser() -> None:
    """A new session draws nothing until the browser has said what its tab was doing."""
    if not _has_browser():
        return
    answer = _component("keeper")(
        key="keeper",
        data={"asks": not has_session()},
        height=0,
        on_loaded_change=lambda: None,
        on_reconnected_change=lambda: None,
    )
    if not has_session():
        if not isinstance(found := answer.get("loaded") or answer.get("reconnected"), dict):
            st.stop()
        resume(found.get("work"))


def keep_in_browser() -> None:
    state = session()
    work = state.work(fields.revisions())
    entry = {
        "work": state.memo("stored", vars(work), lambda: pack(work)),
        "trial": state.memo("trial", state.draft, lambda: crc32(repr(state.draft).encode())),
        "address": state.address,
        "name": state.scenario.name or "Untitled trial",
        "isChanged": bool(state.history),
    }
    # Without "<", a name cannot end the script.
    argument = json.dumps(entry).replace("<", "\\u003c")
    st.html(f"<script>window.lasdesignKeep?.({argument})</script>", unsafe_allow_javascript=True)


def recent_trials(adopt: Callable[[Scenario], None]) -> None:
    def take() -> None:
        try:
            work = unpack(st.session_state["recent"].get("chosen"))
            adopt(Scenario(work.scenario))
            session().take_inputs(work)
        except InputError as error:
            session().notice = f"That trial could not be opened: {error}."

    if _has_browser():
        _component("recent")(key="recent", on_chosen_change=take)
