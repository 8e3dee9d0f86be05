"""The independent yardstick of the tests: list every allocation, and score it by the textbook."""

from itertools import combinations

import numpy as np


def allocations(trial):
    """Every allocation of an allowed size that includes the treated patients, as (group, dose)."""
    places = np.flatnonzero(np.broadcast_to(trial.on_grid, trial.shape))
    treated = int(trial.treated.sum())
    for new in range(max(trial.size[0], treated) - treated, trial.size[1] - treated + 1):
        slots = new + len(places) - 1
        for bars in combinations(range(slots), len(places) - 1):
            counts = trial.treated.copy()
            counts.flat[places] += np.diff([-1, *bars, slots]) - 1
            yield counts


def allowed(scenario):
    return [counts for counts in allocations(scenario.trial) if not scenario.broken_by(counts)]


def set_values(scenario, designs):
    """Each design's criterion under each parameter set, (designs, sets), by pseudo-inverses."""
    trial, weights = scenario.trial, np.reshape(designs, (len(designs), -1))
    values = np.ones((len(designs), len(trial.sets)))
    for column, (population, aims) in enumerate(zip(trial.sets, scenario.aims, strict=True)):
        f = population.regressors(trial.doses)
        f = f.reshape(-1, *f.shape[2:])
        scale = np.abs(f).max(axis=(0, 1)).clip(min=1e-100)
        matrices = np.einsum("dp,pra,prb->dab", weights, f / scale, f / scale)
        inverses = np.linalg.pinv(matrices, rcond=1e-11, hermitian=True)
        for aim in aims:
            k = aim.targets / scale
            lost = np.abs(k @ (inverses @ matrices)[:, None] - k).max(axis=(1, 2, 3))
            covariances = k @ inverses[:, None] @ k.swapaxes(1, 2)
            if aim.form == "determinant":
                variance = np.abs(np.linalg.det(covariances[:, 0])) ** (1 / k.shape[1])
            else:
                variance = np.einsum("djkk->dj", covariances).max(axis=1)
            estimable = lost <= 1e-4 * np.abs(k).max()
            values[:, column] *= estimable * np.where(estimable, variance, 1) ** -aim.weight
    return values


def values(scenario, designs):
    """The scenario's objective for each design: average or worst case over its sets."""
    by_set = set_values(scenario, designs)
    if not scenario.is_worst_case:
        return (by_set**scenario.trial.set_weights).prod(axis=1)
    largest = [c for c in allocations(scenario.trial) if c.sum() == scenario.trial.size[1]]
    optima = set_values(scenario, largest).max(axis=0)
    return (by_set / np.where(optima > 0, optima, 1)).min(axis=1)


def best_value(scenario):
    """None if no allocation keeps the constraints, and 0 if none of those estimates the target."""
    designs = allowed(scenario)
    return float(values(scenario, designs).max()) if designs else None
