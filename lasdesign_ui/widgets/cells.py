"""The numbers in editable tables, which are edited as text and read here.

Streamlit's own number columns take a pasted "22,5" for 225, and 2.5 patients for 2, without a word.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st

from lasdesign_core.basics.errors import InputError, inside
from lasdesign_core.basics.quantities import exact, plain, within
from lasdesign_core.files.sheets.text import parse_number, tidy

TableRows = list[dict[str, Any]]
Columns = Mapping[str, Any]


def _numeric(columns: Columns) -> Columns:
    return {key: each for key, each in columns.items() if each["type_config"]["type"] == "number"}


def _text(number: float | None) -> str | None:
    if number is None:
        return None
    # A single separator could be read back as a decimal comma.
    is_long = abs(number) >= 1e6 and float(number).is_integer()
    return f"{plain(number):,}" if is_long else str(plain(number))


def text_columns(columns: Columns) -> Columns:
    return dict(columns) | {
        key: st.column_config.TextColumn(
            column["label"],
            required=column["required"],
            default=_text(column["default"]),
            alignment="right",
            width=column["width"],
        )
        for key, column in _numeric(columns).items()
    }


def as_text(columns: Columns, rows: TableRows) -> TableRows:
    numeric = _numeric(columns)
    return [row | {key: _text(row.get(key)) for key in numeric} for row in rows]


def _number(typed: str | None, column: Columns, row: int) -> float | None:
    if not (text := tidy(typed or "")):
        return None
    rules = column["type_config"]
    with inside(f"row {row}, {column['label']}"):
        number = parse_number(text, None if "," in text else ".")
        if rules["step"] == 1 and not float(number).is_integer():
            raise InputError(f"must be a whole number, not {exact(number)}")
        if not within(number, least := rules["min_value"], most := rules["max_value"]):
            raise InputError(f"must be from {least:,} to {most:,}, not {exact(number)}")
    return plain(number)


def read(columns: Columns, rows: TableRows) -> TableRows:
    numeric = _numeric(columns)
    return [
        row | {key: _number(row[key], column, position) for key, column in numeric.items()}
        for position, row in enumerate(rows, 1)
    ]


def frame(columns: Columns, rows: TableRows) -> pd.DataFrame:
    kinds = {key: column["type_config"]["type"] for key, column in columns.items()}
    types = {key: "bool" if kind == "checkbox" else "string" for key, kind in kinds.items()}
    table = pd.DataFrame(rows, columns=list(columns)).astype(types)
    for key in (key for key, kind in kinds.items() if kind == "date"):
        table[key] = pd.to_datetime(table[key], format="ISO8601")
    return table
