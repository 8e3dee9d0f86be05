"""The one reader for users' tables: gives a column's values, or says which row is wrong."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeVar

from lasdesign_core.basics.errors import InputError, inside, quoted
from lasdesign_core.basics.quantities import counted, exact
from lasdesign_core.files.encodings import SAVE_AS_UTF8, UNREADABLE
from lasdesign_core.files.headers import Header, Vocabulary, find_headers, squeezed
from lasdesign_core.files.sheets import Cell, Row, read_sheets
from lasdesign_core.files.text import (
    DecimalMark,
    check_unit,
    decimal_mark,
    is_known_unit,
    parse_number,
    readings,
    split_unit,
    tidy,
)
from lasdesign_core.scenario.schema import as_number

Value = TypeVar("Value")
_KEY_COLUMNS = ("dose", "label")
_TEXT_COLUMNS = ("group", "label", "outcome", "unit")
_TOTAL = re.compile(
    r"(grand |sub ?)?(totals?|sum|summe|gesamt|spolu|celkem|overall)\b.{0,20}", re.IGNORECASE
)


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else exact(cell)


@dataclass(frozen=True)
class Table:
    """`columns` finds known columns by name; `rows` holds the data by row number in the file."""

    headers: list[str]
    columns: dict[str, int]
    header_unit: str
    rows: dict[int, list[Cell]]
    totals: dict[int, list[Cell]]
    is_comma_separated: bool

    def header(self, column: str) -> str:
        if UNREADABLE in (header := self.headers[self.columns[column]]):
            raise InputError(SAVE_AS_UTF8, f"the header of column {self.columns[column] + 1}")
        return header

    def texts(self, column: str) -> list[str]:
        return self._read(column, cell_text)

    def numbers(self, column: str) -> list[float]:
        """Checked against the table's own total where it has one."""
        values = self._read(column, self._number)
        self._check_totals(column, sum(values))
        return values

    def counts(self, column: str) -> list[int]:
        def count(cell: Cell) -> int:
            value = self._number(cell)
            if value < 0 or not value.is_integer():
                raise InputError(f"must be a whole number of patients, not {cell_text(cell)}")
            return int(value)

        counts = self._read(column, count)
        self._check_totals(column, sum(counts))
        return counts

    def doses(self, unit: str, is_log_scale: bool = False) -> tuple[list[float], str]:
        """The doses and their unit: the given one, which no header or cell may contradict."""
        with inside(f"column {quoted(self.header('dose'))}"):
            check_unit(self.header_unit, unit)
        unit = unit or self.header_unit

        def agree(stated: Cell) -> None:
            nonlocal unit
            check_unit(cell_text(stated), unit)
            unit = unit or cell_text(stated)

        if "unit" in self.columns:
            self._read("unit", agree)
        declared, texts = unit, self.texts("dose")
        has_negatives = is_log_scale or any(text.startswith("-") for text in texts)

        def dose(cell: Cell) -> float:
            if isinstance(cell, str) and squeezed(cell) == "placebo":
                if has_negatives:
                    raise InputError("placebo is not dose 0 on a scale with negative doses")
                return 0.0
            number, own_unit = split_unit(cell, declared) if isinstance(cell, str) else (cell, "")
            agree(own_unit)
            return self._number(number)

        def has_unit_or_needs_none(cell: Cell) -> None:
            if not split_unit(cell_text(cell))[1] and dose(cell):
                raise InputError(f"has no unit, but other doses are in {unit}; give it one too")

        doses = self._read("dose", dose)
        if unit and not declared:
            self._read("dose", has_unit_or_needs_none)
        return doses, unit

    def choices(self, column: str, options: Vocabulary) -> list[int]:
        """For each row, which of the options it names."""
        spellings = [
            (index, tidy(spelling))
            for index, (name, others) in enumerate(options.items())
            for spelling in (name, *others)
        ]
        forms: list[Callable[[str], str]] = [str, str.casefold, _loosely]
        lookups = [
            _unambiguous((form(spelling), index) for index, spelling in spellings) for form in forms
        ]

        def choice(cell: Cell) -> int:
            for form, lookup in zip(forms, lookups, strict=True):
                if (key := form(cell_text(cell))) and key in lookup:
                    return lookup[key]
            if cell == "":
                raise InputError("is empty")
            shown = ", ".join(list(options)[:12]) + ", ..." * (len(options) > 12)
            raise InputError(f"{quoted(cell_text(cell))} is none of: {shown}")

        return self._read(column, choice)

    @cached_property
    def _mark(self) -> DecimalMark | None:
        """Only columns that are read as numbers count: a cohort "1.2" says nothing about 1.000."""
        places = [place for name, place in self.columns.items() if name not in _TEXT_COLUMNS]
        cells = {row[place] for row in self.rows.values() for place in places}
        texts = [split_unit(cell)[0] for cell in cells if isinstance(cell, str)]
        # In a comma-separated file a quoted "1,234" may still be a decimal.
        has_commas = any("," in text and readings(text) for text in texts)
        return decimal_mark(texts) or ("." if self.is_comma_separated and not has_commas else None)

    def _number(self, cell: Cell) -> float:
        return parse_number(cell, self._mark) if isinstance(cell, str) else as_number(cell)

    def _read(self, column: str, convert: Callable[[Cell], Value]) -> list[Value]:
        values, place, convert_once = [], self.columns[column], cache(convert)
        for number, row in self.rows.items():
            try:
                if UNREADABLE in str(row[place]):
                    raise InputError(SAVE_AS_UTF8)
                values.append(convert_once(row[place]))
            except InputError as error:
                raise InputError(str(error), f"row {number}, {self.header(column)[:60]}") from None
        return values

    def _check_totals(self, column: str, total: float) -> None:
        """One total row must give the whole sum, or several must add up to it."""
        texts = {n: cell_text(row[self.columns[column]]) for n, row in self.totals.items()}
        stated = {n: found for n, text in texts.items() if (found := readings(text).values())}
        sums = [value for found in stated.values() for value in found]
        sums += [sum(pick(found) for found in stated.values()) for pick in (min, max)]
        if stated and all(abs(value - total) > 1e-9 * max(1, abs(total)) for value in sums):
            raise InputError(
                f"the total is {texts[max(stated)]}, but the rows add up to {exact(total)}",
                f"row {max(stated)}, {self.header(column)[:60]}",
            )


