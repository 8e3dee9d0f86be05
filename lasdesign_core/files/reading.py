"""What was read from a user's table, with what the user must be shown about the reading."""

from dataclasses import dataclass
from typing import Generic, TypeVar

Row = TypeVar("Row")


@dataclass(frozen=True)
class Reading(Generic[Row]):
    rows: tuple[Row, ...]
    # Each header that was used, with what it was taken for: {"DLTs": "patients with toxicity"}.
    used: dict[str, str]
    # The headers of the columns that were left out.
    left_out: tuple[str, ...] = ()
    # Whole sentences.
    warnings: tuple[str, ...] = ()
