"""Whether a column such as "N°", "n" or "Patients" counts the patients or numbers them."""

from collections.abc import Hashable, Sequence
from itertools import pairwise

from lasdesign_core.files.sheets.header_names import plain_name

_EITHER = ("n", "no", "num", "number", "patients", "pts", "subjects", "participants")


def could_number(header: str) -> bool:
    return plain_name(header) in _EITHER


def is_run(texts: Sequence[str]) -> bool:
    """1, 2, 3, ..., which if they are many may be in any order."""
    run = [str(number) for number in range(1, len(texts) + 1)]
    return len(run) >= 3 and (list(texts) == run or (len(run) >= 5 and set(texts) == set(run)))


def perhaps_numbers(values: Sequence[int], kinds: Sequence[Hashable], is_first: bool) -> bool:
    """Numbering with gaps or restarts, in the first column or down rows of which some are alike."""
    is_likely = is_first or len(set(kinds)) < len(kinds)
    steps = [after - before == 1 or after == 1 < before for before, after in pairwise(values)]
    is_rising = 2 * sum(steps) > len(steps) and (len(steps) > 1 or is_first)
    return is_likely and (is_rising or len(set(values)) == len(values) >= 5)