def _loosely(text: str) -> str:
    """Words may be joined in any way, but signs count: HER2+ is not HER2-, nor 1.5 15."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return re.sub(r"(?<!\d)[ _]|[ _](?!\d)|(?<=[^\W\d])-(?=[^\W\d])", "", folded)


def _unambiguous(pairs: Iterable[tuple[str, int]]) -> dict[str, int]:
    meanings: dict[str, set[int]] = {}
    for key, index in pairs:
        meanings.setdefault(key, set()).add(index)
    return {key: min(found) for key, found in meanings.items() if len(found) == 1}


def read_table(
    content: bytes,
    vocabulary: Vocabulary,
    layouts: Sequence[Sequence[str]],
    expected_words: Sequence[str] = (),
) -> Table:
    """The table whose header has all the columns of one of the layouts.

    `expected_words` are the scenario's own unit and names, none of which marks a total row.
    """
    names = {tidy(word).casefold() for word in expected_words}
    first, *others = find_headers(read_sheets(content, expected_words), vocabulary, layouts)
    try:
        return _table(first, names)
    except _TooManyCellsError:
        # Under a single header, commas can only be decimal marks.
        for header in others:
            with suppress(_TooManyCellsError):
                return _table(header, names)
        raise


class _TooManyCellsError(InputError):
    pass


def _table(header: Header, names: set[str]) -> Table:
    headers, unit = [cell_text(cell) for cell in header.row.cells], ""
    columns: dict[str, int] = {}
    for place, (name, stated_unit) in header.known.items():
        if (earlier := columns.setdefault(name, place)) != place:
            reason = f"{quoted(headers[earlier])} and {quoted(headers[place])} both mean {name}"
            raise InputError(reason, f"row {header.row.number}")
        unit = unit or stated_unit
    rows: dict[int, list[Cell]] = {}
    totals: dict[int, list[Cell]] = {}
    for row in header.sheet.rows:
        first = next(cell_text(cell) for cell in row.cells if cell != "")
        if first.startswith("# ") and len(row.cells) == 1 and first.casefold() not in names:
            continue
        _check_shape(row, header)
        cells = row.cells + [""] * (len(headers) - len(row.cells))
        dose, label = (cell_text(cells[columns[c]]) if c in columns else "" for c in _KEY_COLUMNS)
        says_total = any(
            _TOTAL.fullmatch(text) and text.casefold() not in names for text in (first, dose, label)
        )
        if not (rows or unit) and _is_row_of_units(cells, dose):
            unit = dose.strip("()[]")
        elif says_total and not readings(split_unit(dose)[0]):
            totals[row.number] = cells
        else:
            rows[row.number] = cells
    if not rows:
        raise InputError("has no data below it", f"the header in row {header.row.number}")
    return Table(headers, columns, unit, rows, totals, header.sheet.delimiter == ",")


def _is_row_of_units(cells: list[Cell], dose: str) -> bool:
    has_numbers = any(readings(cell_text(cell)) for cell in cells)
    return is_known_unit(dose.strip("()[]")) and not has_numbers


def _check_shape(row: Row, header: Header) -> None:
    headers, has_commas = len(header.row.cells), header.sheet.delimiter == ","
    if row.cells == header.row.cells:
        reason = "repeats the header; delete this row if the rows below belong to the same table"
        raise InputError(reason, f"row {row.number}")
    # "2,5,10," under "dose,patients,note" has pushed its last number into the empty note.
    is_pushed = (
        has_commas
        and row.width > header.row.width
        and len(row.cells) - 1 > max(header.known)
        and cell_text(row.cells[max(header.known) + 1]).isdigit()
    )
    if len(row.cells) > headers or is_pushed:
        cells = row.width if is_pushed else len(row.cells)
        cause = "is a decimal comma splitting a number?" if has_commas else "give each a header"
        raise _TooManyCellsError(
            f"has {cells} cells under {counted(headers, 'header')}; {cause}", f"row {row.number}"
        )
