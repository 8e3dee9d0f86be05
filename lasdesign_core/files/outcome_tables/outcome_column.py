"""A column that names each patient's whole outcome, in words or in the letters N, E, T and B."""

import re
from collections.abc import Sequence

from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.files.columns import Table, cell_text
from lasdesign_core.files.findings import Findings
from lasdesign_core.files.outcome_tables import words
from lasdesign_core.files.outcome_tables.words import Known, word_of
from lasdesign_core.files.sheets import Cell


def letters_of(cell: Cell) -> str:
    text = cell_text(cell)
    is_letters = re.fullmatch(r"[NETB](?:[ ,;]*+[NETB])*+|[netb]", text)
    return re.sub("[ ,;]", "", text).upper() if is_letters else ""


def holds_cohorts(table: Table) -> bool:
    """Whether cells such as "NNT" show that a letter is a patient. "ET" alone could mean both."""
    return "outcome" in table.columns and any(
        len(letters) > 2 or letters in ("NN", "EE", "TT", "BB")
        for letters in table.read("outcome", letters_of)
    )


def read_outcome_column(table: Table, has_efficacy: bool, findings: Findings) -> list[list[Known]]:
    """The patients that each cell names: one, or a cohort."""
    texts, by_cohort = set(table.texts("outcome")), holds_cohorts(table)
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
    if letters and not said & {words.SUCCESS, words.BOTH}:
        shown = [known for row in rows for known in row]
        if is_toxicity_notation(shown, has_efficacy, findings):
            return [[known._replace(efficacy=None) for known in row] for row in rows]
    return rows


def is_toxicity_notation(patients: Sequence[Known], has_efficacy: bool, findings: Findings) -> bool:
    """Phase I writes only N and T, and says nothing of efficacy by them."""
    if any(known.efficacy for known in patients):
        return False
    if has_efficacy:
        findings.warn("No letter is E or B, so N and T were read as patients without a response.")
    return not has_efficacy
