"""Bytes to text. A character that could be several is marked as unreadable, never guessed."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress

from lasdesign_core.basics.errors import InputError

# Unicode reserves it for private use within programs, and no scenario can hold it.
UNREADABLE = "\uffff"
SAVE_AS_UTF8 = "has characters in an unknown encoding; save the file again as UTF-8"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PAGE_NUMBERS = (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 949, 950, 850, 852)
_CODE_PAGES = (*(f"cp{number}" for number in _PAGE_NUMBERS), "mac_roman", "mac_latin2")
# Mac Roman has small letters where Windows has capitals and signs: "café" would read "cafŽ".
_MAC_LETTER = re.compile(
    rb"[a-z][\x87-\x8f]|[\x87-\x89][a-z]|[a-z][\x91\x93-\x95\x99][a-z]|\r(?!\n)"
)


def decode(content: bytes, expected_words: Iterable[str] = ()) -> str:
    """Text with plain line ends. Words that the file should hold tell code pages apart."""
    marked = [encoding for mark, encoding in _MARKS if content.startswith(mark)]
    even, odd = (content[first:200:2].count(0) for first in (0, 1))
    if not marked and 4 * max(even, odd) > len(content[:200]):
        marked = ["utf-16-le" if odd > even else "utf-16-be"]
    try:
        text = content.decode(marked[0] if marked else "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise InputError("the file is damaged, or is not text; save it as UTF-8") from None
        text = _by_words(content, expected_words) or _what_is_certain(content)
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"the file is damaged, or is not text: line {line} has a zero byte")
    return text


def _by_words(content: bytes, words: Iterable[str]) -> str | None:
    """The reading that holds most of the words, if any holds one."""
    telling = [word.casefold() for word in words if not word.isascii()][:50]
    best, most = None, 0
    for page in _CODE_PAGES if telling else ():
        with suppress(UnicodeDecodeError):
            text = content.decode(page)
            if (found := sum(map(text.casefold().__contains__, telling))) > most:
                best, most = text, found
    return best


def _what_is_certain(content: bytes) -> str:
    """What the Western and Central European code pages of Windows agree on, such as é, ü and µ."""
    as_utf8 = content.decode(errors="replace").replace("\ufffd", UNREADABLE)
    western = content.decode("cp1252", errors="replace")
    is_damaged_utf8 = not as_utf8.replace(UNREADABLE, "").isascii()
    is_other_script = re.search(r"[À-ÿ]{3}|[^\0-\x7f]{4}", western) or _MAC_LETTER.search(content)
    if is_other_script and not is_damaged_utf8:
        return re.sub(r"[^\0-\x7fµ]", UNREADABLE, western)
    if is_damaged_utf8:
        return as_utf8
    upper_half = bytes(range(128, 256))
    meanings = (upper_half.decode(page, errors="replace") for page in ("cp1252", "cp1250"))
    disputed = {ord(one): UNREADABLE for one, other in zip(*meanings, strict=True) if one != other}
    return western.translate(disputed | {0xFFFD: UNREADABLE})
