"""A column that names each patient's whole outcome, in words or in the letters N, E, T and B."""

import re

from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.files.outcome_tables import words
from lasdesign_core.files.outcome_tables.words import Known, Tally, word_of
from lasdesign_core.files.sheets.cells import Cell
from lasdesign_core.files.sheets.columns import Table, cell_text
from lasdesign_core.files.sheets.findings import Findings


def letters_of(cell: Cell) -> str:
    text = cell_text(cell)
    is_letters = re.fullmatch(r"[NETB](?:[ ,;]*+[NETB])*+|[netb]", text)
    return re.sub("[ ,;]", "", text).upper() if is_letters else ""


def holds_cohorts(table: Table) -> bool:
    """Whether cells such as "NNT" show that a letter is a patient. "ET" alone could mean both."""
    cells = table.read("outcome", letters_of) if "outcome" in table.columns else ()
    is_several = any(len(it) > 2 or it in ("NN", "EE", "TT", "BB") for it in cells)
    return is_several or "letters" in table.columns


def read_letters(table: Table, has_efficacy: bool, findings: Findings) -> list[Tally]:
    table = table.having("outcome", table.columns.get("letters", table.columns.get("outcome", 0)))
    findings.use(table, "outcome", "one patient each: N neither, E efficacy, T toxicity, B both")
    cohorts = read_outcome_column(table, has_efficacy, findings, by_cohort=True)
    for column in {"patients", "toxicity"} & table.columns.keys():
        findings.use(table, column, "a check on the letters")
        for number, cohort, stated in zip(table.rows, cohorts, table.counts(column), strict=True):
            found = sum(column == "patients" or bool(known.toxicity) for known in cohort)
            if found != stated:
                raise table.fault(number, column, f"is {stated}, but the letters give {found}")
    for number, cohort in zip(table.rows, cohorts, strict=True):
        if cohort[0].toxicity is None:
            reason = "does not say how many patients have no outcome; use a row for each patient"
            raise table.fault(number, "outcome", reason)
    return [[(known, 1) for known in cohort] for cohort in cohorts]


def read_outcome_column(
    table: Table, has_efficacy: bool, findings: Findings, by_cohort: bool = False
) -> list[list[Known]]:
    """The patients that each cell names: one, or a cohort."""
    texts = set(table.texts("outcome"))
    letters = "".join(letters_of(text) for text in texts if text != "NE")
    said = {words.OUTCOMES.get(word_of(text)) for text in texts}

    def patients(cell: Cell) -> list[Known]:
        word, own = word_of(cell), letters_of(cell)
        if cell == "NE" and (letters or len(texts) == 1):
            raise InputError(
                "'NE' could be two patients, no efficacy or not evaluable; "
                "write 'N E', 'neither' or 'not evaluable'"
            )
        if cell != "NE" and (len(own) == 1 or (own and by_cohort)):
            return [words.LETTERS[letter] for letter in own]
        known = words.OUTCOMES.get(word) or words.absence(word)
        if known is None:
            raise InputError(
                f"{quoted(cell_text(cell))} is none of: no_response, success, toxicity, both, "
                "no DLT, pending, not evaluable, N, E, T, B; for flags or RECIST codes, use the "
                "columns 'DLT' and 'response'"
            )
        if word == "none" and not has_efficacy and words.SUCCESS not in said:
            return [words.SAFE]
        # Where "both" is in use, "toxicity" is toxicity alone.
        return [words.TOXIC_ONLY if known == words.TOXIC and words.BOTH in said else known]

    rows = table.read("outcome", patients)
    # Phase I writes only N and T, and says nothing of efficacy by them.
    if letters and not any(known.efficacy for row in rows for known in row):
        if not has_efficacy:
            return [[known._replace(efficacy=None) for known in row] for row in rows]
        findings.warn("No letter is E or B, so N and T were read as patients without a response.")
    return rows
