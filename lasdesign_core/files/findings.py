"""What a reader notes on its way through a table, for the user to check."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from lasdesign_core.basics.quantities import listed
from lasdesign_core.files.columns import Table
from lasdesign_core.files.reading import Reading, Row

_MOST_LISTED = 6


def some(items: Sequence[str]) -> str:
    """A list as in a sentence, cut short if it is long."""
    if len(items) > _MOST_LISTED + 1:
        items = [*items[:_MOST_LISTED], f"{len(items) - _MOST_LISTED} more"]
    return listed(items)


def rows_text(numbers: Sequence[int]) -> str:
    return f"row{'s' * (len(numbers) > 1)} {some([str(number) for number in numbers])}"


@dataclass
class Findings:
    """`used` says what a column was taken for, by its position."""

    used: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def use(self, table: Table, column: str, meaning: str) -> None:
        # Refuses a header with unreadable characters, which could be a "no".
        table.header(column)
        self.used[table.columns[column]] = meaning

    def warn(self, sentence: str) -> None:
        self.warnings.append(sentence)

    def unused(self, table: Table) -> list[int]:
        """The other columns that have a header or any content."""
        return [
            place
            for place, header in enumerate(table.headers)
            if place not in self.used
            and (header or any(row[place] != "" for row in table.rows.values()))
        ]

    def reading(self, table: Table, rows: Iterable[Row]) -> Reading[Row]:
        totals = [f"Left out as a total: {rows_text(list(table.totals))}."] if table.totals else []
        return Reading(
            tuple(rows),
            {table.title(place): self.used[place] for place in sorted(self.used)},
            tuple(table.title(place) for place in self.unused(table)),
            (*self.warnings, *totals),
        )
