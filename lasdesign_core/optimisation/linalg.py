"""Factors, blocks and whitening of information matrices."""

from dataclasses import dataclass

import numpy as np

from lasdesign_core.basics.quantities import Bools, Floats, Ints

_NOISE = 1e-13
_SMALLEST_SINGULAR_VALUE = 1e-9


def gram(regressors: Floats) -> Floats:
    """H = Σ_j f_j f_jᵀ, for regressors of shape (..., r, m)."""
    return regressors.swapaxes(-1, -2) @ regressors


def factor(information: Floats) -> Floats:
    """Eigen factors of shape (n, r, m) of n information matrices; r is the largest rank."""
    # A unit diagonal first, or parameters in small units would be lost as noise.
    scale = np.sqrt(np.diagonal(information, axis1=1, axis2=2).clip(min=0))
    divisor = np.where(scale > 1e-150, scale, np.inf)
    values, vectors = np.linalg.eigh(information / divisor[:, :, None] / divisor[:, None, :])
    values = np.where(values > _NOISE, values, 0)
    rank = max(1, int(np.count_nonzero(values, axis=1).max()))
    factors = (vectors * np.sqrt(values)[:, None, :]).swapaxes(1, 2) * scale[:, None, :]
    return factors[:, ::-1][:, :rank]


def fewest_rows(regressors: Floats) -> Floats:
    """`factor(gram(regressors))`, without the loss of digits that squaring them would bring."""
    largest = np.abs(regressors).max(axis=1, keepdims=True)
    balanced = regressors / np.where(largest > 1e-150, largest, np.inf)
    _, lengths, directions = np.linalg.svd(balanced, full_matrices=False)
    lengths = np.where(lengths > _NOISE, lengths, 0)
    rank = max(1, int(np.count_nonzero(lengths, axis=1).max()))
    return (lengths[..., None] * directions * largest)[:, :rank]


def unit_rows(vectors: Floats) -> Floats:
    """The vectors along the last axis that are not zero, each with length 1."""
    rows = vectors.reshape(-1, vectors.shape[-1])
    largest = np.abs(rows).max(axis=1, keepdims=True)
    rows = (rows / largest.clip(min=1e-290))[largest[:, 0] > 1e-290]
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def components(linked: Bools) -> list[Ints]:
    """The connected components of a small symmetric adjacency matrix."""
    reachable = linked | np.eye(len(linked), dtype=bool)
    for _ in range(len(linked).bit_length()):
        reachable = reachable @ reachable
    return [np.flatnonzero(reachable[first]) for first in np.unique(reachable.argmax(axis=1))]


@dataclass(frozen=True)
class Whitening:
    """Coordinates for one block of parameters, in which the mean information is the identity."""

    parameters: Ints
    scale: Floats
    directions: Floats
    spreads: Floats

    def apply(self, vectors: Floats) -> Floats:
        """Carry vectors over all parameters, along the last axis, into these coordinates."""
        return self._turned(vectors[..., self.parameters])

    def factors(self, regressors: Floats) -> Floats:
        """Each point's information in these coordinates, as (points, rank, m)."""
        # Before the change of coordinates, which would magnify rounding until it looked like rank.
        return self._turned(fewest_rows(regressors[..., self.parameters]))

    def _turned(self, own: Floats) -> Floats:
        return own / self.scale @ self.directions.T / self.spreads

    @property
    def magnification(self) -> float:
        """By how much the change of coordinates can magnify rounding."""
        return float(self.spreads[0] / self.spreads[-1])

    def reaches(self, vectors: Floats) -> bool:
        """Whether the vectors have no part that the points say nothing about."""
        scaled = vectors[..., self.parameters] / self.scale
        lost = scaled - scaled @ self.directions.T @ self.directions
        return bool(np.all(np.abs(lost).max(axis=-1) <= 1e-8 * np.abs(scaled).max(axis=-1)))


def whiten(regressors: Floats) -> list[Whitening]:
    """Split the parameters into blocks that no point's information couples, and whiten each.

    It works on the regressors, whose condition number is the root of that of the information.
    """
    largest = np.abs(regressors).max(axis=(0, 1))
    informed = largest > 1e-120
    scale = np.where(informed, largest, 1.0)
    scaled = np.where(informed, regressors / scale, 0.0)
    blocks = []
    for parameters in components(np.abs(gram(scaled)).max(axis=0) > _NOISE):
        stacked = scaled[:, :, parameters].reshape(-1, len(parameters)) / np.sqrt(len(scaled))
        _, spreads, directions = np.linalg.svd(stacked, full_matrices=False)
        kept = spreads > _SMALLEST_SINGULAR_VALUE * spreads[0]
        blocks.append(Whitening(parameters, scale[parameters], directions[kept], spreads[kept]))
    return blocks


def sweep(matrices: Floats) -> tuple[Floats, Floats]:
    """Inverses and log determinants of positive definite matrices of shape (m, m, ...).

    With the batch last this is many times faster than LAPACK on thousands of tiny matrices.
    """
    inverse = matrices.copy()
    log_determinant = np.zeros(matrices.shape[2:])
    for k in range(len(matrices)):
        pivot = np.maximum(inverse[k, k], 1e-30)
        log_determinant += np.log(pivot)
        column = inverse[k] / pivot
        inverse -= column[:, None] * inverse[k][None, :]
        inverse[k] = inverse[:, k] = column
        inverse[k, k] = -1 / pivot
    return -inverse, log_determinant
