"""Whether two engines' answers to one scenario agree."""

from typing import Literal

from lasdesign_core.optimisation.engines.contest import OPTIMAL_GAP
from lasdesign_core.planning.result import Result

Verdict = Literal["confirmed", "consistent", "contradicted"]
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
