"""Whether two engines' answers to one scenario agree."""

from typing import Literal

from lasdesign_core.optimisation.engines.contest import OPTIMAL_GAP
from lasdesign_core.output.prose.words import proof
from lasdesign_core.planning.result import Result

Verdict = Literal["confirmed", "consistent", "contradicted"]
DISPUTED = "Two methods disagree"
_SETTLED = ("optimal", "infeasible", "inestimable")


def _refutes(one: Result, other: Result) -> bool:
    """Whether one has a design that the other has proven not to exist."""
    ceiling = 0.0 if other.status in ("infeasible", "inestimable") else other.bound
    return one.value is not None and ceiling is not None and one.value > ceiling * (1 + OPTIMAL_GAP)


def verdict(one: Result, other: Result) -> Verdict:
    if _refutes(one, other) or _refutes(other, one):
        return "contradicted"
    if one.status in _SETTLED and other.status in _SETTLED:
        return "confirmed" if one.status == other.status else "contradicted"
    return "consistent"


def is_disputed(result: Result, listed: Result | None) -> bool:
    return listed is not None and verdict(result, listed) == "contradicted"


def listing_note(result: Result, listed: Result | None) -> str:
    """What scoring every allocation says of a result; nothing if it has not settled the matter."""
    found = verdict(result, listed) if listed else "consistent"
    if listed is None or found == "consistent":
        return ""
    if found == "confirmed":
        return "Confirmed by trying every possible allocation, which needs no solver."
    best = f"a value of {listed.value:.8g}" if listed.value else f"“{proof(listed).lower()}”"
    return (
        f"Do not use this answer: trying every possible allocation gives {best}, which "
        "contradicts it. Save the scenario, and report this."
    )
