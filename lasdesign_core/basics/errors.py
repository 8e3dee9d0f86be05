"""The one exception that bad input raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import NamedTuple

_MOST_SHOWN = 8


class Mistake(NamedTuple):
    field: str
    reason: str

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason


class InputError(ValueError):
    """Input that cannot be used. The message names each field or row and its fault."""

    def __init__(self, reason: str, field: str = "", more: Iterable[Mistake] = ()) -> None:
        self.mistakes = (Mistake(field, reason), *more)
        lines = [str(mistake) for mistake in self.mistakes[:_MOST_SHOWN]]
        if len(self.mistakes) > _MOST_SHOWN:
            lines.append(f"and {len(self.mistakes) - _MOST_SHOWN} more")
        super().__init__("\n".join(lines))

    @classmethod
    def of(cls, mistakes: Iterable[Mistake]) -> "InputError":
        first, *more = mistakes
        return cls(first.reason, first.field, more)

    def __reduce__(self) -> tuple[object, ...]:
        return InputError.of, (self.mistakes,)


def join_fields(outer: str, inner: str) -> str:
    return f"{outer}.{inner}" if outer and inner and inner[0] != "[" else outer + inner


@contextmanager
def inside(field: str) -> Iterator[None]:
    """Name the enclosing field in any input error from the block."""
    try:
        yield
    except InputError as error:
        raise InputError.of(
            Mistake(join_fields(field, mistake.field), mistake.reason) for mistake in error.mistakes
        ) from None


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, and suggest the nearest known one."""
    by_lower_case = {option.lower(): option for option in known}
    nearest = get_close_matches(str(name)[:100].lower(), by_lower_case, n=1, cutoff=0.5)
    if nearest:
        return f"unknown {what} {quoted(name)}; did you mean {by_lower_case[nearest[0]]!r}?"
    return f"unknown {what} {quoted(name)}; choose from: {', '.join(by_lower_case.values())}"
