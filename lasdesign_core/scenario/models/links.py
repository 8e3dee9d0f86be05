"""Binary links, in logs so that the tails underflow to 0 and never overflow."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special

from lasdesign_core.basics.quantities import Floats

LinkName = Literal["logit", "probit", "cloglog", "loglog"]
Tail = Callable[[Floats], tuple[Floats, Floats]]


def _logistic(u: Floats) -> tuple[Floats, Floats]:
    return np.minimum(u, 0) - np.log1p(np.exp(-np.abs(u))), special.expit(-u)


def _normal(u: Floats) -> tuple[Floats, Floats]:
    return special.log_ndtr(u), np.sqrt(2 / np.pi) / special.erfcx(-u / np.sqrt(2))


def _gumbel_minimum(u: Floats) -> tuple[Floats, Floats]:
    hazard = np.exp(u.clip(-40, 6.5))
    return np.where(u < -40, u, np.log(-np.expm1(-hazard))), 1 / special.exprel(hazard)


def _gumbel_maximum(u: Floats) -> tuple[Floats, Floats]:
    hazard = np.exp(np.minimum(-u, 200))
    return -hazard, hazard


@dataclass(frozen=True)
class Link:
    """P = F(u). `event` gives log F and its slope in u; `no_event` the same for 1 − F."""

    event: Tail
    mirrored: Tail
    quantile: Callable[[Any], Any]

    def probability(self, u: Floats) -> Floats:
        return np.exp(self.event(u)[0])

    def no_event(self, u: Floats) -> tuple[Floats, Floats]:
        log_probability, slope = self.mirrored(-u)
        return log_probability, -slope

    def information(self, u: Floats) -> Floats:
        """f² / (F (1 − F)), the information on u in one binary response."""
        return -self.event(u)[1] * self.no_event(u)[1]


LINKS: dict[LinkName, Link] = {
    "logit": Link(_logistic, _logistic, special.logit),
    "probit": Link(_normal, _normal, special.ndtri),
    "cloglog": Link(_gumbel_minimum, _gumbel_maximum, lambda p: np.log(-np.log1p(-p))),
    "loglog": Link(_gumbel_maximum, _gumbel_minimum, lambda p: -np.log(-np.log(p))),
}


def softmax_cells(logits: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """Log probabilities and scores when P(category c) ∝ exp(loadings[c] · logits)."""
    log_probabilities = special.log_softmax(logits @ loadings.T, axis=-1)
    # Differences first: 1 − p would lose the score of a nearly certain category.
    differences = loadings[:, None, :] - loadings[None, :, :]
    return log_probabilities, np.einsum("...d,cdj->...cj", np.exp(log_probabilities), differences)
