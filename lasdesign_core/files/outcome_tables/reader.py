"""Find the outcomes in a file, and read them in the way that their shape calls for."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from itertools import product

from lasdesign_core.analysis.observations import categorical_model
from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError, Mistake, quoted
from lasdesign_core.basics.quantities import counted
from lasdesign_core.files.columns import Table, read_table
from lasdesign_core.files.findings import Findings
from lasdesign_core.files.header_names import outcome_meaning
from lasdesign_core.files.headers import Meaning, NoHeaderError
from lasdesign_core.files.outcome_tables import layout
from lasdesign_core.files.outcome_tables.categories import read_categories, uses_own_categories
from lasdesign_core.files.outcome_tables.counts import read_count_rows
from lasdesign_core.files.outcome_tables.other_columns import check_other_columns, is_grade
from lasdesign_core.files.outcome_tables.outcome_column import holds_cohorts, is_toxicity_notation
from lasdesign_core.files.outcome_tables.patient_rows import read_patient_rows
from lasdesign_core.files.outcome_tables.strings import find_cohorts, read_cohorts, string_meaning
from lasdesign_core.files.outcome_tables.words import Known, Tally
from lasdesign_core.files.places import DOSE_COLUMNS, expected_words, read_dose_column, read_groups
from lasdesign_core.files.reading import Reading
from lasdesign_core.files.sheets import Sheet, read_sheets, transposed
from lasdesign_core.scenario.models.base import SUCCESS
from lasdesign_core.scenario.records import Outcome
from lasdesign_core.scenario.trial import Trial

Place = tuple[float, str | None]

_NEEDED = "dose, DLT; or dose, patients, DLT; or dose, outcome"
_TELLING = ("toxicity", "toxicity_only", "outcome", "category_1", "category_2")
# Tried only if no sheet has a better header, since other tables have such columns too.
_VAGUE = ("efficacy", "success", "no_response", "no_toxicity", "status", "y")
_EFFICACY_COLUMNS = ("efficacy", "success", "no_response", "efficacy_evaluable")


def read_outcome_table(content: bytes, trial: Trial) -> Reading[Outcome]:
    """Patients in the table's order, from a row for each patient or dose, or from "1NNN 2ENT"."""
    categorical_model(trial)

    def sheets() -> list[Sheet]:
        return read_sheets(content, expected_words(trial))

    try:
        return _read(_find_table(sheets, trial), trial)
    except NoHeaderError:
        if cohorts := find_cohorts(sheets()):
            return _read_string(cohorts, trial)
        with suppress(NoHeaderError):
            return _read_sideways(lambda: [transposed(sheet) for sheet in sheets()], trial)
        _refuse_grades(sheets(), trial)
        raise


def _has_efficacy(trial: Trial) -> bool:
    return SUCCESS in categorical_model(trial).clinical_outcomes


def _find_table(sheets: Callable[[], list[Sheet]], trial: Trial) -> Table:
    def find(*layouts: Sequence[str]) -> Table:
        words = expected_words(trial)
        return read_table(sheets(), outcome_meaning, layouts, _NEEDED, words, may_be_empty=True)

    with suppress(NoHeaderError):
        return find(*product(DOSE_COLUMNS, _TELLING))
    return find(*product(DOSE_COLUMNS, _VAGUE), ("x", "y"))


def _refuse_grades(sheets: list[Sheet], trial: Trial) -> None:
    def meaning(header: str) -> Meaning | None:
        return ("grade", "") if is_grade(header) else outcome_meaning(header)

    with suppress(NoHeaderError):
        layouts = list(product(DOSE_COLUMNS, ["grade"]))
        raise _no_toxicity(read_table(sheets, meaning, layouts, "", may_be_empty=True))


def _no_toxicity(table: Table) -> InputError:
    if grades := [header for header in table.headers if is_grade(header)]:
        return InputError(
            "holds grades, and only the protocol says which are dose-limiting; add a column 'DLT'",
            f"column {quoted(grades[0])}",
        )
    headers = ", ".join(quoted(header) for header in table.headers[:8])
    return InputError(f"none of the columns {headers} says who had a toxicity; add a column 'DLT'")


