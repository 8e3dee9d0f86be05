"""Cells out of a CSV, TSV or Excel file, as each of the ways in which it could be split."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from lasdesign_core import limits
from lasdesign_core.errors import InputError
from lasdesign_core.files.text import DecimalMark, check_size, decode, tidy

Cell = str | float
_MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class Sheet:
    """Rows that are not empty, by their number in the file."""

    rows: dict[int, list[Cell]]
    name: str = ""
    # What a number like 1.234 means unless the table shows otherwise; None if nothing tells.
    usual_mark: DecimalMark | None = None


def read_sheets(content: bytes, expected_words: Iterable[str] = ()) -> list[Sheet]:
    if check_size(content).startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected Excel file; save it as .xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return _workbook_sheets(content)
    text = decode(content, expected_words)
    limits.at_most(text.count("\n"), limits.TABLE_ROWS, "rows")
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text)
    delimiters = declared[1] if declared else [mark for mark in "\t;,|" if mark in text] or [";"]
    body = "\n" + text[declared.end() :] if declared else text
    sheets, faults = [], []
    for delimiter in delimiters:
        try:
            sheets.append(
                Sheet(_kept(_split(body, delimiter)), usual_mark="." if delimiter == "," else None)
            )
        except InputError as fault:
            faults.append(fault)
    if not sheets:
        raise faults[0]
    return sheets


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    if delimiter in '"\n':
        raise InputError("row 1 names a separator that cannot be used")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ")
    try:
        for row in reader:
            # Spreadsheets and lasdesign itself mark text that looks like a formula in these ways.
            yield (
                reader.line_num,
                [re.sub(r'^="(.*)"$|^\'(?=[=+\-@\d])', r"\1", tidy(cell)) for cell in row],
            )
    except csv.Error:
        raise InputError(
            f"row {reader.line_num} cannot be read; check its quotation marks"
        ) from None


def _kept(rows: Iterable[tuple[int, list[Cell]]]) -> dict[int, list[Cell]]:
    kept, cells = {}, 0
    for number, row in rows:
        cells += len(row)
        limits.at_most(number, limits.TABLE_ROWS, "rows")
        limits.at_most(cells, _MOST_CELLS, "cells")
        while row and row[-1] == "":
            row.pop()
        limits.at_most(len(row), limits.TABLE_COLUMNS, f"columns in row {number}")
        if row:
            kept[number] = row
    return kept


def _workbook_sheets(content: bytes) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.at_most(
                sum(part.file_size for part in archive.infolist()),
                limits.FILE_BYTES,
                "bytes when unpacked",
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values, formulas = (
                load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
                for cached in (True, False)
            )
            return [
                Sheet(_kept(_sheet_rows(sheet, formulas[sheet.title])), sheet.title)
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            ]
    except InputError:
        raise
    except (
        Exception
    ):  # A damaged workbook fails anywhere in zipfile, zlib, XML parsing or openpyxl.
        raise InputError(
            "this is not an Excel workbook that can be read; save it again as .xlsx or CSV"
        ) from None


def _sheet_rows(values: Any, formulas: Any) -> Iterator[tuple[int, list[Cell]]]:
    # Some programs state a sheet's extent wrongly, which would cut rows off.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for number, pair in enumerate(
        zip(values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True),
        1,
    ):
        # A formula that was never calculated must not pass for an empty cell.
        yield (
            number,
            [
                _cell(formula if value is None else value)
                for value, formula in zip(*pair, strict=True)
            ],
        )


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(str(value))
