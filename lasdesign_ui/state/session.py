"""One visitor's inputs: the scenario as typed, the last one that was valid, and the way back."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from lasdesign_core.basics.errors import InputError, Mistake, join_fields
from lasdesign_core.basics.installation import SITE
from lasdesign_core.files.link import decode_link, encode_link
from lasdesign_core.files.scenario_file import load_scenario
from lasdesign_core.scenario.scenario import Scenario
from lasdesign_ui.state.stored import Draft, Work, inputs_from, inputs_text, unpack

# Each page's own typed state, by its class.
PageStates = dict[type, Any]
Path = tuple[str | int, ...]
Value = TypeVar("Value")

LINK_PARAMETER = "s"
_TOO_LARGE = "too-large"
_UNDO_STEPS = 50


def replaced(data: Any, path: Path, value: object) -> Any:
    """A copy with one entry changed, or removed if None. The rest is shared, so undo is cheap."""
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(step, int):
        entry = replaced(data[step], rest, value)
        return [*data[:step], *([] if entry is None else [entry]), *data[step + 1 :]]
    table = data if isinstance(data, dict) else {}
    changed = table | {step: replaced(table.get(step), rest, value)}
    return {key: entry for key, entry in changed.items() if entry is not None}


def field_name(path: Path) -> str:
    """A path as error messages spell it: constraints[2].max."""
    name = ""
    for step in path:
        name = join_fields(name, f"[{step + 1}]" if isinstance(step, int) else step)
    return name


@dataclass
class Session:
    scenario: Scenario
    draft: Draft
    mistakes: tuple[Mistake, ...] = ()
    # What the visitor should know about the last change; the next change clears it.
    notice: str = ""
    history: deque[tuple[Draft, PageStates]] = field(
        default_factory=lambda: deque(maxlen=_UNDO_STEPS)
    )
    # The mistakes that this run has not yet shown beside their inputs.
    unshown: list[Mistake] = field(default_factory=list)
    # Whether an input on the screen shows a value that was refused.
    has_refusal: bool = False
    # The widgets that the browser still shows from before this session, by name.
    inherited: dict[str, int] = field(default_factory=dict)
    _pages: PageStates = field(default_factory=dict)
    _stored_inputs: dict[str, str] = field(default_factory=dict)
    _memos: dict[str, tuple[object, Any]] = field(default_factory=dict)

    def kept(self, kind: type[Value]) -> Value:
        """A page's own inputs or last pictures, which are about this trial but not in its file.

        The browser keeps those whose class is named `…Inputs`.
        """
        if kind not in self._pages:
            self._pages[kind] = inputs_from(kind, self._stored_inputs.pop(kind.__name__, None))
        return self._pages[kind]

    def work(self, revisions: dict[str, int]) -> Work:
        inputs = {
            kind.__name__: inputs_text(state)
            for kind, state in self._pages.items()
            if kind.__name__.endswith("Inputs")
        }
        return Work.model_construct(
            scenario=self.scenario.to_dict() if self.mistakes else self.draft,
            draft=self.draft if self.mistakes else None,
            history=tuple(draft for draft, _ in self.history),
            inputs=self._stored_inputs | inputs,
            revisions=revisions,
        )

    def take_inputs(self, work: Work) -> None:
        self._pages, self._stored_inputs = {}, dict(work.inputs)

    @classmethod
    def resumed(cls, work: Work) -> "Session":
        state = cls(Scenario(work.scenario), work.scenario, _stored_inputs=dict(work.inputs))
        state.inherited = dict(work.revisions)
        state.history.extend((draft, {}) for draft in work.history)
        if work.draft is not None:
            state._adopt(work.draft, "")
        return state

    def read(self, path: Path) -> Any:
        data: Any = self.draft
        for step in path:
            if isinstance(step, int):
                data = data[step] if isinstance(data, list) and step < len(data) else None
            else:
                data = data.get(step) if isinstance(data, dict) else None
        return data

    def write(self, path: Path, value: object) -> None:
        self.write_all({path: value})

    def write_all(self, changes: Mapping[Path, object]) -> None:
        draft = self.draft
        for path, value in changes.items():
            draft = replaced(draft, path, value)
        self.change(draft)

    def change(self, draft: Draft, notice: str = "") -> None:
        if draft != self.draft:
            self.history.append((self.draft, self._pages))
        self._adopt(draft, notice)

    def open(self, draft: Draft, notice: str = "") -> None:
        """Another trial, to which this one's outcomes, allocation and pictures do not apply."""
        if draft != self.draft:
            self.change(draft, notice)
            self._pages, self._stored_inputs = {}, {}

    def undo(self) -> None:
        if self.history:
            draft, self._pages = self.history.pop()
            self._adopt(draft, "")

    def _adopt(self, draft: Draft, notice: str) -> None:
        self.draft, self.notice = draft, notice
        try:
            self.scenario, self.mistakes = Scenario(draft), ()
        except InputError as error:
            self.mistakes = error.mistakes

    def memo(self, name: str, key: object, compute: Callable[[], Value]) -> Value:
        """The last value under each name, which saves work while a page redraws."""
        if name not in self._memos or self._memos[name][0] != key:
            self._memos[name] = key, compute()
        return self._memos[name][1]

    @property
    def link(self) -> str | None:
        return self.memo("link", self.scenario, lambda: encode_link(self.scenario))

    @property
    def address(self) -> str:
        return self.link or _TOO_LARGE

    def show_in_address(self) -> None:
        if st.query_params.get(LINK_PARAMETER) != self.address:
            st.query_params[LINK_PARAMETER] = self.address


def session() -> Session:
    if "session" not in st.session_state:
        st.session_state["session"] = _opened(st.query_params.get(LINK_PARAMETER))
    return st.session_state["session"]


def has_session() -> bool:
    return "session" in st.session_state


def resume(stored: object) -> None:
    """Start the session from what the browser kept, or with None, from the address."""
    if stored is not None:
        try:
            st.session_state["session"] = Session.resumed(unpack(stored))
        except InputError as error:
            session().notice = f"The work that this tab kept could not be opened: {error}."
    session()


def _opened(link: str | None) -> Session:
    notice = ""
    try:
        if link == _TOO_LARGE:
            raise InputError("its scenario was too large for a link, so open the saved file")
        if link is not None:
            scenario = decode_link(link)
            return Session(scenario, scenario.to_dict())
    except InputError as error:
        notice = f"This address could not be opened: {error}. The reference example is shown."
    scenario = load_scenario(SITE / "examples" / "reference.toml")
    return Session(scenario, scenario.to_dict(), notice=notice)
