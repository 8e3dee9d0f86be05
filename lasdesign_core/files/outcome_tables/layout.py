"""Settle what an outcome table's doubtful columns are, and whether a row is a patient or a dose."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.files.columns import Table, cell_text
from lasdesign_core.files.findings import Findings, rows_text
from lasdesign_core.files.header_names import is_patient_id, plain_name
from lasdesign_core.files.outcome_tables import words
from lasdesign_core.files.outcome_tables.count_cells import is_fraction
from lasdesign_core.files.outcome_tables.counts import has_every_outcome
from lasdesign_core.files.outcome_tables.outcome_column import holds_cohorts
from lasdesign_core.files.outcome_tables.words import word_of
from lasdesign_core.files.places import DOSE_COLUMNS
from lasdesign_core.files.running_numbers import (
    could_number,
    numbers_or_counts,
    perhaps_numbers,
    surely_numbers,
)

_OUTCOME_COLUMNS = (
    *("toxicity", "no_toxicity", "toxicity_only", "toxicity_and_efficacy"),
    *("efficacy", "success", "no_response"),
)
_FREQUENCY = ("count", "freq", "frequency")
_NOT_A_COUNT = re.compile(
    "cohort|cycle|site|cent(?:er|re)|age|day|week|month|level|grade|note|ecog"
)
_LARGEST_COHORT = 30
_CODE = re.compile(r"(?![Nn]\b)[A-Za-z]+[-_ ]?\d[-\d]*|\d{2,}-\d{2,}")


def settled(table: Table, has_efficacy: bool, findings: Findings) -> Table:
    """With stand-ins under their true names, and without rows that hold no patient."""
    has = table.columns.keys()
    if not has & set(DOSE_COLUMNS):
        table = table.renamed("x", "dose")
    if not has & {"toxicity", "outcome", "toxicity_only", "category_1"}:
        table = table.renamed("y", "toxicity")
    table = _without_empty_rows(table.without("x", "y"), findings)
    has_none = "no_response" in has and plain_name(table.header("no_response")) == "none"
    if has_none and not (has_efficacy or has & {"success", "efficacy"}):
        table = table.renamed("no_response", "no_toxicity")
    table = _with_outcome_column_settled(table, findings)
    for stand_in in ("enrolled", "total", "number"):
        is_idle = stand_in == "number" and _has_own_sizes(table)
        table = table if is_idle else table.renamed(stand_in, "patients")
    return table


def id_places(table: Table) -> list[int]:
    named = [place for place, header in enumerate(table.headers) if is_patient_id(header)]
    return named + ([table.columns["id"]] if "id" in table.columns else [])


def _said(table: Table, *columns: str) -> set[str]:
    places = [table.columns[column] for column in columns if column in table.columns]
    return {word_of(cell) for cell in {row[at] for row in table.rows.values() for at in places}}


def _has_fractions(table: Table) -> bool:
    return "toxicity" in table.columns and any(table.read("toxicity", is_fraction))


def _has_own_sizes(table: Table) -> bool:
    """Whether a row's patients are counted somewhere other than under `patients`."""
    is_counted = any(
        word.isdigit() and word > "1" for word in _said(table, "evaluable", "evaluated")
    )
    return is_counted or _has_fractions(table)


def _without_empty_rows(table: Table, findings: Findings) -> Table:
    """Footnotes, patients who have a number but no dose yet, and doses that have no patient."""
    known = [place for name, place in table.columns.items() if name != "number"]
    doses = [table.columns[name] for name in DOSE_COLUMNS if name in table.columns]
    ids, rows, strays = id_places(table), {}, []
    for number, row in table.rows.items():
        filled = {place for place in known if row[place] != ""}
        is_unnamed = bool(ids) and all(row[place] == "" for place in ids)
        # The package escalation begins its summaries with such a row.
        is_no_dose = row[doses[0]] == "NoDose" and all(
            word_of(row[place]) in ("0", "", "na") for place in filled - set(doses)
        )
        if not filled or is_no_dose or (is_unnamed and filled <= set(doses)):
            strays.append(number)
        else:
            rows[number] = row
    if strays:
        findings.warn(f"Left out for want of a dose or a patient: {rows_text(strays)}.")
    return replace(table, rows=rows)


