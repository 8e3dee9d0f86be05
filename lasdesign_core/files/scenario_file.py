"""Scenario files, in TOML or JSON."""

import json
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from lasdesign_core.errors import InputError, quoted
from lasdesign_core.files.text import decode, read_bytes
from lasdesign_core.scenario import Scenario


def load_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a TOML or JSON scenario file."""
    return parse_scenario(read_bytes(path))


def save_scenario(scenario: Scenario, path: str | PathLike[str]) -> None:
    """Write a scenario as JSON if the name ends in .json, and as TOML otherwise."""
    is_json = Path(path).suffix.lower() == ".json"
    text = (
        json.dumps(scenario.to_dict(), indent=2, ensure_ascii=False) + "\n"
        if is_json
        else to_toml(scenario)
    )
    Path(path).write_text(text, encoding="utf-8")


def to_toml(scenario: Scenario) -> str:
    return tomli_w.dumps(scenario.to_dict())


def parse_scenario(content: bytes) -> Scenario:
    """The content decides the syntax, so a renamed file still opens."""
    text = decode(content)
    if not text.strip():
        raise InputError("the file is empty")
    is_json = text.lstrip().startswith("{")
    try:
        data = (
            json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
        )
    except InputError:
        raise
    except RecursionError:
        raise InputError("the file is nested too deeply to be a scenario") from None
    except ValueError as error:
        raise InputError(
            f"the file is not valid {'JSON' if is_json else 'TOML'}: {error}"
        ) from None
    _check_depth(data)
    return Scenario(data)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {quoted(key)} is given twice in one table")
        table[key] = value
    return table


def _check_depth(data: object) -> None:
    level = [data]
    for _ in range(12):
        children = (
            item.values() if isinstance(item, dict) else item
            for item in level
            if isinstance(item, dict | list)
        )
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    if level:
        raise InputError("the file is nested too deeply to be a scenario")
