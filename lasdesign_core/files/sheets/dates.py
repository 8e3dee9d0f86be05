"""Dates in their usual spellings, under each order of day, month and year that fits them all."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"(?:t|,? |:)\d\d?:\d\d[\d:.]*(?: ?[ap]m)?(?: ?(?:z|utc|[+-][\d:]+))?$")
_WORDS = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\bof\b")
_LONGEST_TRIAL = timedelta(days=5 * 365)


def parse_date(text: str, order: str) -> date | None:
    """The order matters only where neither a month's name nor a leading year gives it."""
    text = _WORDS.sub("", _TIME.sub("", text[:60].casefold()))
    # A spreadsheet's day number, from a cell that has lost its format.
    if re.fullmatch(r"[345]\d{4}(\.\d+)?", text):
        return date(1899, 12, 30) + timedelta(days=int(text[:5]))
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    if len(parts) != 3:
        return None
    named = [at for at, part in enumerate(parts) if part[:3] in _MONTHS]
    for at in named:
        parts[at], order = str(_MONTHS.index(parts[at][:3]) + 1), "dmy" if at else "mdy"
    order = "ymd" if len(parts[0]) == 4 else order
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    with suppress(ValueError, OverflowError):
        found = date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
        return found if 1900 <= found.year < 2100 else None
    return None


def is_date(text: str) -> bool:
    return any(parse_date(text, order) for order in ORDERS)


def date_readings(texts: Sequence[str], orders: Sequence[str] = ORDERS) -> dict[str, list[date]]:
    """The different ways to read all the texts, the one that spans the least time first."""
    found: dict[str, list[date]] = {}
    for order in orders:
        days = [day for text in texts if (day := parse_date(text, order))]
        if len(days) == len(texts) and days not in found.values():
            found[order] = days
    spans = {order: max(days) - min(days) for order, days in found.items()}
    # A day taken for a two-digit year scatters the dates over decades.
    likely = [order for order in found if spans[order] < _LONGEST_TRIAL] or found
    return {order: found[order] for order in sorted(likely, key=spans.__getitem__)}
