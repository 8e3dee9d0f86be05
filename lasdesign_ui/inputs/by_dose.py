"""Lists with an entry per dose, edited as one table."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from lasdesign_core.errors import InputError
from lasdesign_core.grid import Doses
from lasdesign_core.output.words import dose_heading
from lasdesign_core.quantities import exact, plain
from lasdesign_ui import fields
from lasdesign_ui.fields import TableRows, at
from lasdesign_ui.session import Path, session


def _dose_names() -> list[str]:
    """The doses as typed, even if lists of the old length keep the scenario from being valid."""
    state = session()
    trial = state.scenario.trial
    if trial.labels:
        return list(trial.labels)
    try:
        return list(map(exact, Doses.parse(state.draft.get("doses")).ascending()))
    except InputError:
        return list(map(exact, trial.grid))


def by_dose_table(path: Path, titles: Mapping[str, str], label: str) -> None:
    """`titles` names the keys of the table at `path` that become columns."""
    owner, doses = at(*path, default={}), _dose_names()

    def show(keys: dict[str, Any]) -> TableRows:
        def cell(value: object, row: int) -> object:
            if not isinstance(value, list):
                return value or 0
            return value[row] if row < len(value) else None

        return [
            {"dose": dose} | {key: cell(keys.get(key), row) for key in titles}
            for row, dose in enumerate(doses)
        ]

    def take(rows: TableRows) -> dict[str, Any]:
        return owner.read() | {key: [plain(row[key] or 0) for row in rows] for key in titles}

    heading = dose_heading(session().scenario.trial)
    columns = {"dose": st.column_config.TextColumn(heading, disabled=True)} | {
        key: st.column_config.NumberColumn(title, required=True) for key, title in titles.items()
    }
    rows = owner.through("by-dose", show, take)
    fields.table(rows, label, columns, height=min(210, 28 * len(doses) + 38))
    given = [value for key in titles if isinstance(value := owner.read().get(key), list)]
    if any(len(value) != len(doses) for value in given):
        st.button(
            "Use the table as shown",
            key=f"{rows.name}-accept",
            on_click=lambda: rows.write(rows.read()),
            help="The doses have changed. Entries keep their order, and empty ones count as 0.",
        )