def _with_outcome_column_settled(table: Table, findings: Findings) -> Table:
    """Headers such as "response" and "status" mean the whole outcome in only some tables."""
    has = table.columns.keys()
    toxic_words = {word for word, known in words.OUTCOMES.items() if known.toxicity}
    has_toxicity = bool(has & {"toxicity", "toxicity_only"})
    if "outcome" in has:
        said = _said(table, "outcome")
        is_recist = said & {"cr", "pr", "sd", "pd"} and not said & toxic_words
        return table.renamed("outcome", "efficacy") if has_toxicity and is_recist else table
    if "efficacy" in has and plain_name(table.header("efficacy")) == "response":
        said = _said(table, "efficacy")
        is_flag = said & (words.YES - {"t"} | words.NO - {"n", "none"} | {"cr", "pr", "sd", "pd"})
        if said & toxic_words or not (has_toxicity or is_flag or "success" in has):
            if said and not said & (toxic_words | {"t", "b"}) and "category_1" not in has:
                findings.warn(
                    f"Column {quoted(table.header('efficacy'))} was read as the whole outcome, "
                    "so no patient had a toxicity."
                )
            return table.renamed("efficacy", "outcome")
    if not has_toxicity and _said(table, "status") & words.OUTCOMES.keys():
        return table.renamed("status", "outcome")
    return table


def without_running_numbers(table: Table, places: Sequence[Hashable], findings: Findings) -> Table:
    """Without the column `patients` if it numbers them. `places` has each row's dose and group."""
    if "patients" not in table.columns or not could_number(header := table.header("patients")):
        return table
    texts = table.texts("patients")
    if texts and all(_CODE.fullmatch(text) for text in texts):
        return table.renamed("patients", "id")
    if not all(text.isdecimal() and len(text) < 16 for text in texts):
        return table
    if _has_own_sizes(table) or holds_cohorts(table):
        return table
    values, kinds = list(map(int, texts)), places
    has_words = "outcome" in table.columns and not has_every_outcome(table)
    if has_words:
        kinds = list(zip(places, table.texts("outcome"), strict=True))
    counted = [name for name in table.columns if name in _OUTCOME_COLUMNS or "category" in name]
    is_single = not any(re.match(r"[2-9]|1\d", word) for word in _said(table, *counted))
    if surely_numbers(values, kinds) and (is_single or len(values) >= 5):
        findings.use(table, "patients", "the patient's number")
        findings.warn(f"Column {quoted(header)} numbers the patients, so each row is one patient.")
        return table.renamed("patients", "id")
    # Columns for every outcome must add up to it, which is check enough.
    if not is_single or has_every_outcome(table):
        return table
    dose = min(table.columns[name] for name in DOSE_COLUMNS if name in table.columns)
    all_differ = len(set(values)) == len(values) > 1
    is_first = table.columns["patients"] < dose
    if (has_words and all_differ) or perhaps_numbers(values, places, is_first):
        raise numbers_or_counts(header)
    return table


def has_patient_rows(table: Table, places: Sequence[Hashable], findings: Findings) -> bool:
    """Whether a row's cells describe its patients alike, rather than count them."""
    has_ids = bool(id_places(table))
    said = _said(table, *_OUTCOME_COLUMNS)
    has_counts = any(re.match(r"[2-9]|1\d", word) for word in said)
    if "outcome" in table.columns and not has_every_outcome(table):
        if {"toxicity", "patients"} <= table.columns.keys() and not holds_cohorts(table):
            _check_shared_by_row(table, "outcome", said_yes=None)
        return True
    if _has_own_sizes(table):
        return False
    if "patients" in table.columns:
        return _has_flags_beside_sizes(table, said, places)
    if has_every_outcome(table) and not said & (words.YES - {"1"}):
        if has_counts or not has_ids:
            _check_marked_once(table, places, has_counts)
        return has_ids and not has_counts
    if not has_ids:
        _check_rows_are_patients(table, places, findings)
    return True


def _has_flags_beside_sizes(table: Table, said: set[str], places: Sequence[Hashable]) -> bool:
    sizes, header = table.texts("patients"), table.header("patients")
    if set(sizes) == {"1"} and not has_every_outcome(table):
        return not any(re.match(r"\d+\W", word) for word in said)
    if "toxicity" not in table.columns or has_every_outcome(table):
        return False
    flags = table.read("toxicity", word_of)
    several = [
        (number, flag)
        for number, flag, size in zip(table.rows, flags, sizes, strict=True)
        if flag in words.YES and size != "1"
    ]
    is_frequency = plain_name(header) in _FREQUENCY
    if said & (words.YES - {"1"} | words.RESPONSE | words.NO_RESPONSE):
        for column in (name for name in _OUTCOME_COLUMNS if name in table.columns):
            _check_shared_by_row(table, column, said_yes=words.YES | words.RESPONSE)
        return True
    # Counting the rows of a listing gives each dose once with 0 and once with 1, then the count.
    outcomes = [table.texts(name) for name in _OUTCOME_COLUMNS if name in table.columns]
    kinds = set(zip(places, *outcomes, strict=True))
    is_tabulated = said <= {"0", "1"} and len(set(places)) < len(kinds) == len(places)
    is_after = table.columns["patients"] > table.columns["toxicity"]
    has_cohorts = any(plain_name(title).startswith("cohort") for title in table.headers)
    is_plain = has_cohorts or _says_count(table.header("toxicity"))
    if several and is_tabulated and (is_after or is_frequency) and not is_plain:
        reason = (
            "1 could mean one of the row's patients or all of them; name the column "
            "'number of DLTs', or write yes and no beside a column 'count'"
        )
        raise table.fault(several[0][0], "toxicity", reason)
    return False