def _read_string(cohorts: list[str], trial: Trial) -> Reading[Outcome]:
    patients, findings = read_cohorts(cohorts, trial), Findings()
    if is_toxicity_notation([known for _, known in patients], _has_efficacy(trial), findings):
        patients = [(dose, known._replace(efficacy=None)) for dose, known in patients]
    rows = tuple(_outcome((dose, None), known, 1) for dose, known in patients)
    return Reading(rows, string_meaning(trial), (), tuple(findings.warnings))


def _read_sideways(sheets: Callable[[], list[Sheet]], trial: Trial) -> Reading[Outcome]:
    """A table with a column for each dose. What is said of its rows is true of its columns."""

    def turned(text: str) -> str:
        other = {"row": "column", "column": "row", "Column": "Row"}
        return re.sub(r"'[^']*'|\b(row|[Cc]olumn)(?=s?\b)", lambda m: other.get(m[0], m[0]), text)

    try:
        reading = _read(_find_table(sheets, trial), trial)
    except NoHeaderError:
        raise
    except InputError as error:
        raise InputError.of(Mistake(*map(turned, mistake)) for mistake in error.mistakes) from None
    return replace(reading, warnings=tuple(map(turned, reading.warnings)))


def _read(table: Table, trial: Trial) -> Reading[Outcome]:
    findings, has_efficacy = Findings(), _has_efficacy(trial)
    table = layout.settled(table, has_efficacy, findings)
    doses = read_dose_column(table, trial, findings)
    places = list(zip(doses, read_groups(table, trial, findings), strict=True))
    table = layout.without_running_numbers(table, places, findings)
    if uses_own_categories(table, model := categorical_model(trial)):
        tallies = read_categories(table, model, findings)
    else:
        tallies, findings = _with_efficacy_if_possible(table, places, has_efficacy, findings)
    check_other_columns(table, doses, tallies, has_efficacy, findings)
    patients = [patient for tally in tallies for patient in tally]
    limits.at_most(sum(count for _, count in patients), limits.PATIENTS, "patients")
    if has_efficacy:
        _warn_of_unknown_responses(patients, findings)
    rows = (
        _outcome(place, known, count)
        for place, tally in zip(places, tallies, strict=True)
        for known, count in tally
        if count
    )
    return findings.reading(table, rows)


def _with_efficacy_if_possible(
    table: Table, places: Sequence[Place], has_efficacy: bool, findings: Findings
) -> tuple[list[Tally], Findings]:
    """A model without efficacy is not held up by responses that cannot be read."""
    attempt = deepcopy(findings)
    try:
        return _tallies(table, places, has_efficacy, attempt), attempt
    except InputError:
        has = table.columns.keys()
        # Columns for each outcome also say how many patients were evaluated.
        needs_them = "no_response" in has and ("success" in has or "patients" not in has)
        if has_efficacy or needs_them or "toxicity" not in has or not has & set(_EFFICACY_COLUMNS):
            raise
    return _tallies(table.without(*_EFFICACY_COLUMNS), places, has_efficacy, findings), findings


def _tallies(
    table: Table, places: Sequence[Place], has_efficacy: bool, findings: Findings
) -> list[Tally]:
    has = table.columns.keys()
    if not (has & {"toxicity", "outcome"} or {"toxicity_only", "toxicity_and_efficacy"} <= has):
        raise _no_toxicity(table)
    if not layout.has_patient_rows(table, places, findings):
        return read_count_rows(table, findings)
    if "patients" not in has and not holds_cohorts(table):
        layout.check_each_patient_once(table, places, findings)
    return read_patient_rows(table, has_efficacy, findings)


def _warn_of_unknown_responses(patients: Iterable[tuple[Known, int]], findings: Findings) -> None:
    unknown = sum(n for known, n in patients if known.toxicity is False and known.efficacy is None)
    if unknown:
        findings.warn(
            f"The table gives no response for {counted(unknown, 'patient')} without toxicity. "
            "What is known of their toxicity still counts."
        )


def _outcome(place: Place, known: Known, patients: int) -> Outcome:
    return Outcome.parse(
        {"dose": place[0], "group": place[1], "patients": patients, **known._asdict()}
    )
