"""A whole scenario in the address bar: the link's version, a dot, and compressed JSON."""

import base64
import json
import re
import zlib

from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError
from lasdesign_core.files.scenarios.scenario_file import parse_scenario
from lasdesign_core.scenario.scenario import Scenario

_VERSION = "1."


def encode_link(scenario: Scenario) -> str | None:
    """The link's text, or None if the scenario is too large for one. Records are left out."""
    packed = zlib.compress(
        json.dumps(scenario.without_records().to_dict(), separators=(",", ":")).encode(), 9
    )
    text = _VERSION + base64.urlsafe_b64encode(packed).decode().rstrip("=")
    return text if len(text) <= limits.LINK_CHARACTERS else None


def decode_link(text: str) -> Scenario:
    limits.at_most(len(text), limits.LINK_CHARACTERS, "characters in the link")
    damaged = InputError(
        "the link is damaged, perhaps cut short when it was copied; ask for it again"
    )
    if re.match(r"([2-9]|[1-9]\d)\.", text):
        raise InputError("the link was made by a later release of lasdesign")
    if not text.startswith(_VERSION):
        raise damaged
    unpacker = zlib.decompressobj()
    try:
        content = unpacker.decompress(
            base64.urlsafe_b64decode(text.removeprefix(_VERSION) + "=="), limits.FILE_BYTES
        )
    except (ValueError, zlib.error):
        raise damaged from None
    # The end of the stream holds a checksum, so a changed link cannot open as another scenario.
    if not unpacker.eof:
        raise damaged
    return parse_scenario(content)
