"""Quick upper limits on every parameter set's own optimum, for a worst case's first design."""

import numpy as np

from lasdesign_core.basics.quantities import Floats
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem

_ROUNDS = 25


def rough_bounds(problem: AuxiliaryProblem) -> Floats:
    """For each row of the objective, a tangent plane near its approximate design.

    Each set has blocks of its own, so all of them take their steps together.
    """
    objective, rules, entries = problem.objective, problem.restrictions, problem.entries
    size, sets = rules.size[1], len(objective.weights)
    owner = np.zeros(objective.entry_count, dtype=np.int64)
    for term, row in zip(objective.terms, objective.weights.argmax(axis=0).tolist(), strict=True):
        for block in term.blocks:
            owner[objective.block_index[block]] = row

    def matrices(weights: Floats) -> Floats:
        return np.einsum("ep,pe->e", weights[owner], entries)

    weights, upper = np.full((sets, len(entries)), size / len(entries)), np.full(sets, np.inf)
    floor = 1e-9 * size
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    for _ in range(_ROUNDS):
        planes = objective.term_planes(at := matrices(weights), floor)
        slopes = objective.mixtures(planes @ (at + floor * objective.diagonal)).sum(axis=0) @ planes
        gains = np.add.reduceat(entries * slopes, starts, axis=1).T.clip(min=1e-300)
        upper = np.minimum(upper, size * gains.max(axis=1) * (1 + 1e-9))
        weights *= gains**0.8
        weights *= size / weights.sum(axis=1, keepdims=True)
    return upper
