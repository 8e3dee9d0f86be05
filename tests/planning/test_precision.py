import numpy as np
import pytest

from lasdesign_core import Scenario, evaluate, solve
from lasdesign_core.planning.precision import other_purposes, standard_errors, value_under
from lasdesign_core.planning.result import Arm
from tests.scenario.models import textbook
from tests.scenarios import reference

MODEL = textbook.CATEGORICAL["cloglog and loglog"]
THETA = np.array([MODEL[key] for key in ("a1", "b1", "a2", "b2")])
DESIGN = (Arm(10, 20), Arm(42.5, 50), Arm(80, 30))


def test_standard_errors_follow_the_delta_method():
    covariance = np.linalg.inv(
        sum(
            arm.patients
            * textbook.fisher_information(
                lambda theta, arm=arm: textbook.probabilities(MODEL, arm.dose, theta), THETA
            )
            for arm in DESIGN
        )
    )
    gradients = [
        textbook.slopes(
            lambda theta, name=name: textbook.target_dose(MODEL, name, theta), THETA, 1e-4
        )
        for name in ("mtd", "obd")
    ]
    expected = [np.sqrt(c @ covariance @ c) for c in (*gradients, *np.eye(4))]
    estimates = standard_errors(reference(model=MODEL), DESIGN)
    assert [estimate.standard_error for estimate in estimates] == pytest.approx(expected, rel=1e-4)
    assert [(estimate.name, estimate.is_dose) for estimate in estimates[:3]] == [
        ("the MTD (30 % toxicity)", True),
        ("the dose with most success", True),
        ("a1", False),
    ]
    assert standard_errors(reference(model=MODEL), DESIGN, doses_only=True) == estimates[:2]


def test_one_dose_at_the_mtd_estimates_the_mtd_and_nothing_else():
    model = {"kind": "logistic", "a": -5, "b": 0.1}
    scenario = reference(model=model, target_toxicity=0.5, costs=None, constraints=None)
    mtd, *parameters = standard_errors(scenario, (Arm(50, 100),))
    # The variance is 1 / (n p (1 − p) b²).
    assert (mtd.value, mtd.standard_error) == pytest.approx((50, 2))
    assert [estimate.standard_error for estimate in parameters] == [None, None]


def test_a_group_without_patients_has_no_standard_error():
    scenario = reference(groups=[{"name": "men"}, {"name": "women"}])
    estimates = standard_errors(scenario, (Arm(30, 50, "men"), Arm(70, 50, "men")))
    assert [estimate.name for estimate in estimates if estimate.standard_error is None] == [
        "the MTD (30 % toxicity) in women",
        "the dose with most success in women",
        "a1[women]",
        "a2[women]",
    ]


def test_no_design_beats_the_optimum_for_another_purpose():
    scenario = reference(
        doses={"start": 0, "stop": 100, "step": 10}, patients={"min": 5, "max": 20}
    )
    purposes = other_purposes(scenario)
    assert [criterion.kind for criterion, _ in purposes] == [
        "c",
        "c",
        "success",
        "D",
        "A",
        "MV",
        "I",
        "G",
    ]
    optima = [solve(other) for _, other in purposes]
    for (_, other), own in zip(purposes, optima, strict=True):
        values = [value_under(other, optimum.allocation) for optimum in optima]
        assert max(values) == pytest.approx(own.value, rel=2e-6)
        assert min(values) < 0.9 * own.value


def test_the_aims_own_contrasts_get_standard_errors():
    means = {"kind": "matrices", "names": ["A", "B"], "regressors": [[1, 0], [0, 1]]}
    criterion = {"kind": "A", "contrasts": [[1, -1], [0.5, 0.5]]}
    scenario = Scenario({"patients": 13, "model": means, "criterion": criterion})
    errors = {e.name: e.standard_error for e in standard_errors(scenario, (Arm(1, 4), Arm(2, 9)))}
    difference = (1 / 4 + 1 / 9) ** 0.5
    expected = {"A − B": difference, "0.5 A + 0.5 B": difference / 2, "A": 1 / 2, "B": 1 / 3}
    assert errors == pytest.approx(expected)


def test_an_mtd_at_the_aims_own_level_gets_a_standard_error():
    scenario = reference(criterion={"kind": "c", "target": "mtd", "toxicity": 0.2})
    arms = (Arm(60, 50), Arm(80, 50))
    errors = {e.name: e.standard_error for e in standard_errors(scenario, arms, doses_only=True)}
    assert errors["the MTD (20 % toxicity)"] == pytest.approx(
        evaluate(scenario, arms).value ** -0.5
    )
