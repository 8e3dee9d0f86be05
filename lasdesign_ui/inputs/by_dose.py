"""Lists with an entry per dose, edited as one table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import streamlit as st

from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import Floats, dose_number, plain
from lasdesign_core.output.prose.words import dose_heading
from lasdesign_core.scenario.constraints import CONSTRAINTS
from lasdesign_core.scenario.costs import Costs
from lasdesign_core.scenario.doses import Doses
from lasdesign_core.scenario.models.guesses import Guesses
from lasdesign_ui.state.session import Path, replaced, session
from lasdesign_ui.state.stored import Draft
from lasdesign_ui.widgets import fields
from lasdesign_ui.widgets.cells import TableRows
from lasdesign_ui.widgets.fields import Field, at

_GUESSED = (
    "In the costs and limits that differ by dose, each new dose took the entry of the nearest old "
    "one. Check them."
)
_INTERPOLATED = "The guesses at the new doses lie between those of their neighbours. Check them."


def _grid(draft: Draft) -> Floats | None:
    try:
        return Doses.parse(draft.get("doses")).ascending()
    except InputError:
        return None


def _typed_grid() -> Floats:
    """The last doses that could be read, even if another mistake kept the scenario from them."""
    state = session()
    drafts = [state.draft, *(draft for draft, _ in reversed(state.history))]
    grids = (grid for grid in map(_grid, drafts) if grid is not None)
    return next(grids, state.scenario.trial.grid)


def _lists(draft: Draft) -> dict[Path, list[Any]]:
    tables: dict[Path, dict[str, list[Any]]] = {
        ("costs",): Costs.lists_by_dose(draft.get("costs", {}))
    }
    for index, keys in enumerate(draft.get("constraints", [])):
        tables["constraints", index] = CONSTRAINTS[keys["kind"]].lists_by_dose(keys)
    return {(*path, key): value for path, lists in tables.items() for key, value in lists.items()}


def _write_doses(doses: dict[str, Any]) -> None:
    state, old = session(), _typed_grid()
    draft, notice = state.draft | {"doses": doses}, ""
    new = _grid(draft)
    # The same doses in another unit keep their entries.
    if new is not None and not (
        len(new) == len(old)
        and np.allclose(new * np.abs(old).max(), old * np.abs(new).max(), rtol=1e-9, atol=0)
    ):
        nearest = np.searchsorted((old[1:] + old[:-1]) / 2, new)
        for path, entries in _lists(draft).items():
            if len(entries) == len(old):
                draft = replaced(draft, path, [entries[index] for index in nearest])
                notice = "" if np.isin(new, old).all() else _GUESSED
        for curve, chances in Guesses.lists_by_dose(draft["model"]).items():
            if len(chances) == len(old):
                draft = replaced(
                    draft, ("model", curve), np.interp(new, old, chances).round(4).tolist()
                )
                notice = "" if np.isin(new, old).all() else f"{notice} {_INTERPOLATED}".strip()
    state.change(draft, notice)


def doses_field() -> Field:
    """The doses on offer. Each entry of a list by dose stays with its dose when they change."""
    return Field("doses", at("doses").read, _write_doses)


def dose_names() -> list[str]:
    return list(session().scenario.trial.labels or map(dose_number, _typed_grid()))


def by_dose_table(path: Path, titles: Mapping[str, str], label: str) -> None:
    """`titles` names the keys of the table at `path` that become columns."""
    owner, doses = at(*path, default={}), dose_names()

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
    # Half a row at the bottom shows that there are more.
    fields.table(rows, label, columns, height=min(246, 28 * len(doses) + 38))
    given = [value for key in titles if isinstance(value := owner.read().get(key), list)]
    if any(len(value) != len(doses) for value in given):
        st.button(
            "Use the table as shown",
            key=f"{rows.name}-accept",
            on_click=lambda: rows.write(rows.read()),
            help="The doses have changed. Entries keep their order, and empty ones count as 0.",
        )
