"""The tables that users bring: doses, allocations, observed outcomes and regressors."""

from dataclasses import replace
from typing import Any

import numpy as np

from lasdesign_core import limits
from lasdesign_core.errors import InputError, quoted
from lasdesign_core.files.table import Table, Vocabulary, cell_text, read_table
from lasdesign_core.files.text import split_unit
from lasdesign_core.planning.observations import Observations, categorical_model
from lasdesign_core.quantities import plain
from lasdesign_core.result import Arm
from lasdesign_core.trial import Trial

_DOSE = {"dose": ("doses", "dosage", "dose amount")}
_GROUP = {"group": ("groups", "stratum", "patient group")}
_LABEL = {"label": ("labels", "point", "run", "name", "block")}
_PATIENTS = {
    "patients": (
        "n",
        "count",
        "number of patients",
        "no of patients",
        "n patients",
        "subjects",
        "participants",
        "runs",
    )
}
_OUTCOME = {"outcome": ("outcomes", "response", "result")}
_CATEGORY_SPELLINGS = {
    "no_response": ("none", "no responses", "non-response", "no reaction", "neither"),
    "success": ("successes", "efficacy only"),
    "toxicity": ("toxicities", "toxic", "tox", "DLT", "DLTs"),
    "no_toxicity": ("none", "no DLT"),
    "toxicity_and_efficacy": ("both", "efficacy and toxicity"),
}


def read_doses(content: bytes, unit: str) -> tuple[list[float], str]:
    """A column of doses, and their unit: the given one, or else the one that the table states."""
    table = read_table(content, _DOSE, [["dose"]], [unit])
    cells = (cell_text(row[table.columns["dose"]]) for row in table.rows.values())
    return table.doses(unit), unit or table.units["dose"] or max(
        split_unit(cell)[1] for cell in cells
    )


def _groups(table: Table, trial: Trial) -> list[int]:
    if not trial.group_names:
        return [0] * len(table.rows)
    if "group" not in table.columns:
        raise InputError(
            f"the table needs a group column, naming one of: {', '.join(trial.group_names)}"
        )
    return table.choices("group", dict.fromkeys(trial.group_names, ()))


def read_allocation(content: bytes, trial: Trial) -> tuple[Arm, ...]:
    layouts = [["dose", "patients"], *([["label", "patients"]] if trial.labels else [])]
    vocabulary = _DOSE | _GROUP | _PATIENTS | (_LABEL if trial.labels else {})
    table = read_table(content, vocabulary, layouts, [trial.unit, *trial.group_names])
    if "label" in table.columns:
        doses = trial.doses[table.choices("label", dict.fromkeys(trial.labels or (), ()))].tolist()
    else:
        doses = table.doses(trial.unit)
    names: tuple[str | None, ...] = trial.group_names or (None,)
    arms = zip(doses, table.counts("patients"), _groups(table, trial), strict=True)
    return tuple(Arm(plain(dose), patients, names[group]) for dose, patients, group in arms)


def read_outcomes(content: bytes, trial: Trial) -> Observations:
    """Counts in one column per outcome, or one row per patient with a dose and an outcome."""
    categories: Vocabulary = {
        name: _CATEGORY_SPELLINGS.get(name, ()) for name in categorical_model(trial).categories
    }
    layouts = [["dose", *categories], ["dose", "outcome"]]
    table = read_table(
        content,
        {**_DOSE, **_GROUP, **_OUTCOME, **_PATIENTS, **categories},
        layouts,
        [trial.unit, *trial.group_names],
    )
    patients = np.array(table.counts("patients")) if "patients" in table.columns else None
    if set(categories) <= set(table.columns):
        counts = np.column_stack([table.counts(name) for name in categories])
        if patients is not None and (wrong := patients != counts.sum(axis=1)).any():
            row = int(wrong.argmax())
            reason = f"has {patients[row]} patients, but outcomes for {counts[row].sum()}"
            raise InputError(reason, f"row {list(table.rows)[row]}")
    else:
        counts = np.eye(len(categories), dtype=np.int64)[table.choices("outcome", categories)]
        counts *= 1 if patients is None else patients[:, None]
    return Observations.tally(trial, table.doses(trial.unit), _groups(table, trial), counts)


def read_regressors(content: bytes) -> dict[str, Any]:
    """The keys of a `matrices` model. Rows that share a label are the responses of one point."""
    table = read_table(content, {"label": ("labels", "point", "run")}, [["label"]])
    label_place = table.columns["label"]
    places = [place for place in range(len(table.headers)) if place != label_place]
    places = [
        place
        for place in places
        if table.headers[place] or any(row[place] != "" for row in table.rows.values())
    ]
    if not places or not all(table.headers[place] for place in places):
        raise InputError("needs a named column for each parameter beside the label column")
    limits.at_most(len(places), limits.PARAMETERS, "parameter columns")
    table = replace(table, columns={str(place): place for place in places})
    points: dict[str, list[list[float]]] = {}
    values = zip(*(table.numbers(column) for column in table.columns), strict=True)
    for (number, row), regressor in zip(table.rows.items(), values, strict=True):
        if not (label := cell_text(row[label_place])):
            raise InputError("has no label", f"row {number}")
        points.setdefault(label, []).append([plain(value) for value in regressor])
        limits.at_most(
            len(points[label]), limits.PARAMETERS, f"rows with the label {quoted(label)}"
        )
        limits.at_most(len(points), limits.POINTS, "points")
    rank = max(map(len, points.values()))
    return {
        "kind": "matrices",
        "names": [table.headers[place] for place in places],
        "labels": list(points),
        "regressors": [rows + [[0] * len(places)] * (rank - len(rows)) for rows in points.values()],
    }
