"""The tables that users bring: doses, allocations, observed outcomes and regressors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lasdesign_core.analysis.observations import Observations, categorical_model
from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.basics.quantities import Ints, exact, plain
from lasdesign_core.files.columns import Table, read_table
from lasdesign_core.files.headers import Vocabulary, squeezed
from lasdesign_core.files.reading import Reading
from lasdesign_core.planning.result import Arm
from lasdesign_core.scenario.trial import Trial

_DOSE = {"dose": ("doses", "dosage", "dose amount"), "unit": ("units", "dose unit", "dose units")}
_GROUP = {"group": ("groups", "stratum", "patient group")}
_LABEL = {"label": ("labels", "point", "run", "name", "block")}
_COUNT_HEADERS = ("count", "number of patients", "no of patients", "n patients")
_PATIENTS = {"patients": ("n", "subjects", "participants", "runs", *_COUNT_HEADERS)}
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
    limits.at_most(len(table.rows), limits.POINTS, "doses")
    return table.doses(unit)


def _trial_table(
    content: bytes, trial: Trial, vocabulary: Vocabulary, layouts: Sequence[Sequence[str]]
) -> Table:
    words = [trial.unit, *trial.group_names, *(trial.labels or ())]
    return read_table(content, {**_DOSE, **_GROUP, **_PATIENTS, **vocabulary}, layouts, words)


def _doses(table: Table, trial: Trial) -> list[float]:
    return table.doses(trial.unit, is_log_scale=bool(trial.doses[0] < 0))[0]


def _groups(table: Table, trial: Trial) -> list[int]:
    if not trial.group_names:
        return [0] * len(table.rows)
    if "group" not in table.columns:
        raise InputError(
            f"the table needs a group column, naming one of: {', '.join(trial.group_names)}"
        )
    return table.choices("group", dict.fromkeys(trial.group_names, ()))


def read_allocation(content: bytes, trial: Trial) -> tuple[Arm, ...]:
    """One arm for each row; rows may repeat a dose."""
    layouts = [["dose", "patients"], *([["label", "patients"]] if trial.labels else [])]
    table = _trial_table(content, trial, _LABEL if trial.labels else {}, layouts)
    doses = _labelled_doses(table, trial) if "label" in table.columns else _doses(table, trial)
    arms = zip(doses, table.counts("patients"), _groups(table, trial), strict=True)
    return tuple(
        Arm(plain(dose), patients, trial.group_keys[group]) for dose, patients, group in arms
    )


def _labelled_doses(table: Table, trial: Trial) -> list[float]:
    labels = trial.labels or ()
    places = table.choices("label", dict.fromkeys(labels, ()))
    if "dose" in table.columns:
        for number, place, dose in zip(table.rows, places, _doses(table, trial), strict=True):
            if abs(dose - trial.doses[place]) > trial.dose_tolerance:
                own = f"{quoted(labels[place])} is dose {exact(trial.doses[place])}"
                raise InputError(f"{own}, not {exact(dose)}", f"row {number}")
    return trial.doses[places].tolist()


def read_outcomes(content: bytes, trial: Trial) -> Observations:
    """Counts in one column per outcome, or one row per patient with a dose and an outcome."""
    names = list(categorical_model(trial).categories)
    categories = {name: _CATEGORY_SPELLINGS.get(name, ()) for name in names}
    layouts = [["dose", *names], ["dose", "outcome"]]
    # With two outcomes, "3 of 10" says everything.
    layouts += [["dose", "patients", names[1]]] if len(names) == 2 else []
    table = _trial_table(content, trial, {**_OUTCOME, **categories}, layouts)
    if "outcome" in table.columns and not set(names) <= set(table.columns):
        counts = _listed_outcomes(table, categories)
    else:
        counts = _counted_outcomes(table, names)
    return Observations.tally(trial, _doses(table, trial), _groups(table, trial), counts)


def _counted_outcomes(table: Table, names: Sequence[str]) -> Ints:
    counts = np.column_stack([table.counts(name) for name in names if name in table.columns])
    if "patients" not in table.columns:
        return counts
    patients = np.array(table.counts("patients"))
    rest, is_complete = patients - counts.sum(axis=1), counts.shape[1] == len(names)
    if (wrong := rest != 0 if is_complete else rest < 0).any():
        row = int(wrong.argmax())
        reason = f"has {patients[row]} patients, but outcomes for {counts[row].sum()}"
        raise InputError(reason, f"row {list(table.rows)[row]}")
    return counts if is_complete else np.column_stack([rest, counts])


def _listed_outcomes(table: Table, categories: Vocabulary) -> Ints:
    counts = np.eye(len(categories), dtype=np.int64)[table.choices("outcome", categories)]
    if "patients" not in table.columns:
        return counts
    patients, header = table.counts("patients"), table.header("patients")
    says_count = squeezed(header) in map(squeezed, _COUNT_HEADERS)
    if not says_count and len(set(patients)) == len(patients) > 1:
        raise InputError(
            "could number the patients or count them; name it 'id' or 'count'",
            f"column {quoted(header)}",
        )
    return counts * np.array(patients)[:, None]


def read_regressors(content: bytes) -> dict[str, Any]:
    """The keys of a `matrices` model. Rows that share a label are the responses of one point."""
    table = read_table(content, {"label": ("labels", "point", "run")}, [["label"]])
    labels = table.texts("label")
    places = [
        place
        for place, header in enumerate(table.headers)
        if place != table.columns["label"]
        and squeezed(header).removesuffix("s") not in ("note", "remark", "comment", "description")
        and (header or any(row[place] != "" for row in table.rows.values()))
    ]
    if not places or not all(table.headers[place] for place in places):
        raise InputError("needs a named column for each parameter beside the label column")
    limits.at_most(len(places), limits.PARAMETERS, "parameter columns")
    limits.at_most(len(set(labels)), limits.POINTS, "points")
    table = replace(table, columns={str(place): place for place in places})
    points: dict[str, list[list[float]]] = {}
    values = zip(*(table.numbers(column) for column in table.columns), strict=True)
    for number, label, regressor in zip(table.rows, labels, values, strict=True):
        if not label:
            raise InputError("has no label", f"row {number}")
        rows = points.setdefault(label, [])
        rows.append([plain(value) for value in regressor])
        limits.at_most(len(rows), limits.PARAMETERS, f"rows with the label {quoted(label)}")
    rank = max(map(len, points.values()))
    return {
        "kind": "matrices",
        "names": [table.header(column) for column in table.columns],
        "labels": list(points),
        "regressors": [rows + [[0] * len(places)] * (rank - len(rows)) for rows in points.values()],
    }


def read_allocation_table(content: bytes, trial: Trial) -> Reading[Arm]:
    return Reading(read_allocation(content, trial), {})
