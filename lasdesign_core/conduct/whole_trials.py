"""Whole trials, cohort by cohort, under one rule and one truth."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from lasdesign_core.analysis.observations import BOTH, EFFICACY, NEITHER, SAFE, STATES, TOXIC
from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError, unknown
from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.basics.watch import Watch
from lasdesign_core.conduct.fixed_trials import BATCH
from lasdesign_core.conduct.ladder import Ladder, check_can_be_run
from lasdesign_core.conduct.rules import RULES
from lasdesign_core.conduct.rules.base import ENDS
from lasdesign_core.conduct.truths import TrueCurves
from lasdesign_core.scenario.scenario import Scenario
from lasdesign_core.scenario.simulation import Truth

EXAMPLES = 4


class Cohort(NamedTuple):
    """One cohort of an example trial, with each patient's state."""

    rung: int
    states: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class WholeTrials:
    """A row for each trial; `examples` has the cohorts of the first few."""

    patients: Ints  # (trials, rungs)
    toxicities: Ints
    successes: Ints
    chosen: Ints  # A rung, or −1.
    stopped: Bools
    examples: list[list[Cohort]]


def simulated_ladder(scenario: Scenario, watch: Watch) -> Ladder:
    check_can_be_run(scenario.trial)
    if scenario.trial.group_names:
        raise InputError(
            "whole trials cannot be simulated with patient groups, since the truths and the "
            "comparators have none; simulate a scenario for each group"
        )
    limits.at_most(
        scenario.trial.size[1],
        limits.SIMULATED_PATIENTS,
        "patients in a trial simulated cohort by cohort",
        "patients",
    )
    return Ladder.of(scenario, watch)


def check_rule(ladder: Ladder, name: str) -> None:
    if name not in RULES:
        raise InputError(unknown("rule", name, RULES), "rules")
    if reason := RULES[name].unsupported(ladder):
        raise InputError(f"{name} cannot be simulated here: {reason}", "rules")


def _patients(ladder: Ladder, association: float, stream: list[int], trials: int) -> Floats:
    """Uniform numbers by (use, trial, patient), for toxicity, efficacy and ties.

    They are the same for every rule and truth, and a shorter run is the start of a longer one.
    """
    most = max(ladder.trial.size[1], 6 * len(ladder.steps)) + max(ladder.cohort, 3)
    uniform = (
        np.random.default_rng(stream).random((most, 3, BATCH))[..., :trials].transpose(1, 2, 0)
    )
    if association:
        toxicity, own = ndtri(uniform[:2])
        uniform[1] = ndtr(association * toxicity + np.sqrt(1 - association**2) * own)
    return uniform


def run_trials(
    ladder: Ladder,
    rule_name: str,
    truth: Truth,
    seed: int,
    batch: tuple[int, int],
    watch: Watch,
    examples: int = EXAMPLES,
) -> WholeTrials:
    rule, curves, (number, trials) = (
        RULES[rule_name](ladder, watch),
        TrueCurves.of(ladder, truth),
        batch,
    )
    uniform = _patients(ladder, curves.association, [seed, number], trials)
    # By 2 × toxicity + efficacy.
    state_of = np.array([NEITHER if ladder.has_efficacy else SAFE, EFFICACY, TOXIC, BOTH])
    states = np.zeros((trials, len(ladder.rungs), len(STATES)), dtype=np.int64)
    treated, last, going = np.zeros(trials, dtype=np.int64), np.full(trials, -1), np.arange(trials)
    paths: list[list[Cohort]] = [[] for _ in range(min(examples, trials))]
    while len(going):
        watch.check()
        rungs, sizes = rule.next_cohorts(
            states[going], last[going], uniform[2, going, treated[going]]
        )
        last[going] = rungs
        going, rungs, sizes = going[rungs >= 0], rungs[rungs >= 0], sizes[rungs >= 0]
        seats = np.arange(sizes.max(initial=0))
        drawn = uniform[:2, going[:, None], treated[going, None] + seats]
        seen = state_of[
            2 * (drawn[0] < curves.toxicity[rungs, None])
            + (drawn[1] < curves.efficacy[rungs, None])
        ]
        for seat in seats.tolist():
            states[going, rungs, seen[:, seat]] += seat < sizes
        treated[going] += sizes
        for row in np.flatnonzero(going < len(paths)).tolist():
            paths[going[row]].append(
                Cohort(int(rungs[row]), tuple(seen[row, : sizes[row]].tolist()))
            )
    chosen, ended = np.full(trials, -1), last == ENDS
    if ended.any():
        chosen[ended] = rule.choose(states[ended])
    totals = states.sum(axis=1)
    toxic = totals[:, TOXIC] + totals[:, BOTH]
    patients = states.sum(axis=2)
    return WholeTrials(patients, toxic, totals[:, EFFICACY], chosen, ~ended, paths)
