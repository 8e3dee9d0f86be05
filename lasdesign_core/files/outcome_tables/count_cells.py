"""Counts as papers print them: 1, "1/6", "1 of 6", "1 (17%)" and "1/6 (17%)"."""

import re
from typing import NamedTuple

from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.files.outcome_tables import words
from lasdesign_core.files.sheets.cells import Cell
from lasdesign_core.files.sheets.columns import Table

_PRINTED = re.compile(
    r"(\d{1,9})(?: ?(?:/|of|out of) ?(\d{1,9}))?(?: ?[(\[](\d{1,3}(?:[.,]\d+)?) ?(%)?[)\]])?"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[-. ]+[A-Za-z]{3}|[A-Za-z]{3}-\d\d?")


class Count(NamedTuple):
    """`value` is None in a cell that is empty, or that says "pending"."""

    value: int | None = None
    out_of: int | None = None
    percent: float | None = None
    is_pending: bool = False


def is_fraction(cell: Cell) -> bool:
    printed = _PRINTED.fullmatch(cell) if isinstance(cell, str) else None
    return bool(printed and printed[2])


def read_counts(table: Table, column: str, is_share: bool) -> list[Count]:
    """Only a share of the patients can be a fraction, or have a percentage that can be checked."""

    def count(cell: Cell) -> Count:
        if not isinstance(cell, str):
            return Count(table.count(cell))
        word = words.word_of(cell)
        if word in words.MISSING or word in words.WAITING:
            return Count(is_pending=word in words.WAITING)
        if word in ("none", "no", "n", "false"):
            return Count(0)
        if _DATE.fullmatch(cell):
            raise InputError(
                f"{quoted(cell)} is a date, which a spreadsheet makes of 1/6; write '1 of 6'"
            )
        if not (printed := _PRINTED.fullmatch(cell)):
            return Count(table.count(cell))
        has_bare_bracket = printed[3] and not (printed[4] or "%" in table.header(column))
        if not is_share and (printed[2] or has_bare_bracket):
            raise InputError(f"{quoted(cell)} is two numbers; give each a column")
        percent = float(printed[3].replace(",", ".")) if printed[3] and is_share else None
        return Count(int(printed[1]), int(printed[2]) if printed[2] else None, percent)

    counts = table.read(column, count)
    table.check_totals(column, sum(count.value or 0 for count in counts))
    return counts


def is_percentage(percent: float, part: int, whole: int) -> bool:
    """Whether it is that share, however it was rounded."""
    return abs(percent - 100 * part / whole) < 1 if whole else percent == 0
