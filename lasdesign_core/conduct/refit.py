"""The curves refitted under a weak prior around the assumed ones, for many trials at once.

Maximum likelihood gives nonsense or nothing on the first cohorts. Each curve is a straight line on
the scale of its link, with the steps mapped to −1 … 1. The posterior is summed over a fixed lattice
of draws from the prior, so the same counts always give the same fit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logit, ndtri

from lasdesign_core.analysis.observations import (
    EFFICACY,
    NEITHER,
    categorical_model,
    evaluated,
    toxicities,
)
from lasdesign_core.basics.quantities import Floats, Ints, distinct_rows
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.scenario.models.base import SUCCESS, TOXICITY
from lasdesign_core.scenario.models.links import LINKS, Link

# Standard deviations: of each curve's middle, of the log of toxicity's slope, and of efficacy's
# slope.
MIDDLE_DOUBT, TOXICITY_SLOPE_DOUBT, EFFICACY_SLOPE_DOUBT = 1.5, 0.7, 1.2
_LEAST_TOXICITY_SLOPE = 0.2
# Neighbouring Fibonacci numbers spread points evenly over a square.
_DRAWS, _STRIDE = 987, 610
_NORMALS = ndtri((np.arange(_DRAWS) * np.array([[1], [_STRIDE]]) % _DRAWS + 0.5) / _DRAWS)
_NORMALS -= _NORMALS.mean(axis=1, keepdims=True)
_TRIALS_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class _Curve:
    """Draws of one curve: `lines` is (draws, 2), and `predictors` (draws, groups × rungs)."""

    link: Link
    lines: Floats
    predictors: Floats

    @cached_property
    def _logs(self) -> Floats:
        logs = self.link.event(self.predictors)[0], self.link.no_event(self.predictors)[0]
        return np.hstack(logs).T.clip(min=-700)

    def means(self, of_draws: Floats, events: Ints, others: Ints) -> Floats:
        """Each trial's posterior means of the columns of `of_draws`."""
        counts = np.hstack([events.reshape(len(events), -1), others.reshape(len(events), -1)])
        first, same = distinct_rows(counts)
        means = np.empty((len(first), of_draws.shape[1]))
        for start in range(0, len(first), _TRIALS_AT_ONCE):
            rows = slice(start, start + _TRIALS_AT_ONCE)
            weights = counts[first[rows]] @ self._logs
            weights = np.exp((weights - weights.max(axis=1, keepdims=True)).clip(min=-80))
            means[rows] = weights @ of_draws / weights.sum(axis=1, keepdims=True)
        return means[same]


class Refit:
    """Toxicity, and efficacy among patients without toxicity. Groups keep their assumed shifts.

    The two are fitted apart, so trouble with one never touches the other.
    """

    def __init__(self, ladder: Ladder) -> None:
        self._ladder, self._model = ladder, categorical_model(ladder.trial)
        covariate = self._model.covariate(ladder.doses)
        low, high = covariate[ladder.steps[[0, -1]]]
        self._centre, self._half = (low + high) / 2, (high - low) / 2 or abs(high) or 1.0
        position = (covariate - self._centre) / self._half
        self._curves = []
        for index, (link, assumed) in enumerate(self._assumed()):
            on_steps = ladder.is_step | (len(ladder.steps) < 2)
            design = np.column_stack([np.ones(len(position)), position])
            middle, slope = np.linalg.lstsq(design[on_steps], assumed[0, on_steps])[0]
            if self._model.separate_links:
                slope = self._model.theta[2 * index + 1] * self._half
                middle = assumed[0, 0] - slope * position[0]
            # A steep guess has large logits, of which a fixed doubt would be too sure.
            middles = middle + max(MIDDLE_DOUBT, 0.4 * abs(slope)) * _NORMALS[0]
            if index == 0:
                log_slope = np.log(max(slope, _LEAST_TOXICITY_SLOPE))
                spreads = log_slope + TOXICITY_SLOPE_DOUBT * _NORMALS[1]
            else:
                spreads = slope + max(EFFICACY_SLOPE_DOUBT, 0.5 * abs(slope)) * _NORMALS[1]
            slopes = spreads if index else np.exp(spreads)
            predictors = (
                (np.column_stack([middles, slopes]) @ design.T)[:, None] + assumed - assumed[0]
            )
            self._curves.append(
                _Curve(link, np.column_stack([middles, spreads]), predictors.reshape(_DRAWS, -1))
            )

    def _assumed(self) -> list[tuple[Link, Floats]]:
        """Each curve's link, and its assumed predictor by (group, rung)."""
        ladder, model = self._ladder, self._model
        population = ladder.trial.nominal
        if links := model.separate_links:
            eta = model.predictors(model.covariate(ladder.doses), population.group_thetas[:, None])
            return list(zip(links, np.moveaxis(eta, -1, 0), strict=True))
        chances = [toxicity := population.outcome(TOXICITY, ladder.doses)]
        if ladder.has_efficacy:
            chances.append(
                population.outcome(SUCCESS, ladder.doses) / np.maximum(1 - toxicity, 1e-12)
            )
        return [(LINKS["logit"], logit(chance.clip(0.002, 0.998))) for chance in chances]

    def _counts(self, states: Ints) -> list[tuple[Ints, Ints]]:
        toxic = toxicities(states)
        pairs = [(toxic, evaluated(states) - toxic), (states[..., EFFICACY], states[..., NEITHER])]
        return pairs[: len(self._curves)]

    def thetas(self, states: Ints) -> Floats:
        """The model's parameters for each trial of (trials, groups, rungs, states)."""
        columns = []
        for index, (curve, counts) in enumerate(
            zip(self._curves, self._counts(states), strict=True)
        ):
            middle, spread = curve.means(curve.lines, *counts).T
            slope = (spread if index else np.exp(spread)) / self._half
            columns += [middle - slope * self._centre, slope]
        # The curves are those of the first group, which may have a known shift of its own.
        shift = self._ladder.trial.nominal.group_thetas[0] - self._model.theta
        return np.column_stack(columns) - shift

    def chances(self, states: Ints) -> list[Floats]:
        """The posterior mean of each curve, by (trial, group, rung)."""
        return [
            curve.means(curve.link.probability(curve.predictors), *counts).reshape(
                states.shape[:-1]
            )
            for curve, counts in zip(self._curves, self._counts(states), strict=True)
        ]

    @property
    def standardiser(self) -> Floats:
        """Takes regressors and targets from the model's parameters to each curve's middle and
        slope.
        """
        block = np.array([[1, -self._centre / self._half], [0, 1 / self._half]])
        return np.kron(np.eye(len(self._curves)), block)
