"""Tables by dose that are not part of the scenario: the user's allocation, and outcomes so far."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import streamlit as st

from lasdesign_core.analysis.observations import Observations, categorical_model
from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError, inside
from lasdesign_core.basics.quantities import plain
from lasdesign_core.files.user_tables import read_allocation, read_outcomes
from lasdesign_core.output.spreadsheets import as_csv
from lasdesign_core.output.words import dose_heading, spoken
from lasdesign_core.planning.result import Arm
from lasdesign_core.scenario.models.categorical import CategoricalModel
from lasdesign_core.scenario.schema import as_number
from lasdesign_core.scenario.trial import Trial
from lasdesign_ui.state.session import session
from lasdesign_ui.widgets import fields
from lasdesign_ui.widgets.cells import TableRows
from lasdesign_ui.widgets.fields import Field, local
from lasdesign_ui.widgets.text import show_note


@dataclass(slots=True)
class TypedTables:
    allocation: TableRows = field(default_factory=lambda: [{}] * 4)
    # By the model's categories, since one model's counts mean nothing in another's.
    outcomes: dict[tuple[str, ...], TableRows] = field(default_factory=dict)


def _columns(trial: Trial, counts: Mapping[str, str]) -> dict[str, Any]:
    column = st.column_config
    columns = (
        {"label": column.SelectboxColumn("Point", options=trial.labels)}
        if trial.labels
        else {"dose": column.NumberColumn(dose_heading(trial))}
    )
    if trial.group_names:
        columns["group"] = column.SelectboxColumn("Group", options=trial.group_names)
    return columns | {
        key: column.NumberColumn(title, min_value=0, max_value=limits.PATIENTS, step=1)
        for key, title in counts.items()
    }


def filled_tables() -> list[str]:
    """The names of those tables in which the user has typed something."""
    typed = session().kept(TypedTables)
    outcomes = [row for rows in typed.outcomes.values() for row in rows]
    tables = {"allocation": typed.allocation, "outcomes": outcomes}
    return [name for name, rows in tables.items() if any(any(row.values()) for row in rows)]


def _place(trial: Trial, row: Mapping[str, Any], number: int) -> tuple[float, str | None]:
    """A row's dose and group."""
    with inside(f"row {number}"):
        if trial.labels and row.get("label") not in trial.labels:
            raise InputError("choose its point")
        if not trial.labels and row.get("dose") is None:
            raise InputError("has no dose")
        if trial.group_names and row.get("group") not in trial.group_names:
            raise InputError("choose its group")
        dose = trial.doses[trial.labels.index(row["label"])] if trial.labels else row["dose"]
        return plain(as_number(dose)), row["group"] if trial.group_names else None


def has_outcomes(trial: Trial) -> bool:
    """Whether patients' outcomes can be counted; if not, the page says so."""
    model = trial.nominal.model
    if not isinstance(model, CategoricalModel):
        show_note(
            "This page needs a model whose outcomes are categories, such as success or toxicity. "
            f"“{model.title}” has none."
        )
    return isinstance(model, CategoricalModel)


def _edit(
    rows: Field,
    label: str,
    columns: Mapping[str, Any],
    read: Callable[[bytes], TableRows],
    hint: str,
) -> None:
    fields.table(rows, label, columns, num_rows="dynamic")
    fields.upload(
        rows.name, "Or a CSV or Excel table", lambda file: rows.write(read(file)), help=hint
    )


def _arm_rows(trial: Trial, arms: tuple[Arm, ...]) -> TableRows:
    return [
        {"dose": arm.dose, "group": arm.group, "patients": arm.patients}
        | {"label": trial.labels[trial.index_of(arm.dose) or 0] if trial.labels else None}
        for arm in arms
    ]


def _allocation() -> Field:
    return local(TypedTables, "allocation")


def allocation_inputs(trial: Trial, plan: tuple[Arm, ...] | None) -> None:
    _edit(
        _allocation(),
        "Your allocation",
        _columns(trial, {"patients": "Patients"}),
        lambda content: _arm_rows(trial, read_allocation(content, trial)),
        "With the columns dose and patients, and group where there are groups.",
    )
    st.button(
        "Start from the plan",
        on_click=_allocation().write,
        args=(_arm_rows(trial, plan or ()),),
        disabled=plan is None,
    )


def own_allocation(trial: Trial) -> tuple[Arm, ...]:
    arms = []
    for number, row in enumerate(_allocation().read(), 1):
        if row.get("patients"):
            dose, group = _place(trial, row, number)
            arms.append(Arm(dose, int(row["patients"]), group))
    return tuple(arms)


def _outcomes(trial: Trial) -> Field:
    return local(TypedTables, "outcomes").entry(
        tuple(categorical_model(trial).categories), [{}] * 4
    )


def _outcome_rows(trial: Trial, seen: Observations) -> TableRows:
    categories = categorical_model(trial).categories
    return [
        {"dose": plain(seen.doses[dose]), "group": trial.group_keys[group]}
        | dict(zip(categories, seen.counts[group, dose].tolist(), strict=True))
        for dose, group in np.argwhere(seen.counts.any(axis=2).T)
    ]


def outcome_inputs(trial: Trial) -> None:
    categories = categorical_model(trial).categories
    _edit(
        _outcomes(trial),
        "Outcomes so far",
        _columns(trial, {name: spoken(name) for name in categories}),
        lambda content: _outcome_rows(trial, read_outcomes(content, trial)),
        "With the columns above, or with dose and outcome and a row for each patient.",
    )


def outcomes_csv(trial: Trial, seen: Observations) -> bytes:
    """The table as `outcome_inputs` reads it back."""
    rows = _outcome_rows(trial, seen)
    keys = [key for key in rows[0] if key != "group" or trial.group_names]
    heading = [dose_heading(trial) if key == "dose" else key for key in keys]
    return as_csv([heading, *([row[key] for key in keys] for row in rows)])


def observations(trial: Trial) -> Observations | None:
    categories = categorical_model(trial).categories
    doses, groups, counts = [], [], []
    for number, row in enumerate(_outcomes(trial).read(), 1):
        if any(patients := [int(row.get(name) or 0) for name in categories]):
            dose, group = _place(trial, row, number)
            doses.append(dose)
            groups.append(trial.group_index(group) or 0)
            counts.append(patients)
    return Observations.tally(trial, doses, groups, np.array(counts)) if counts else None
