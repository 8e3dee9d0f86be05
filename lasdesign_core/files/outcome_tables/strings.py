"""Outcomes as the R packages trialr and escalation write them: "1NNN 2ENT"."""

import re
from collections.abc import Iterable

from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError, inside, quoted
from lasdesign_core.files.columns import cell_text
from lasdesign_core.files.outcome_tables.words import LETTERS, Known
from lasdesign_core.files.places import dose_of_level, level_meaning
from lasdesign_core.files.sheets import Sheet
from lasdesign_core.scenario.trial import Trial

_COHORT = re.compile(r"(-?\d{1,6})([NETB]+)", re.IGNORECASE)


def find_cohorts(sheets: Iterable[Sheet]) -> list[str]:
    """The string's parts, if the file begins as one."""
    for sheet in sheets:
        lines = (" ".join(map(cell_text, row.cells)) for row in sheet.rows)
        text = " ".join(line for line in lines if not line.startswith("# "))
        text = re.sub(r"(?i)^outcomes?(?:[ _]str(?:ing)?)? ?(?:<-|[:=])?", "", text)
        parts = re.findall(r"""[^\s,;"'“”‘]+""", text)
        if parts and _COHORT.fullmatch(parts[0]):
            return parts
    return []


def read_cohorts(cohorts: list[str], trial: Trial) -> list[tuple[float, Known]]:
    if trial.group_names:
        raise InputError("a string of outcomes names no groups; use a table with a group column")
    patients: list[tuple[float, Known]] = []
    for cohort in cohorts:
        with inside(quoted(cohort)):
            if not (parts := _COHORT.fullmatch(cohort)):
                raise InputError("needs a dose level, then N, E, T or B for each patient")
            dose = dose_of_level(int(parts[1]), trial)
        limits.at_most(len(patients) + len(parts[2]), limits.PATIENTS, "patients")
        patients += [(dose, LETTERS[letter]) for letter in parts[2].upper()]
    return patients


def string_meaning(trial: Trial) -> dict[str, str]:
    return {
        "numbers": level_meaning(trial),
        "letters": "one patient each: N neither, E efficacy, T toxicity, B both",
    }
