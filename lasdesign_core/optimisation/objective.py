"""A criterion as arrays: its tangent planes, and quick estimates; `scoring` has its true value.

Every criterion is min over rows g of exp(log_scales[g]) · Π_t term_t ^ weights[g, t]. A design
enters only through `entries`: the upper triangles of its information's blocks, end to end.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Literal

import numpy as np

from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.optimisation.linalg import sweep

_upper = cache(np.triu_indices)


@dataclass(frozen=True, eq=False)
class Term:
    """det(KᵀM⁻K)^(−1/k), or 1 / max_j trace(K_jᵀM⁻K_j), on some blocks. `targets` is (J, k, m).

    A singular design is scored for targets moved into its span, by E·`leeway[j]` with ‖E‖ ≤ 1.
    Where no singular design can be estimable, there is no leeway.
    """

    form: Literal["determinant", "variance"]
    blocks: tuple[int, ...]
    targets: Floats
    leeway: Floats | None = None

    def mapped(self, change: Callable[[Floats], Floats]) -> "Term":
        """After a linear change along the last axis."""
        leeway = None if self.leeway is None else change(self.leeway)
        return replace(self, targets=change(self.targets), leeway=leeway)


@dataclass(frozen=True, eq=False)
class TermStack:
    """Terms of one form and shape, taken together. `index` finds their matrices in the entries."""

    is_determinant: bool
    positions: Ints
    index: Ints
    targets: Floats
    leeway: Floats | None

    def repeated(self, times: int, stride: int) -> "TermStack":
        """For several designs, whose entries lie end to end."""
        if times == 1:
            return self
        index = self.index + stride * np.arange(times)[:, None, None, None]
        return replace(
            self,
            index=index.reshape(-1, *self.index.shape[1:]),
            targets=np.tile(self.targets, (times, 1, 1, 1)),
            leeway=None if self.leeway is None else np.tile(self.leeway, (times, 1, 1, 1)),
        )

    def _rotated(self, entries: Floats) -> tuple[Floats, Floats, Floats]:
        eigenvalues, vectors = np.linalg.eigh(entries[self.index])
        return eigenvalues, vectors, self.targets @ vectors[:, None]

    def planes(self, entries: Floats, floor: float) -> Floats:
        """Matrices G with term(M) ≤ ⟨G, M⟩ for every M.

        Each is UUᵀ over a normaliser computed from that same U. The bound holds for any U, so
        rounding in U can loosen a plane but never make it wrong.
        """
        if self.is_determinant and self.targets.shape[2:] == (2, 2):
            a, b, c = entries[self.index.reshape(-1, 4)[:, [0, 1, 3]]].T
            determinant = a * c - b * b
            if np.all((a > 0) & (determinant > (a + c) * (floor + 1e-6 * (a + c)))):
                # The commonest case, far from singular: a multiple of the adjugate.
                adjugate = np.array([[c, -b], [-b, a]]) / np.sqrt(4 * determinant)
                return (adjugate * np.exp(-self._log_volumes[:, 0] / 2)).transpose(2, 0, 1)
        eigenvalues, vectors, rotated = self._rotated(entries)
        spread = np.sqrt(np.maximum(eigenvalues, floor))[:, None, :]
        roots = rotated / spread[:, None]
        worst = np.arange(len(roots)), (roots**2).sum(axis=(2, 3)).argmax(axis=1)
        roots, targets = roots[worst], self.targets[worst]
        if self.is_determinant:
            k, m = roots.shape[1:]
            roots = np.eye(m) if k == m else np.linalg.qr(roots.swapaxes(1, 2))[0].swapaxes(1, 2)
        u = (roots / spread) @ vectors.swapaxes(1, 2)
        if self.is_determinant:
            normaliser = k * np.exp(2 / k * np.linalg.slogdet(u @ targets.swapaxes(1, 2))[1])
        else:
            normaliser = (u * targets).sum(axis=(1, 2)) ** 2
        if self.leeway is not None:
            normaliser *= (1 - self._moved(u, targets, self.leeway[worst])).clip(min=1e-9) ** 2
        return (u.swapaxes(1, 2) @ u) / normaliser[:, None, None]

    def _moved(self, u: Floats, targets: Floats, leeway: Floats) -> Floats:
        """The largest share by which moving the targets could lower the root of the normaliser."""
        moved = u @ leeway.swapaxes(1, 2)
        if self.is_determinant:
            return np.linalg.norm(np.linalg.solve(u @ targets.swapaxes(1, 2), moved), axis=(1, 2))
        return np.sqrt((moved**2).sum(axis=(1, 2))) / (u * targets).sum(axis=(1, 2))

    @cached_property
    def _outer_products(self) -> Floats:
        return (self.targets.swapaxes(2, 3) @ self.targets).reshape(*self.targets.shape[:2], -1)

    @cached_property
    def _log_volumes(self) -> Floats:
        return 2 * np.linalg.slogdet(self.targets[:, 0])[1][:, None]

    def log_estimates(self, entries: Floats) -> Floats:
        terms, _, k, m = self.targets.shape
        matrices = entries[self.index.transpose(1, 2, 0)]
        if self.is_determinant and k == m == 2:
            determinants = matrices[0, 0] * matrices[1, 1] - matrices[0, 1] ** 2
            return (np.log(np.maximum(determinants, 1e-300)) - self._log_volumes) / 2
        inverse, log_determinant = sweep(matrices)
        if not self.is_determinant:
            variances = self._outer_products @ inverse.reshape(m * m, terms, -1).swapaxes(0, 1)
            return -np.log(np.maximum(variances.max(axis=1), 1e-300))
        if k == m:
            return (log_determinant - self._log_volumes) / k
        half = np.einsum("tka,abtc->kbtc", self.targets[:, 0], inverse)
        return -sweep(np.einsum("kbtc,tlb->kltc", half, self.targets[:, 0]))[1] / k


@dataclass(frozen=True, eq=False)
class Objective:
    """With no terms, no design on these points can estimate the target."""

    block_sizes: tuple[int, ...]
    terms: tuple[Term, ...]
    weights: Floats
    log_scales: Floats

    @cached_property
    def block_index(self) -> list[Ints]:
        """For each block, where each element of its matrix is among the entries."""
        indices, first = [], 0
        for size in self.block_sizes:
            index = np.zeros((size, size), dtype=np.int64)
            rows, columns = _upper(size)
            index[rows, columns] = index[columns, rows] = first + np.arange(len(rows))
            indices.append(index)
            first += len(rows)
        return indices

    @cached_property
    def entry_count(self) -> int:
        return sum(size * (size + 1) // 2 for size in self.block_sizes)

    @cached_property
    def diagonal(self) -> Floats:
        """The entries of the identity."""
        return entries_of([np.eye(size)[None] for size in self.block_sizes])[0]

    @cached_property
    def stacks(self) -> list[TermStack]:
        alike = defaultdict(list)
        for position, term in enumerate(self.terms):
            alike[term.form, term.targets.shape, term.leeway is None].append(position)
        return [
            TermStack(
                form == "determinant",
                np.array(positions),
                np.stack([self._term_index(self.terms[position]) for position in positions]),
                np.stack([self.terms[position].targets for position in positions]),
                None
                if is_firm
                else np.array([self.terms[position].leeway for position in positions]),
            )
            for (form, _, is_firm), positions in alike.items()
        ]

    def _term_index(self, term: Term) -> Ints:
        # Elements between blocks point at a zero appended to the entries.
        index = np.full((term.targets.shape[2],) * 2, self.entry_count)
        for block, place in zip(term.blocks, self.places(term), strict=True):
            index[place, place] = self.block_index[block]
        return index

    def places(self, term: Term) -> list[slice]:
        """Where each of a term's blocks lies along the last axis of its targets."""
        ends = np.cumsum([self.block_sizes[block] for block in term.blocks]).tolist()
        return [slice(start, stop) for start, stop in zip([0, *ends], ends, strict=False)]

    def combined(self, log_terms: Floats) -> Floats:
        """The criterion, from its terms' logarithms along the last axis; 0 if one is −inf."""
        finite = np.isfinite(log_terms)
        logs = np.where(finite, log_terms, 0) @ self.weights.T + self.log_scales
        return np.exp(logs.min(axis=-1)) * (finite.all(axis=-1) & bool(self.terms))

    def term_planes(self, entries: Floats, floor: float) -> Floats:
        """One row per term, with term(e) ≤ row · e for all e; tight here, above the floor."""
        planes, padded = np.zeros((len(self.terms), self.entry_count + 1)), np.append(entries, 0.0)
        for stack in self.stacks:
            np.add.at(
                planes, (stack.positions[:, None, None], stack.index), stack.planes(padded, floor)
            )
        return planes[:, :-1]

    def mixtures(self, terms: Floats) -> Floats:
        """One row per row of `weights`, with value ≤ row · terms for all terms; tight at these."""
        values = np.exp(self.weights @ np.log(terms) + self.log_scales)
        return values[:, None] * self.weights / terms

    def plane(self, entries: Floats, floor: float) -> Floats:
        """A row with value(e) ≤ row · e for all e."""
        return self.lowest_planes(entries[None], floor)[0]

    def lowest_planes(self, entries: Floats, floor: float, count: int = 1) -> Floats:
        """Design by design, such a row for each of the `count` rows of `weights` lowest there."""
        padded = np.zeros((len(entries), width := self.entry_count + 1))
        padded[:, :-1] = entries
        raised = padded + floor * np.append(self.diagonal, 0)
        terms, parts = np.zeros((len(entries), len(self.terms))), []
        for stack in self.stacks:
            slopes = stack.repeated(*padded.shape).planes(padded.ravel(), floor)
            parts.append(slopes.reshape(len(entries), *stack.index.shape))
            terms[:, stack.positions] = (parts[-1] * raised[:, stack.index]).sum(axis=(2, 3))
        logs = np.log(terms) @ self.weights.T + self.log_scales
        designs, lowest = np.arange(len(entries))[:, None], logs.argsort(axis=1)[:, :count]
        mixtures = np.exp(logs[designs, lowest, None]) * self.weights[lowest] / terms[:, None]
        planes = np.zeros(lowest.size * width)
        starts = np.arange(0, planes.size, width).reshape(*lowest.shape, 1, 1, 1)
        for stack, slopes in zip(self.stacks, parts, strict=True):
            mixed = slopes[:, None] * mixtures[:, :, stack.positions, None, None]
            planes += np.bincount((starts + stack.index).ravel(), mixed.ravel(), planes.size)
        return planes.reshape(-1, width)[:, :-1]

    def log_estimates(self, entries: Floats, ridge: float) -> Floats:
        """Rough log values of many designs, one per column, with a ridge for singular ones."""
        return self.row_log_estimates(entries, ridge).min(axis=0)

    def row_log_estimates(self, entries: Floats, ridge: float) -> Floats:
        """The same for each row of `weights`, as (rows, designs)."""
        padded = np.zeros((self.entry_count + 1, entries.shape[1]))
        np.add(entries, ridge * self.diagonal[:, None], out=padded[:-1])
        logs = sum(
            self.weights[:, stack.positions] @ stack.log_estimates(padded) for stack in self.stacks
        )
        return logs + self.log_scales[:, None]

    def transformed(self, transforms: Sequence[Floats]) -> "Objective":
        """The same criterion when each block M becomes T M Tᵀ."""
        terms = []
        for term in self.terms:
            whole = np.zeros((term.targets.shape[2],) * 2)
            for block, place in zip(term.blocks, self.places(term), strict=True):
                whole[place, place] = transforms[block].T
            terms.append(term.mapped(whole.__rmatmul__))
        return replace(self, terms=tuple(terms))

    def rescaled(self, log_terms: Floats, log_value: float) -> "Objective":
        """Each term divided by exp(log_terms), and the whole criterion by exp(log_value)."""
        terms = zip(self.terms, np.exp(log_terms / 2), strict=True)
        return replace(
            self,
            terms=tuple(term.mapped(partial(np.multiply, factor)) for term, factor in terms),
            log_scales=self.log_scales + self.weights @ log_terms - log_value,
        )


def entries_of(blocks: Sequence[Floats]) -> Floats:
    """Each point's entries, (points, entries), from its blocks of shape (points, m, m)."""
    return np.concatenate([block[:, *_upper(block.shape[1])] for block in blocks], axis=1)
