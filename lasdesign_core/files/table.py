"""The one reader for users' tables: finds the header, and reads cells or says which row is wrong."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from lasdesign_core.errors import InputError, inside, quoted
from lasdesign_core.files.sheets import Cell, Sheet, read_sheets
from lasdesign_core.files.text import (
    DecimalMark,
    check_unit,
    decimal_mark,
    parse_number,
    readings,
    split_unit,
)
from lasdesign_core.quantities import exact
from lasdesign_core.schema import as_number

# Each column's name, and the other headers that mean it.
Vocabulary = Mapping[str, tuple[str, ...]]

_TOTAL = re.compile(
    r"(grand |sub ?)?(totals?|sum|summe|gesamt|spolu|celkem|overall)\b.{0,20}", re.IGNORECASE
)
_UNIT_WORD = re.compile(
    r"(?:[mnkuµμ]?g|mcg|[mµμu]?l|iu|[mnµμu]?mol|[mnµμu]m|gy|%)(?:[/ ]\S+)*", re.IGNORECASE
)


def squeezed(text: str) -> str:
    """A name without its case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else exact(cell)


@dataclass(frozen=True)
class Table:
    """`columns` finds known columns by name; `rows` holds the data by row number in the file."""

    headers: list[str]
    columns: dict[str, int]
    units: dict[str, str]
    rows: dict[int, list[Cell]]
    totals: dict[int, list[Cell]]
    usual_mark: DecimalMark | None

    @cached_property
    def _mark(self) -> DecimalMark | None:
        texts = {
            split_unit(cell)[0]
            for row in self.rows.values()
            for cell in row
            if isinstance(cell, str)
        }
        shown = decimal_mark(texts)
        # In a comma-separated file a quoted "1,234" may still be a decimal.
        return shown or (
            self.usual_mark if not any("," in text and readings(text) for text in texts) else None
        )

    def _read(
        self, column: str, convert: Callable[[Cell], float], rows: dict[int, list[Cell]]
    ) -> list[float]:
        values = []
        for number, row in rows.items():
            with inside(f"row {number}, {self.headers[self.columns[column]]}"):
                values.append(convert(row[self.columns[column]]))
        return values

    def _number(self, cell: Cell) -> float:
        return parse_number(cell, self._mark) if isinstance(cell, str) else as_number(cell)

    def numbers(self, column: str) -> list[float]:
        return self._read(column, self._number, self.rows)

    def counts(self, column: str) -> list[int]:
        """Whole numbers, checked against the table's own total where it has one."""

        def count(cell: Cell) -> float:
            value = self._number(cell)
            if value < 0 or not value.is_integer():
                raise InputError(f"must be a whole number of patients, not {cell_text(cell)}")
            return value

        counts = [int(value) for value in self._read(column, count, self.rows)]
        for number, row in list(self.totals.items())[-1:] if len(self.totals) == 1 else []:
            stated = row[self.columns[column]]
            if (
                readings(cell_text(stated))
                and sum(counts) not in readings(cell_text(stated)).values()
            ):
                raise InputError(
                    f"the total is {cell_text(stated)}, but the rows add up to {sum(counts)}",
                    f"row {number}",
                )
        return counts

    def doses(self, unit: str) -> list[float]:
        """The dose column, refused if its header or a cell states another unit."""
        stated = [self.units.get("dose", "")]
        with inside(f"column {quoted(self.headers[self.columns['dose']])}"):
            check_unit(stated[0], unit)

        def dose(cell: Cell) -> float:
            if not isinstance(cell, str):
                return as_number(cell)
            if squeezed(cell) == "placebo":
                return 0.0
            number, own_unit = split_unit(cell)
            check_unit(own_unit, unit or stated[0])
            stated[0] = stated[0] or own_unit
            return self._number(number)

        return self._read("dose", dose, self.rows)

    def choices(self, column: str, options: Vocabulary) -> list[int]:
        """For each row, which of the options it names."""
        spellings = [
            (index, spelling)
            for index, (name, others) in enumerate(options.items())
            for spelling in (name, *others)
        ]
        forms: list[Callable[[str], str]] = [str, str.casefold, squeezed]
        lookups = [
            _unambiguous((form(spelling), index) for index, spelling in spellings) for form in forms
        ]

        def choice(cell: Cell) -> float:
            for form, lookup in zip(forms, lookups, strict=True):
                if (key := form(cell_text(cell))) and key in lookup:
                    return lookup[key]
            raise InputError(
                f"{quoted(cell_text(cell))} is none of: {', '.join(list(options)[:12])}"
            )

        return [int(index) for index in self._read(column, choice, self.rows)]


