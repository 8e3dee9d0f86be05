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
