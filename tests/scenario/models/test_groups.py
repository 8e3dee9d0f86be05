import numpy as np
import pytest

from lasdesign_core import InputError, Scenario, solve
from lasdesign_core.planning.result import counts_of
from tests import listing
from tests.scenario.models import textbook

MODEL = textbook.CATEGORICAL["continuation-ratio"]
GROUPS = [{"name": "men"}, {"name": "women", "shift": {"a1": 1.2, "a2": -0.3}}]


def grouped(groups=GROUPS, **keys):
    base = {"patients": 6, "doses": {"values": [10, 50, 90]}, "model": MODEL, "groups": groups}
    return Scenario(base | keys)


def test_shifts_are_further_parameters_with_their_own_information():
    population = grouped().trial.nominal
    assert population.names == ("a1", "b1", "a2", "b2", "a1[women]", "a2[women]")
    for is_woman, (f,) in enumerate(population.regressors(np.array([50.0]))):

        def cells(theta, is_woman=is_woman):
            shift = is_woman * np.array([theta[4], 0, theta[5], 0])
            return textbook.probabilities(MODEL, 50, theta[:4] + shift)

        expected = textbook.fisher_information(cells, np.array([-4, 0.05, -1.5, 0.04, 1.2, -0.3]))
        np.testing.assert_allclose(f.T @ f, expected, rtol=1e-6, atol=1e-6)


def test_a_known_shift_moves_the_curves_but_is_not_estimated():
    population = grouped([GROUPS[0], GROUPS[1] | {"known": True}]).trial.nominal
    assert population.names == ("a1", "b1", "a2", "b2")
    assert population.outcome("toxicity", np.array([56.0]))[1] == pytest.approx(0.5)


def test_each_group_has_its_own_mtd():
    population = grouped().trial.nominal
    dose, gradient = population.target("mtd", 0.5, np.array([10.0, 90]), group=1)
    assert dose == pytest.approx(56)
    assert gradient == pytest.approx([-20, -20 * 56, 0, 0, -20, 0])


def test_a_dose_given_to_two_groups_counts_and_is_set_up_once():
    rules = [
        {"kind": "dose-count", "max": 2},
        {"kind": "budget", "max": 206},
        {"kind": "budget", "max": 102, "group": "women"},
        {"kind": "patients-per-dose", "min": 3},
    ]
    scenario = grouped(costs={"per_patient": 1, "setup": 100}, constraints=rules)
    shared = np.array([[1, 0, 3], [2, 0, 0]])
    assert scenario.trial.expected("cost", shared) == 206
    assert scenario.broken_by(shared) == ()
    assert scenario.broken_by(np.array([[1, 0, 3], [0, 2, 0]])) == (1, 2, 4)


@pytest.mark.parametrize(
    "keys",
    [
        {"constraints": [{"kind": "balance", "max": 0}, {"kind": "dose-count", "max": 2}]},
        {"constraints": [{"kind": "toxicity-cap", "max": 0.6, "group": "women"}]},
        {"constraints": [{"kind": "budget", "max": 19}], "costs": {"setup": 6, "toxicity": 3}},
        {"criterion": {"kind": "c", "target": "mtd", "group": "women"}},
        {"criterion": {"kind": "A", "parameters": ["a1[women]"]}},
    ],
)
def test_designs_with_groups_agree_with_listing_every_allocation(keys):
    scenario = grouped(**keys)
    result = solve(scenario)
    assert result.value == pytest.approx(listing.best_value(scenario), rel=2e-6)
    counts = counts_of(scenario.trial, result.allocation)
    assert listing.values(scenario, [counts])[0] == pytest.approx(result.value)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"groups": [{"name": "men"}, {"name": "Men"}]}, "groups: 'Men' is repeated"),
        ({"groups": [{"name": "x", "shift": {"b1": 1}}]}, r"groups\[1\].shift: unknown intercept"),
        (
            {"constraints": [{"kind": "cohort", "size": 2, "group": "woman"}]},
            r"constraints\[1\].group: unknown group 'woman'; did you mean 'women'\?",
        ),
        (
            {"constraints": [{"kind": "balance", "max": 0, "groups": ["men", "woman"]}]},
            r"constraints\[1\].groups: unknown group 'woman'",
        ),
        (
            {"groups": [], "constraints": [{"kind": "balance", "max": 0}]},
            "balance needs at least two patient groups",
        ),
        (
            {"model": {"kind": "matrices", "regressors": [[1], [2], [3]]}},
            "groups: the matrices model has no intercepts",
        ),
    ],
)
def test_mistakes_about_groups_name_their_field(keys, message):
    with pytest.raises(InputError, match=message):
        grouped(**keys)
