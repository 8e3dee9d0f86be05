"""Theorem 1: the auxiliary problem has the same designs as the primary one, and the same values."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.linalg.lapack import dpstrf

from lasdesign_core import Scenario
from lasdesign_core.basics.watch import Watch
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.optimisation.engines import misocp, tangent
from lasdesign_core.optimisation.engines.contest import Contest
from lasdesign_core.optimisation.engines.search import Search
from lasdesign_core.optimisation.linalg import factor, gram
from lasdesign_core.scenario.arrays import build_problem, checker
from tests import listing
from tests.optimisation.small_problems import small_problem


def pivoted_cholesky(information):
    factors = np.zeros_like(information)
    for rows, matrix in zip(factors, information, strict=True):
        upper, pivots, rank, _ = dpstrf(matrix, tol=1e-13 * matrix.max())
        rows[:rank, pivots - 1] = np.triu(upper)[:rank]
    return factors[:, factors.any(axis=(0, 2))]


def auxiliary(scenario, factorise=factor):
    problem = AuxiliaryProblem.of(build_problem(scenario))
    if factorise is factor:
        return problem
    return replace(problem, factors=tuple(factorise(gram(block)) for block in problem.factors))


def of_rank(rank, **keys):
    """Three points whose information has at most this rank, and one of them exactly."""
    regressors = np.random.default_rng(rank).normal(size=(3, rank, 3))
    regressors[0, 1:] = 0
    return Scenario({"model": {"kind": "matrices", "information": gram(regressors)}} | keys)


def keeps_rows(problem, designs):
    matrix, lower, upper = problem.rows()
    activity = designs @ matrix.T
    return np.all((activity >= lower) & (activity <= upper), axis=1)


@pytest.mark.parametrize("rank", [1, 2, 3, 5])
def test_eigen_factors_give_the_matrices_back_in_any_units(rank):
    regressors = np.random.default_rng(0).normal(size=(9, rank, 5)) * [1, 1e6, 1e-6, 1, 1e3]
    factors = factor(gram(regressors))
    assert factors.shape == regressors.shape
    np.testing.assert_allclose(gram(factors), gram(regressors), rtol=1e-9)


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_the_map_back_is_one_to_one(rank):
    rules = [{"kind": "linear", "per_patient": [1, 0, 2], "per_dose": [1, 1, -1], "max": 2}]
    scenario = of_rank(rank, patients={"min": 1, "max": 2}, constraints=rules)
    problem = auxiliary(scenario)
    assert (problem.rank, problem.points) == (rank, 3 * rank + 3)
    every = np.indices([3] * problem.points).reshape(problem.points, -1).T
    images = [problem.back(design).tolist() for design in every[keeps_rows(problem, every)]]
    expected = [counts.ravel().tolist() for counts in listing.allowed(scenario)]
    assert 0 < len(expected) < len(list(listing.allocations(scenario.trial)))
    assert sorted(images) == sorted(expected)


@pytest.mark.parametrize("seed", range(2000, 2040))
def test_the_rows_admit_exactly_the_designs_that_keep_the_constraints(seed):
    scenario = small_problem(seed)
    problem = auxiliary(scenario)
    designs = [counts.ravel() for counts in listing.allocations(scenario.trial)][::3]
    expected = list(map(checker(scenario), designs))
    assert keeps_rows(problem, np.array(list(map(problem.lift, designs)))).tolist() == expected
    assert list(map(problem.restrictions.admits, designs)) == expected


def test_there_is_room_for_a_patient_exactly_where_the_larger_design_exceeds_nothing():
    answers = []
    for seed in range(2000, 2040):
        rules, random = build_problem(small_problem(seed)).restrictions, np.random.default_rng(seed)
        points = np.arange(len(rules.fixed))
        drawn = rules.fixed + random.poisson(0.6, (20, len(points)))
        if designs := [each for each in drawn if not rules.excess(each)]:
            expected = [[not rules.excess(d + (points == p)) for p in points] for d in designs]
            assert rules.has_room(np.array(designs), points).tolist() == expected, seed
            answers += np.ravel(expected).tolist()
    assert min(answers.count(True), answers.count(False)) > 100


@pytest.mark.parametrize(
    ("rank", "factorise", "kind"), list(product([1, 2, 3], [factor, pivoted_cholesky], "DAG"))
)
def test_any_factors_keep_the_criterion(rank, factorise, kind):
    scenario = of_rank(rank, patients=5, criterion={"kind": kind})
    problem, designs = auxiliary(scenario, factorise), listing.allowed(scenario)
    lifted = [problem.lift(counts.ravel()) for counts in designs]
    expected = listing.values(scenario, designs)
    assert expected.min() == 0 < expected.max()
    np.testing.assert_allclose(list(map(problem.value, lifted)), expected, rtol=1e-7)
    regressors, whitened = problem.regressors(), gram(build_problem(scenario).scorer.factors[0])
    for counts, design in zip(designs, lifted, strict=True):
        information = np.tensordot(counts.ravel(), whitened, 1)
        np.testing.assert_allclose(regressors.T * design @ regressors, information, atol=1e-9)


@pytest.mark.parametrize("engine", ["tangent", "misocp"])
def test_both_engines_read_cholesky_factors(engine):
    scenario = of_rank(2, patients=11)
    contest = Contest(auxiliary(scenario, pivoted_cholesky), checker(scenario), Watch())
    assert contest.offer(np.array([9, 1, 1]))
    tangent.prove(contest, Search(contest)) if engine == "tangent" else misocp.prove(contest)
    best = listing.best_value(scenario)
    assert (contest.value, contest.bound) == pytest.approx((best, best), rel=1e-6)
