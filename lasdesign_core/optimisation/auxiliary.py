"""Theorem 1 of Filová, Somogyi and Harman: the auxiliary univariate problem, and the way back."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.optimisation.linalg import gram
from lasdesign_core.optimisation.objective import Objective, entries_of
from lasdesign_core.optimisation.problem import Problem
from lasdesign_core.optimisation.restrictions import Restrictions
from lasdesign_core.optimisation.scoring import Scorer

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class LinearRows(NamedTuple):
    """lower ≤ matrix · w′ ≤ upper."""

    matrix: "csr_array"
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class AuxiliaryProblem:
    """Choose whole numbers w′ ≥ 0 that keep `rows()` and maximise Φ(Σ w′ f′f′ᵀ).

    The auxiliary points, in order: `rank` copies of all primary points, each copy with one of the
    factors f′ of H(x); a 0/1 point z per cell; and, with cohorts, a count of cohorts per point.
    The last two kinds have zero regressors. `factors` holds f′ by block, as (points, r, m).
    """

    factors: tuple[Floats, ...]
    objective: Objective
    restrictions: Restrictions
    # It stays in the whitened coordinates, so a change of scale changes no judgement.
    scorer: Scorer
    # By how much each term's logarithm is lower here than for the scorer.
    log_units: Floats | float = 0.0

    @classmethod
    def of(cls, problem: Problem) -> "AuxiliaryProblem":
        scorer = problem.scorer
        return cls(tuple(scorer.factors), scorer.objective, problem.restrictions, scorer)

    @property
    def primary_points(self) -> int:
        return len(self.restrictions.step)

    @property
    def rank(self) -> int:
        return max(1, sum(block.shape[1] for block in self.factors))

    @property
    def _in_cohorts(self) -> Ints:
        return np.flatnonzero(self.restrictions.step > 1)

    @property
    def points(self) -> int:
        return (
            self.primary_points * self.rank + len(self.restrictions.least) + len(self._in_cohorts)
        )

    def copies(self, block: int) -> slice:
        """The auxiliary points whose regressors lie in one block."""
        first = sum(earlier.shape[1] for earlier in self.factors[:block])
        return slice(
            first * self.primary_points,
            (first + self.factors[block].shape[1]) * self.primary_points,
        )

    def block_regressors(self, block: int) -> Floats:
        """f′ of `copies(block)`, in that block's coordinates."""
        return self.factors[block].swapaxes(0, 1).reshape(-1, self.factors[block].shape[2])

    def regressors(self) -> Floats:
        """f′, one row per auxiliary point."""
        ends = np.cumsum([0, *self.objective.block_sizes])
        regressors = np.zeros((self.points, ends[-1]))
        for block in range(len(self.factors)):
            regressors[self.copies(block), ends[block] : ends[block + 1]] = self.block_regressors(
                block
            )
        return regressors

    def rows(self) -> LinearRows:
        """Every restriction on w′ as a plain linear row."""
        from scipy import sparse  # Slow to load, and the default engine reads the short form.

        rules, n, cells = self.restrictions, self.primary_points, len(self.restrictions.least)
        identity = sparse.eye_array(self.points, format="csr")
        copies = n * self.rank
        w, z, cohorts = identity[:n], identity[copies : copies + cells], identity[copies + cells :]
        members = np.tile(np.arange(n), len(rules.cell_of))
        totals = sparse.csr_array((np.ones(len(members)), (rules.cell_of.ravel(), members))) @ w
        first, stop, capacity = rules.windows.T
        covered = np.concatenate([np.arange(0), *map(np.arange, first, stop)])
        starts = np.concatenate([[0], np.cumsum(stop - first)])
        windows = sparse.csr_array(
            (np.ones(len(covered)), covered, starts), shape=(len(first), cells)
        )
        stepped, fixed = self._in_cohorts, np.flatnonzero(rules.fixed)
        families: list[tuple[Any, Any, Any]] = [
            (identity[n:copies] - identity[np.arange(n, copies) % n], 0, 0),
            (z, -np.inf, 1),
            (totals - z * rules.least[:, None], 0, np.inf),
            (totals - z * rules.most[:, None], -np.inf, 0),
            (
                sparse.csr_array(rules.per_point) @ w + sparse.csr_array(rules.per_cell) @ z,
                rules.lower,
                rules.upper,
            ),
            (windows @ z, -np.inf, capacity),
            (w[fixed], rules.fixed[fixed], np.inf),
            (
                w[stepped] - cohorts * rules.step[stepped, None],
                rules.fixed[stepped],
                rules.fixed[stepped],
            ),
            (sparse.csr_array(np.ones((1, n))) @ w, *rules.size),
        ]
        lower, upper = (
            np.concatenate(
                [np.broadcast_to(family[side], family[0].shape[0]) for family in families]
            ).astype(float)
            for side in (1, 2)
        )
        return LinearRows(
            sparse.vstack([family[0] for family in families], format="csr"), lower, upper
        )

    def lift(self, counts: Ints) -> Ints:
        """The auxiliary design w′ of a primary design w."""
        rules = self.restrictions
        cohorts = ((counts - rules.fixed) // rules.step)[self._in_cohorts]
        return np.concatenate([np.tile(counts, self.rank), rules.cell_totals(counts) > 0, cohorts])

    def back(self, design: Ints | Floats) -> Ints:
        """The map κ of the proof: the primary design is the first copy."""
        return np.rint(design[: self.primary_points]).astype(np.int64)

    def value(self, design: Ints) -> float:
        """The criterion of an auxiliary design, from the auxiliary regressors."""
        if not self.factors:
            return 0.0
        ends = np.cumsum(self.objective.block_sizes)[:-1]
        by_block = np.split(self.regressors()[:, None], ends, axis=2)
        return replace(self.scorer, factors=by_block).value(design)

    def log_terms(self, counts: Ints | Floats) -> Floats:
        """Each term's logarithm at a primary design, in this problem's units."""
        return self.scorer.log_terms(counts) - self.log_units

    def primary_value(self, counts: Ints | Floats) -> float:
        return float(self.objective.combined(self.log_terms(counts)))

    @cached_property
    def entries(self) -> Floats:
        """Each primary point's entries of M, with the tied copies substituted away."""
        return entries_of([gram(block) for block in self.factors])

    def scaled_at(self, counts: Ints, scale: float) -> "AuxiliaryProblem":
        """The same problem in units that make SCIP's absolute tolerances harmless.

        At this design M ≈ scale · I, and every term and the value equal `scale`.
        """
        # A little of every point that may be used keeps the transform finite at singular designs.
        usable = self.entries[self.restrictions.ceiling > 0].mean(axis=0)
        spread = counts @ self.entries + counts.sum() * (
            1e-3 * usable + 1e-9 * self.objective.diagonal
        )
        transforms = [
            np.sqrt(scale) * np.linalg.inv(np.linalg.cholesky(spread[index]))
            for index in self.objective.block_index
        ]
        logs = self.log_terms(counts)
        units = logs - np.log(scale)
        objective = self.objective.rescaled(
            units, float(np.log(self.objective.combined(logs) / scale))
        )
        factors = tuple(
            block @ transform.T for block, transform in zip(self.factors, transforms, strict=True)
        )
        return replace(
            self,
            factors=factors,
            objective=objective.transformed(transforms),
            log_units=self.log_units + units,
        )
