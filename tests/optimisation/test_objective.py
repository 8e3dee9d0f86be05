"""Values, tangent planes and quick estimates of every criterion."""

import numpy as np
import pytest

from lasdesign_core import solve
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.scenario.arrays import build_problem
from tests import listing
from tests.scenarios import REFERENCE, reference

MTD, OBD = {"kind": "c", "target": "mtd"}, {"kind": "c", "target": "obd"}
CRITERIA = [
    *({"kind": kind} for kind in ("D", "A", "MV", "I", "G")),
    {"kind": "D", "parameters": ["b1", "b2"]},
    {"kind": "D", "contrasts": [[1, 50, -1, 0], [0, 1, 0, -1]]},
    {"kind": "A", "parameters": ["b1", "b2"]},
    MTD,
    OBD,
    {"kind": "compound", "parts": [{"kind": "D", "weight": 1}, MTD | {"weight": 3}]},
]
SETS = {"sets": [{"weight": 2}, {"a1": -8.5}, {"b2": 0.25}]}


@pytest.fixture(params=["local", "average", "worst-case"])
def objective(request):
    return request.param


@pytest.fixture(params=CRITERIA, ids=str)
def scenario(request, objective):
    return reference(
        criterion=request.param,
        doses={"start": 10, "stop": 100, "step": 10},
        uncertainty=None if objective == "local" else SETS,
    )


@pytest.fixture
def problem(scenario, objective):
    if objective != "worst-case":
        return AuxiliaryProblem.of(build_problem(scenario))
    by_set = build_problem(scenario, by_set=True)
    return AuxiliaryProblem.of(by_set.relative_to(np.array([1, 0.7, 1.2])))


def designs(count, share_used=1.0):
    random = np.random.default_rng(0)
    return random.integers(1, 20, (count, 10)) * (random.random((count, 10)) < share_used)


def test_values_and_estimates_are_the_textbook_ones(scenario, problem, objective):
    by_set = listing.set_values(scenario, designs(8))
    expected = (by_set**scenario.trial.set_weights).prod(axis=1)
    if objective == "worst-case":
        expected = (by_set / [1, 0.7, 1.2]).min(axis=1)
    np.testing.assert_allclose(list(map(problem.primary_value, designs(8))), expected, rtol=1e-8)
    estimates = problem.objective.log_estimates((designs(8) @ problem.entries).T, 0)
    np.testing.assert_allclose(np.exp(estimates), expected, rtol=1e-8)


def test_the_plane_is_the_gradient(problem):
    for counts in designs(3):
        gradient = problem.entries @ problem.objective.plane(counts @ problem.entries, 1e-12)
        differences = [
            (problem.primary_value(counts + step) - problem.primary_value(counts - step)) / 2e-4
            for step in 1e-4 * np.eye(10)
        ]
        np.testing.assert_allclose(gradient, differences, atol=1e-6 * gradient.max())


def test_no_plane_cuts_off_a_design_even_from_a_singular_one(problem):
    others = np.vstack([designs(30), designs(30, 0.3)])
    values = np.array(list(map(problem.primary_value, others)))
    for counts in [*np.eye(10)[::3], *designs(4, 0.3)]:
        for floor in (1, 1e-4, 1e-10):
            plane = problem.objective.plane(counts @ problem.entries, floor)
            heights = others @ problem.entries @ plane
            assert (heights - values).min() >= -1e-12 * heights.max()


def test_scaling_changes_only_the_unit(problem):
    start, other = designs(2)
    scaled = problem.scaled_at(start, 1000)
    expected = 1000 * problem.primary_value(other) / problem.primary_value(start)
    assert scaled.primary_value(other) == pytest.approx(expected, rel=1e-9)
    estimate = scaled.objective.log_estimates((other @ scaled.entries)[:, None], 0)
    assert np.exp(estimate[0]) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "criterion", [{"kind": "D"}, {"kind": "I"}, {"kind": "G"}, MTD, OBD], ids=str
)
def test_the_dose_unit_does_not_change_the_design(criterion):
    def patients(unit):
        slopes = {name: REFERENCE["model"][name] / unit for name in ("b1", "b2")}
        scenario = reference(
            criterion=criterion,
            model=REFERENCE["model"] | slopes,
            doses={"values": [dose * unit for dose in range(0, 101, 5)]},
            costs=None,
            constraints=[REFERENCE["constraints"][0], {"kind": "spacing", "min": 10 * unit}],
        )
        return {round(arm.dose / unit): arm.patients for arm in solve(scenario).allocation}

    assert patients(1e6) == patients(1) == patients(1e-6)
