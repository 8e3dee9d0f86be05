"""Outcomes as the R packages trialr and escalation write them: "1NNN 2ENT"."""

import re
from collections.abc import Iterable

from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.files.sheets.cells import Cell, Sheet
from lasdesign_core.files.sheets.columns import Table, cell_text

_COHORT = re.compile(r"(-?\d{1,6})([NETB]+)", re.IGNORECASE)


def string_table(sheets: Iterable[Sheet]) -> Table | None:
    """If the file begins as such a string, a table with a row for each of its parts."""
    for sheet in sheets:
        lines = (" ".join(map(cell_text, row.cells)) for row in sheet.rows)
        text = " ".join(line for line in lines if not line.startswith("# "))
        text = re.sub(r"(?i)^outcomes?(?:[ _]str(?:ing)?)? ?(?:<-|[:=])?", "", text)
        parts = re.findall(r"""[^\s,;"'“”‘]+""", text)
        if parts and _COHORT.fullmatch(parts[0]):
            limits.at_most(len(parts), limits.PATIENTS, "patients")
            rows = dict(enumerate(map(_cells, parts), 1))
            return Table(["numbers", "letters"], {"level": 0, "letters": 1}, {}, rows, {}, sheet)
    return None


def _cells(part: str) -> list[Cell]:
    if not (found := _COHORT.fullmatch(part)):
        raise InputError("needs a dose level, then N, E, T or B for each patient", quoted(part))
    return [f"level {found[1]}", " ".join(found[2].upper())]
