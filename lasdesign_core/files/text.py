"""Bytes to text, and text to numbers, without guessing where a guess could be wrong."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from os import PathLike
from typing import Literal

from lasdesign_core import limits
from lasdesign_core.errors import InputError, quoted
from lasdesign_core.schema import as_number

DecimalMark = Literal[".", ","]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
_GROUPED = r"[1-9]\d{{0,2}}(?:[{0}]\d{{3}})+"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|{_GROUPED.format(other + ' ' + chr(39))})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def read_bytes(path: str | PathLike[str]) -> bytes:
    try:
        with open(path, "rb") as file:
            return check_size(file.read(limits.FILE_BYTES + 1))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def check_size(content: bytes) -> bytes:
    if len(content) > limits.FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES // 10**6} MB")
    return content


def decode(content: bytes, expected_words: Iterable[str] = ()) -> str:
    """Text with plain line ends. Words that the file should hold help to tell code pages apart."""
    marked = [encoding for mark, encoding in _MARKS if check_size(content).startswith(mark)]
    if not marked and b"\0" in content[:200]:
        marked = [
            "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        ]
    try:
        text = content.decode(marked[0] if marked else "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise InputError(
                "this is not a text file, or it is damaged; save it again as UTF-8"
            ) from None
        text = _decode_code_page(content, list(expected_words))
    if "\0" in text:
        raise InputError("this is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode_code_page(content: bytes, expected_words: list[str]) -> str:
    from charset_normalizer import from_bytes

    readings = {page: content.decode(page, errors="replace") for page in _CODE_PAGES}
    # Western European comes first, and yields only to clear evidence.
    guesses = from_bytes(content, cp_isolation=list(_CODE_PAGES), threshold=1.0)
    mess = {page: guess.chaos for guess in guesses for page in guess.could_be_from_charset}

    def doubt(page: str) -> tuple[int, int, bool]:
        folded = readings[page].casefold()
        missing = sum(word.casefold() not in folded for word in expected_words)
        return (
            folded.count("\ufffd"),
            missing,
            mess.get(page, 1.0) > min(mess.values(), default=0) + 0.1,
        )

    return readings[min(_CODE_PAGES, key=doubt)]


def tidy(text: str) -> str:
    """One line, with single plain spaces and a plain minus sign."""
    text = unicodedata.normalize("NFC", text).replace("−", "-").replace("’", "'")
    return " ".join(re.sub("[\u200b\ufeff]", "", text).split())


def readings(text: str) -> dict[DecimalMark, float]:
    """What the text means under each decimal mark that it fits."""
    found: dict[DecimalMark, float] = {}
    marks: tuple[DecimalMark, ...] = (".", ",")
    for mark in marks:
        if len(text) < 100 and _NUMBER[mark].fullmatch(text):
            digits = re.sub(rf"[^\deE+\-{mark}]", "", text)
            found[mark] = float(digits.replace(",", "."))
    return found


def decimal_mark(texts: Iterable[str]) -> DecimalMark | None:
    """The mark that the numbers which fit only one of the two agree on."""
    evidence = {next(iter(found)) for text in texts if len(found := readings(text)) == 1}
    return evidence.pop() if len(evidence) == 1 else None


def parse_number(text: str, mark: DecimalMark | None) -> float:
    found = readings(text)
    if not found:
        raise InputError(f"{quoted(text)} is not a number" if text else "is empty")
    if mark in found:
        return as_number(found[mark])
    if len(set(found.values())) > 1:
        small, large = sorted(found.values(), key=abs)
        raise InputError(
            f"{quoted(text)} could mean {small:g} or {large:g}; "
            f"write {large:g} without a separator, or {text}0 for the decimal"
        )
    return as_number(next(iter(found.values())))


def same_unit(one: str, other: str) -> bool:
    def spelled(unit: str) -> str:
        unit = unicodedata.normalize("NFKC", unit).casefold().replace(" ", "")
        return unit.replace("μ", "u").replace("mcg", "ug").replace("^", "")

    return spelled(one) == spelled(other)


def split_unit(text: str) -> tuple[str, str]:
    """ "2.5 mg" as its number and its unit."""
    match = re.fullmatch(r"([-+\d.,' ]*\d(?:[eE][+-]?\d+)?) ?([^\W\d_][^,;]*|%)", text[:200])
    return (match[1], match[2]) if match and not readings(text) else (text, "")


def check_unit(stated: str, unit: str) -> None:
    if stated and unit and not same_unit(stated, unit):
        raise InputError(f"is in {stated}, but the scenario's doses are in {unit}")


def parse_list(text: str, unit: str = "") -> list[float]:
    """Numbers typed or pasted into a box: "1, 2.5, 5", "1; 2,5; 5 mg", or one to a line."""
    limits.at_most(len(text), 200_000, "characters")
    lines = [tidy(line) for line in text.strip().strip("[]()").replace("\t", "\n").splitlines()]
    joined = "\n".join(line for line in lines if line).rstrip(",;")
    has_other_separator = re.search(r"[;\n]|, |[\d.] +[-+\d.]|[^\W\d] ", joined)
    pieces = [
        piece.strip()
        for piece in re.split(r";|,?\n|, |,(?=[-+])" if has_other_separator else ",", joined)
    ]
    if not has_other_separator and len(pieces) == 2 and readings(joined):
        raise InputError(
            f"{quoted(joined)} could be one number or two; put a space after a separating comma"
        )
    numbers, units = [], set()
    for piece in filter(None, pieces):
        if re.search(r"\d 0\d\d", piece):
            raise InputError(
                f"{quoted(piece)} could be one number or several; leave out the spaces within numbers"
            )
        for item in re.split(r" (?=[-+\d.])", piece):
            number, stated = split_unit(item)
            check_unit(stated, unit or next(iter(units), ""))
            units |= {stated} - {""}
            numbers.append(number)
    if not has_other_separator and any(re.fullmatch(r"0\d+", number) for number in numbers):
        raise InputError(
            "the commas could be inside numbers or between them; separate the numbers with semicolons"
        )
    mark = decimal_mark(numbers)
    if re.search(r"\d,\d", joined) and re.search(r", |,\n", joined):
        raise InputError(
            "some commas have a space after them and some do not; separate the numbers with semicolons"
        )
    return [
        parse_number(number, mark or ("." if "," not in "".join(numbers) else None))
        for number in numbers
    ]
