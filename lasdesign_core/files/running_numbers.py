"""Whether a column such as "N°", "n" or "Patients" counts the patients or numbers them."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import pairwise

from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.files.header_names import plain_name

_EITHER = ("n", "no", "num", "number", "patients", "pts", "subjects", "participants")
# Sites often number their patients from 101, and no early trial has such an arm.
_SITE_NUMBERS = 100


def could_number(header: str) -> bool:
    return plain_name(header) in _EITHER


def surely_numbers(values: Sequence[int], kinds: Sequence[Hashable]) -> bool:
    """1, 2, 3, ... down rows of which some are alike, and as counts would have been added up."""
    is_run = sorted(values) == list(range(1, len(values) + 1))
    is_long_or_ordered = len(values) >= 5 or list(values) == sorted(values)
    return is_run and is_long_or_ordered and len(set(kinds)) < len(kinds) >= 3


def perhaps_numbers(values: Sequence[int], places: Sequence[Hashable], is_first: bool) -> bool:
    """Numbering with gaps, slips or restarts. `is_first` if the column comes before the dose."""
    if not values:
        return False
    steps = [after - before for before, after in pairwise(values)]
    most_at_a_place = max(Counter(places).values())
    is_likely = is_first or most_at_a_place > 1
    if len(values) >= 3 and list(values) == list(range(1, len(values) + 1)):
        return True
    if is_likely and len(steps) >= 4 and sum(step == 1 for step in steps) >= 0.6 * len(steps):
        return True
    restarts = all(step == 1 or value == 1 for step, value in zip(steps, values[1:], strict=True))
    if is_likely and values[0] == 1 and restarts and max(values) >= 3:
        return True
    if len(set(values)) < len(values):
        return False
    if min(values) > _SITE_NUMBERS or most_at_a_place >= 3:
        return True
    is_dense = bool(steps) and min(steps) > 0 and sum(steps) <= 1.5 * len(steps)
    return (is_dense and is_likely) or (len(values) >= 6 and most_at_a_place > 1)


def numbers_or_counts(header: str) -> InputError:
    return InputError(
        "could number the patients or count them; name it 'id' or 'number of patients'",
        f"column {quoted(header)}",
    )
