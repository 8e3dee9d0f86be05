"""The pieces of a document, which the HTML and the Word file each set in their own way."""

from dataclasses import dataclass
from typing import Literal

from lasdesign_core.output.axis import Chart
from lasdesign_core.output.result_tables import Rows


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    starts_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    look: Literal["plain", "lead", "note", "quiet", "code"] = "plain"


@dataclass(frozen=True)
class Items:
    texts: list[str]
    numbered: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    rows: Rows


@dataclass(frozen=True)
class Pictures:
    """Charts side by side, by their ids, each with a caption. They repeat what a table says."""

    charts: dict[str, tuple[str, Chart]]


Block = Heading | Paragraph | Items | Table | Pictures