def _unambiguous(pairs: Iterable[tuple[str, int]]) -> dict[str, int]:
    meanings: dict[str, set[int]] = {}
    for key, index in pairs:
        meanings.setdefault(key, set()).add(index)
    return {key: min(found) for key, found in meanings.items() if len(found) == 1}


def _recognise(header: str, vocabulary: Vocabulary) -> tuple[str, str] | None:
    """The column that a header means, and the unit that it states."""
    names = {
        squeezed(spelling): name
        for name, others in vocabulary.items()
        for spelling in (name, *others)
    }
    if squeezed(header) in names:
        return names[squeezed(header)], ""
    if bracketed := re.fullmatch(r"([^(\[]+)[(\[](?:in )?([^)\]]*)[)\]]\W*", header[:200]):
        name, unit = names.get(squeezed(bracketed[1])), bracketed[2].strip()
        # "Patients (%)" is no count of patients.
        if name and (
            name == "dose" or squeezed(unit) in ("n", "no", "number", "count", "patients")
        ):
            return name, unit
    for split in re.finditer(r"[ _,/.-]+(?:in[ _])?", header[:200]):
        unit = header[split.end() :].strip(".")
        if names.get(squeezed(header[: split.start()])) == "dose" and _UNIT_WORD.fullmatch(
            unit := re.sub("[_.](?:per_)?", "/", unit)
        ):
            return "dose", unit
    return None


def read_table(
    content: bytes,
    vocabulary: Vocabulary,
    layouts: Iterable[Iterable[str]],
    expected_words: Iterable[str] = (),
) -> Table:
    """The table whose header has all the columns of one of the layouts."""
    needed = [list(layout) for layout in layouts]
    found: list[tuple[Sheet, int, dict[int, tuple[str, str]]]] = []
    sheets = read_sheets(content, expected_words)
    for sheet in sheets:
        headers = []
        for number, row in list(sheet.rows.items())[:100]:
            known = {
                place: match
                for place, cell in enumerate(row)
                if (match := _recognise(cell_text(cell), vocabulary))
            }
            if any(set(layout) <= {name for name, _ in known.values()} for layout in needed):
                headers.append((sheet, number, known))
        found += headers[:1]
    if not found:
        if not any(sheet.rows for sheet in sheets):
            raise InputError("the table is empty")
        raise InputError(
            f"no header row has the columns {'; or '.join(', '.join(layout) for layout in needed)}"
        )
    if len(found) > 1 and found[0][0].name:
        names = " and ".join(quoted(sheet.name) for sheet, _, _ in found[:2])
        raise InputError(
            f"the sheets {names} both hold such a table; keep only the one that is meant"
        )
    return _table(
        *max(found, key=lambda candidate: (len(candidate[2]), len(candidate[0].rows[candidate[1]])))
    )


def _table(sheet: Sheet, header_row: int, known: dict[int, tuple[str, str]]) -> Table:
    headers = [cell_text(cell) for cell in sheet.rows[header_row]]
    columns: dict[str, int] = {}
    for place, (name, _) in known.items():
        if columns.setdefault(name, place) != place:
            raise InputError(
                f"{quoted(headers[columns[name]])} and {quoted(headers[place])} both mean {name}",
                f"row {header_row}",
            )
    rows, totals = {}, {}
    for number, row in sheet.rows.items():
        first = next(cell_text(cell) for cell in row if cell != "")
        if (
            number <= header_row
            or row == sheet.rows[header_row]
            or (first.startswith("# ") and len(row) == 1)
        ):
            continue
        if len(row) > len(headers):
            raise InputError(
                f"has {len(row)} cells under {len(headers)} headers; is a decimal comma splitting a number?",
                f"row {number}",
            )
        padded = row + [""] * (len(headers) - len(row))
        has_dose = "dose" in columns and readings(split_unit(cell_text(padded[columns["dose"]]))[0])
        if _TOTAL.fullmatch(first) and not has_dose:
            totals[number] = padded
        else:
            rows[number] = padded
    if not rows:
        raise InputError("has no data below it", f"the header in row {header_row}")
    return Table(headers, columns, dict(known.values()), rows, totals, sheet.usual_mark)
