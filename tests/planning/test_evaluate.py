import numpy as np
import pytest

from lasdesign_core import InputError, Scenario, evaluate, solve
from lasdesign_core.planning.evaluate import equal_allocation
from lasdesign_core.planning.result import Arm
from tests import listing
from tests.scenario.models import textbook
from tests.scenarios import REFERENCE, reference

MODEL = REFERENCE["model"]
THETA = np.array([MODEL[key] for key in ("a1", "b1", "a2", "b2")])
PAPER_W1 = {24: 23, 33: 7, 34: 30, 65: 5, 66: 16, 89: 19}
GROUPS = [{"name": "men"}, {"name": "women"}]


def test_the_papers_second_design_scores_as_in_its_table():
    result = evaluate(reference(), PAPER_W1)
    assert (result.status, result.violated, result.message) == ("evaluated", (2, 4, 5), None)
    figures = result.value, result.efficiency, result.expected_failures, result.cost
    assert figures == pytest.approx((58.75, 0.98, 39.99, 597.83), abs=0.01)
    assert result.extra_patients == pytest.approx(100 * (60.11 / 58.75 - 1), abs=0.02)


def test_doses_off_the_grid_are_scored_by_the_definition():
    allocation = {22.5: 30, 31: 30, 66.6: 25, 130: 15}
    information, failures, cost = 0, 0, 0
    for dose, patients in allocation.items():
        none, _, toxic = textbook.probabilities(MODEL, dose, THETA)
        failures += patients * (none + toxic)
        cost += patients * (5 * none + 20 * toxic) + 0.4 * dose
        information += patients * textbook.fisher_information(
            lambda theta, dose=dose: textbook.probabilities(MODEL, dose, theta), THETA
        )
    result = evaluate(reference(), allocation)
    assert result.value == pytest.approx(np.linalg.det(information) ** 0.25)
    assert (result.expected_failures, result.cost) == pytest.approx((failures, cost))
    assert result.violated == (1, 2, 3, 4, 5)
    assert {arm.dose: arm.patients for arm in result.allocation} == allocation


def test_another_total_is_compared_per_patient():
    once = evaluate(reference(), PAPER_W1)
    twice = evaluate(reference(), [Arm(*arm) for arm in PAPER_W1.items()] * 2)
    assert (twice.value, twice.efficiency) == pytest.approx((2 * once.value, once.efficiency))
    assert "200 patients where the scenario has 100 patients" in twice.message


@pytest.mark.parametrize("allocation", [{40: 100}, {40: 0}, {}])
def test_an_allocation_that_estimates_nothing_has_the_value_zero(allocation):
    result = evaluate(reference(), allocation)
    assert (result.value, result.efficiency, result.extra_patients) == (0, 0, None)
    assert "cannot estimate" in result.message


def test_a_dose_off_the_grid_does_not_hide_a_skipped_dose():
    scenario = reference(doses={"values": [20, 40, 60]}, constraints=[{"kind": "no-skipping"}])
    assert evaluate(scenario, {20: 50, 30: 50}).violated == ()
    assert evaluate(scenario, {20: 50, 50: 50}).violated == (1,)


@pytest.mark.parametrize(
    "criterion", [{"kind": "D"}, {"kind": "G"}, {"kind": "c", "target": "obd"}]
)
def test_a_worst_case_is_against_optima_on_the_grid_alone(criterion):
    uncertainty = {"objective": "worst-case", "sets": [{"a1": -8}, {"a2": -11}]}
    doses = [20, 35, 65, 90]
    scenario = reference(
        patients=6, doses={"values": doses}, uncertainty=uncertainty, criterion=criterion
    )
    on_grid = evaluate(scenario, {20: 2, 35: 2, 65: 2})
    assert on_grid.value == pytest.approx(listing.values(scenario, [[2, 2, 2, 0]])[0], rel=2e-6)
    beside = evaluate(scenario, {20: 2, 35: 2, 65.000001: 2})
    assert beside.value == pytest.approx(on_grid.value, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "allocation", "message"),
    [
        ({}, {10: -1}, r"allocation\[1\].patients: must be at least 0"),
        ({}, {10: 1, np.nan: 2}, r"allocation\[2\].dose: must be a finite number"),
        ({}, {10: 10**6}, "allocation: 1,000,000 patients"),
        ({}, [Arm(10, 5, "men")], "no patient groups"),
        ({"groups": GROUPS}, {10: 5}, r"allocation\[1\].group: is missing"),
        ({"costs": {"setup": [1] * 101}}, {2.5: 5}, "costs.setup: has no entry for dose 2.5 mg"),
    ],
)
def test_an_allocation_that_cannot_be_read_is_refused(changes, allocation, message):
    with pytest.raises(InputError, match=message):
        evaluate(reference(**changes), allocation)


def test_equal_allocation_spreads_over_doses_and_groups():
    arms = equal_allocation(reference().trial, 3)
    assert [(arm.dose, arm.patients) for arm in arms] == [(0, 33), (50, 34), (100, 33)]
    arms = equal_allocation(reference(groups=GROUPS, patients=18).trial, 6)
    assert sum(arm.patients for arm in arms if arm.group == "men") == 9
    assert {arm.patients for arm in arms} == {1, 2}


def test_equal_allocation_on_labelled_points_is_optimal_for_an_orthogonal_design():
    model = {"kind": "matrices", "regressors": [[1, -1], [1, 1]], "labels": ["low", "high"]}
    scenario = Scenario({"patients": 4, "model": model})
    assert equal_allocation(scenario.trial, 5) == solve(scenario).allocation
    with pytest.raises(InputError, match="no matrix for point 3"):
        evaluate(scenario, {3: 4})
