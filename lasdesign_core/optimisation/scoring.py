"""The one judgement of whether a design estimates its targets, and the value of one that does.

Both work on regressors, which keep twice the digits that the information matrix does.

With G the information of one patient at each point in use, a target k of length 1 is estimable if
kᵀ(G + ε²I)⁻¹k ≤ (τ/ε)². So it may have τ in a direction that G does not see, and all of its length
in one that G sees with the singular value ε/τ. In whitened coordinates this is free of units. It
does not depend on the counts, and since G only grows, a further patient never undoes it.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.optimisation.linalg import gram
from lasdesign_core.optimisation.objective import Objective

UNSEEN_SHARE = 1e-9  # τ
_RIDGE = 1e-14  # ε
_FAINT = 1e-6
_REMEMBERED = 64
_NUMBERS_AT_ONCE = 500_000


def leeway(targets: Floats, needed: Floats) -> Floats | None:
    """`Term.leeway`: how far the judgement may move these targets, which planes must allow for."""
    if np.linalg.matrix_rank(needed, tol=1e-6) == targets.shape[2]:
        return None
    lengths = np.sqrt((targets**2).sum(axis=(1, 2), keepdims=True))
    return 2 * UNSEEN_SHARE * lengths * np.eye(targets.shape[2])


@dataclass(frozen=True, eq=False)
class _Stack:
    """Terms of one form and shape. The first axis of each array runs over them."""

    is_determinant: bool
    positions: Ints
    regressors: Floats  # (terms, points, r, m)
    targets: Floats  # (terms, J, k, m)
    needed: Floats  # (terms, rows, m)

    def log_values(self, support: Ints, counts: Floats, noise: float) -> Floats:
        """(designs, terms), for counts of shape (designs, support) that are all positive."""
        terms, _, _, m = self.regressors.shape
        rows = self.regressors[:, support].reshape(terms, -1, m)
        padded = np.concatenate([rows, np.zeros((terms, max(0, m - rows.shape[1]), m))], axis=1)
        left, spreads, right = np.linalg.svd(padded, full_matrices=False)
        back = right.swapaxes(1, 2)
        estimable, live = self._judge(spreads, back, noise)
        if not estimable.any():
            return np.full((len(counts), terms), -np.inf)
        # In these coordinates G is the identity, so M is no worse conditioned than the counts.
        left = left[:, : rows.shape[1]] * live[:, None]
        by_point = gram(left.reshape(terms, len(support), -1, m)).reshape(terms, len(support), -1)
        matrices = (counts @ by_point).reshape(terms, -1, m, m) + (~live[:, None, None] * np.eye(m))
        targets = self.targets @ back[:, None]
        if (faint := live & (spreads < _FAINT)).any():
            # There, a target's own rounding would be magnified into a variance.
            lengths = np.linalg.norm(targets, axis=3, keepdims=True)
            is_rounding = np.abs(targets) < min(noise / 30, UNSEEN_SHARE) * lengths
            targets = np.where(is_rounding & faint[:, None, None], 0, targets)
        targets = targets / np.where(live, spreads, np.inf)[:, None, None]
        roots = np.linalg.inv(np.linalg.cholesky(matrices)) @ targets.reshape(
            terms, 1, -1, m
        ).swapaxes(2, 3)
        with np.errstate(divide="ignore"):
            if self.is_determinant:
                log_variance = 2 * np.log(np.linalg.svd(roots, compute_uv=False)).mean(axis=2)
            else:
                variances = (roots**2).sum(axis=2).reshape(terms, -1, *targets.shape[1:3])
                log_variance = np.log(variances.sum(axis=3).max(axis=2))
        return np.where(estimable, -log_variance.T, -np.inf)

    def _judge(self, spreads: Floats, back: Floats, noise: float) -> tuple[Bools, Bools]:
        """Which terms are estimable, and which directions are more than rounding."""
        parts = (self.needed @ back) ** 2
        unseen = parts @ (_RIDGE**2 / (spreads**2 + _RIDGE**2))[..., None]
        seen = spreads > np.maximum(_RIDGE, noise * spreads[:, :1])
        wanted = (spreads > _RIDGE) & (parts.max(axis=1) > 2 * UNSEEN_SHARE**2)
        return unseen.max(axis=(1, 2)) <= UNSEEN_SHARE**2, seen | wanted


@dataclass(frozen=True, eq=False)
class Scorer:
    """`needed` has each term's targets as rows of length 1; `noise` is the factors' rounding."""

    factors: Sequence[Floats]
    objective: Objective
    needed: Sequence[Floats]
    noise: float
    _recent: dict[bytes, Floats] = field(default_factory=dict, init=False)

    @cached_property
    def _stacks(self) -> list[_Stack]:
        alike = defaultdict(list)
        for position, term in enumerate(self.objective.terms):
            ranks = sum(self.factors[block].shape[1] for block in term.blocks)
            alike[term.form, term.targets.shape, len(self.needed[position]), ranks].append(position)
        return [
            _Stack(
                form == "determinant",
                np.array(positions),
                np.stack([self._regressors(position) for position in positions]),
                np.stack([self.objective.terms[position].targets for position in positions]),
                np.stack([self.needed[position] for position in positions]),
            )
            for (form, *_), positions in alike.items()
        ]

    def _regressors(self, position: int) -> Floats:
        term, parts = self.objective.terms[position], []
        for block, place in zip(term.blocks, self.objective.places(term), strict=True):
            parts.append(np.zeros((*self.factors[block].shape[:2], term.targets.shape[2])))
            parts[-1][..., place] = self.factors[block]
        return np.concatenate(parts, axis=1)

    def _on_one_support(self, designs: Ints | Floats) -> Floats:
        support = np.flatnonzero(designs[0])
        counts = designs[:, support].astype(float)
        logs = np.full((len(designs), len(self.objective.terms)), -np.inf)
        for stack in self._stacks if len(support) else ():
            logs[:, stack.positions] = stack.log_values(support, counts, self.noise)
        return logs

    def log_terms(self, counts: Ints | Floats) -> Floats:
        """Each term's logarithm, −inf where it cannot be estimated."""
        # A proof asks about its best design again and again.
        if (key := counts.astype(float).tobytes()) not in self._recent:
            if len(self._recent) >= _REMEMBERED:
                self._recent.clear()
            self._recent[key] = self._on_one_support(counts.reshape(1, -1))[0]
        return self._recent[key]

    def value(self, counts: Ints | Floats) -> float:
        """The criterion, which is 0 exactly if the design cannot estimate every target."""
        return float(self.objective.combined(self.log_terms(counts)))

    def values(self, designs: Ints) -> Floats:
        """`value` of each row. Designs that use the same points share most of the work."""
        values = np.zeros(len(designs))
        _, kinds = np.unique(np.packbits(designs > 0, axis=1), axis=0, return_inverse=True)
        order = np.argsort(kinds.ravel(), kind="stable")
        each = sum(term.targets.size + term.targets.shape[2] ** 2 for term in self.objective.terms)
        for rows in np.split(order, np.flatnonzero(np.diff(kinds.ravel()[order])) + 1):
            for part in np.array_split(rows, -(-len(rows) * each // _NUMBERS_AT_ONCE) or 1):
                if len(part):
                    values[part] = self.objective.combined(self._on_one_support(designs[part]))
        return values