def _check_shared_by_row(table: Table, column: str, said_yes: frozenset[str] | None) -> None:
    """Beside a cohort's size, "yes" may mean that any of its patients had the outcome."""
    if plain_name(header := table.header("patients")) in _FREQUENCY:
        return
    rows = zip(table.rows, table.read(column, word_of), table.texts("patients"), strict=True)
    for number, word, size in rows:
        if size != "1" and (said_yes is None or word in said_yes):
            reason = (
                "could mean one of the row's patients or all of them; give the number, or if all "
                f"are meant, rename {quoted(header)} as 'count'"
            )
            raise table.fault(number, column, reason)


def _says_count(header: str) -> bool:
    return bool(re.search("^(?:n|total|patients|pts)|(?:s|count)$", plain_name(header)))


def _check_marked_once(table: Table, places: Sequence[Hashable], has_counts: bool) -> None:
    """Rows of 0 and 1 may be patients, of whom one with two marks must not count twice."""
    columns = [table.read(name, word_of) for name in _OUTCOME_COLUMNS if name in table.columns]
    marks = [row.count("1") for row in zip(*columns, strict=True)]
    if has_counts or len(set(places)) == len(places) or max(marks) < 2:
        return
    raise InputError(
        "could be one patient with two outcomes, or two patients; add a column 'id' or 'patients'",
        f"row {list(table.rows)[marks.index(max(marks))]}",
    )


def _check_rows_are_patients(table: Table, places: Sequence[Hashable], findings: Findings) -> None:
    """A row for each dose, whose column of patients is missing or unknown, looks much the same."""
    if not table.rows or "toxicity" not in table.columns:
        return
    fix = "add a column 'patients' with the number treated"
    if _says_count(header := table.header("toxicity")):
        raise InputError(
            f"counts patients, but not out of how many; {fix}, or 'id' if each row is one patient",
            f"column {quoted(header)}",
        )
    for place in findings.unused(table):
        texts = [cell_text(row[place]) for row in table.rows.values()]
        if plain_name(table.headers[place]).startswith("cohort") and len(set(texts)) == len(texts):
            reason = f"makes each row a cohort; {fix}, or 'id' if each row is one patient"
            raise InputError(reason, f"column {quoted(table.title(place))}")
        sizes = [int(text) for text in texts if text.isdecimal() and len(text) < 4]
        is_known = place in table.columns.values() or _NOT_A_COUNT.search(
            plain_name(table.headers[place])
        )
        if is_known or len(sizes) < len(texts) or sizes == list(range(1, len(sizes) + 1)):
            continue
        if min(sizes) >= 1 and 1 < max(sizes) <= _LARGEST_COHORT:
            raise InputError(
                "could count each row's patients; if so name it 'patients', and if each row is "
                "one patient add a column 'id'",
                f"column {quoted(table.title(place))}",
            )
    if len(set(places)) == len(places):
        findings.warn(f"Each row was read as one patient. If a row is a whole cohort, {fix}.")


def check_each_patient_once(table: Table, places: Sequence[Hashable], findings: Findings) -> None:
    """A row for each cycle or event would count a patient several times."""
    scopes = [
        place
        for place, header in enumerate(table.headers)
        if re.match("cohort|site|cent(?:er|re)|group", plain_name(header))
    ]
    for place in id_places(table):
        findings.used[place] = "the patient's identifier"
        names = [cell_text(row[place]) for row in table.rows.values()]
        # Numbers may begin again in each cohort, site or dose.
        restarts = all(name.isdecimal() for name in names) and names.count("1") > 1
        seen: dict[Hashable, int] = {}
        for (number, row), name, at in zip(table.rows.items(), names, places, strict=True):
            key = (name, at, *(row[scope] for scope in scopes)) if restarts else name
            if name and (first := seen.setdefault(key, number)) != number:
                raise InputError(
                    f"{quoted(name)} is in row {first} too; keep one row for each patient, or if "
                    "the column counts patients, name it 'patients'",
                    f"row {number}, {table.title(place)[:60]}",
                )
        are_sizes = all(re.fullmatch(r"[2-9]|1[0-2]", name) for name in names)
        if are_sizes and len(set(places)) == len(places) > 0:
            findings.warn(
                f"Column {quoted(table.title(place))} was read as identifying one patient in each "
                "row. If it counts them, name it 'patients'."
            )
        if restarts:
            findings.warn(
                f"The numbers in column {quoted(table.title(place))} repeat, and each row was "
                "read as another patient."
            )
