"""Scenarios that many tests start from."""

import tomllib
from pathlib import Path

from lasdesign_core import Scenario

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
REFERENCE = tomllib.loads((ROOT / "examples" / "reference.toml").read_text("utf-8"))


def reference(**changes):
    """The paper's example with these top-level keys changed; None removes a key."""
    return Scenario(REFERENCE).replace(**changes)


def with_limit(position, **keys):
    """The paper's example with other keys in one constraint, counted from 1."""
    rules = enumerate(REFERENCE["constraints"], 1)
    return reference(constraints=[rule | keys if at == position else rule for at, rule in rules])
