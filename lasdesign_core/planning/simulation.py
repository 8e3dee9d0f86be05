"""Run a design many times under a chosen truth, and refit each run."""

from dataclasses import dataclass, fields

import numpy as np

from lasdesign_core import limits
from lasdesign_core.criteria.target import target_criteria
from lasdesign_core.errors import InputError
from lasdesign_core.models.base import SUCCESS, TOXICITY
from lasdesign_core.planning.evaluate import place
from lasdesign_core.planning.likelihood import Likelihood
from lasdesign_core.planning.observations import categorical_model, clinical_counts
from lasdesign_core.quantities import Bools, Floats, Ints
from lasdesign_core.result import Arm
from lasdesign_core.scenario import Scenario
from lasdesign_core.trial import COST, FAILURE, Trial
from lasdesign_core.watch import Watch

QUANTITIES = (TOXICITY, FAILURE, COST)
# Each batch has its own random stream, so a run is the same however the batches are shared out.
_BATCH = 1000
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Runs:
    """One row per simulated trial. What a trial or the model lacks is NaN, or -1 for a dose."""

    totals: Floats  # (trials, QUANTITIES)
    theta: Floats
    targets: Floats  # (trials, target_criteria)
    selected: Ints  # (trials, groups), an index into the grid
    penalised: Bools
    falling: Bools

    @classmethod
    def joined(cls, batches: list["Runs"]) -> "Runs":
        return cls(
            *(
                np.concatenate([getattr(batch, field.name) for batch in batches])
                for field in fields(cls)
            )
        )


def batches(trials: int, seed: int) -> list[tuple[int, int]]:
    """The number and the length of each batch."""
    if trials < 1 or seed < 0:
        raise (
            InputError("must be at least 1", "trials")
            if trials < 1
            else InputError("must be at least 0", "seed")
        )
    limits.at_most(trials, limits.TRIALS, "trials", "trials")
    return [
        (number, min(_BATCH, trials - first))
        for number, first in enumerate(range(0, trials, _BATCH))
    ]


def simulate_batch(
    truth: Scenario, allocation: tuple[Arm, ...], seed: int, batch: tuple[int, int], watch: Watch
) -> Runs:
    """`truth` is the scenario with the parameters under which patients respond."""
    placed, counts = place(truth.keeping(()), allocation)
    trial, (number, length) = placed.trial, batch
    model = categorical_model(trial)
    groups, places = np.nonzero(counts)
    if not len(places):
        raise InputError("the design has no patients")
    chances = np.stack(
        [model.probabilities(trial.doses, theta) for theta in trial.nominal.group_thetas]
    )
    outcomes = draw_outcomes(
        chances[groups, places], counts[groups, places], [seed, number], length, watch
    )
    totals = np.full((length, len(QUANTITIES)), np.nan)
    for column, quantity in enumerate(QUANTITIES):
        if trial.has(quantity):
            totals[:, column] = np.einsum(
                "tac,ac->t", outcomes, _per_outcome(trial, quantity)[groups, places]
            )
    totals[:, QUANTITIES.index(COST)] += trial.setup_costs[counts.any(axis=0)].sum()

    fits = Likelihood(trial.nominal, trial.doses[places], groups).fit(outcomes)
    watch.check()
    slopes = [trial.nominal.names.index(name) for name in model.rising_slopes]
    falling = (fits.theta[:, slopes] <= 1e-7 * np.sqrt(fits.covariance[:, slopes, slopes])).any(
        axis=1
    )
    thetas = trial.nominal.by_group(fits.theta[~fits.failed])
    criteria = target_criteria(trial)
    targets, selected = (
        np.full((length, len(criteria)), np.nan),
        np.full((length, trial.shape[0]), -1),
    )
    for column, criterion in enumerate(criteria):
        own = thetas[:, trial.group_index(criterion.group) or 0]
        found = model.target_covariates(
            criterion.target or "", criterion.level(trial), trial.grid, own
        )
        targets[~fits.failed, column] = model.dose_at(found)
    # A flat curve can cross any level somewhere, by rounding alone.
    targets[
        (
            fits.theta[:, slopes[:1]] <= 1e-7 * np.sqrt(fits.covariance[:, slopes[:1], slopes[:1]])
        ).any(axis=1)
    ] = np.nan
    if trial.has(TOXICITY):
        selected[~fits.failed] = select_doses(trial, thetas)
    return Runs(totals, fits.theta, targets, selected, fits.penalised, falling)


def draw_outcomes(
    chances: Floats, patients: Ints, stream: list[int], trials: int, watch: Watch
) -> Ints:
    """Counts by (trial, arm, category).

    Patient k of trial t has one uniform number whatever the design, and takes the k-th place in order
    of dose. Designs are therefore compared on the same simulated patients.
    """
    counts = np.zeros((trials, *chances.shape), dtype=np.int64)
    random = np.random.default_rng(stream)
    for arm, (edges, size) in enumerate(
        zip(np.cumsum(chances, axis=1), patients.tolist(), strict=True)
    ):
        for first in range(0, size, _CELLS_AT_ONCE // _BATCH):
            watch.check()
            uniform = random.random((min(_CELLS_AT_ONCE // _BATCH, size - first), _BATCH))[
                :, :trials
            ]
            below = [np.count_nonzero(uniform < edge, axis=0) for edge in edges[:-1]]
            counts[:, arm] += np.diff(below, axis=0, prepend=0, append=len(uniform)).T
    return counts


def _per_outcome(trial: Trial, quantity: str) -> Floats:
    """What one patient in each category adds to a quantity: (groups, doses, categories)."""
    model = categorical_model(trial)
    one_each = np.eye(len(model.categories), dtype=np.int64)[:, None, None, :] * np.ones(
        (*trial.shape, 1), dtype=np.int64
    )
    return np.moveaxis(
        trial.amounts(quantity, one_each.sum(axis=-1), clinical_counts(model, one_each)), 0, -1
    )


def select_doses(trial: Trial, thetas: Floats) -> Ints:
    """The grid dose with most success among those that are safe enough, or -1, for rows of (groups, parameters).

    A model without a success outcome selects the highest such dose.
    """
    model, chosen = categorical_model(trial), []
    for part in np.array_split(thetas, 1 + thetas.size * len(trial.grid) // _CELLS_AT_ONCE):
        chances = clinical_counts(model, model.probabilities(trial.grid, part[..., None, :]))
        safe = chances[TOXICITY] <= trial.target_toxicity + 1e-12
        merit = chances.get(SUCCESS, trial.grid)
        chosen.append(
            np.where(safe.any(axis=-1), np.where(safe, merit, -np.inf).argmax(axis=-1), -1)
        )
    return np.concatenate(chosen)
