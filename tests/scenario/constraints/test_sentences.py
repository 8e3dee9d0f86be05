import pytest

from lasdesign_core import InputError, Scenario
from lasdesign_core.planning.result import Arm, counts_of
from lasdesign_core.scenario.constraints import CONSTRAINTS
from tests.scenarios import reference

GROUPS = [{"name": "men"}, {"name": "women"}]
DESIGN = (Arm(0, 6, "men"), Arm(20, 3, "men"), Arm(60, 3, "women"))
BLOCKS = {
    "patients": 4,
    "model": {"kind": "matrices", "regressors": [[1], [2]], "labels": ["AB", "AC"]},
}


@pytest.mark.parametrize(
    ("kind", "keys", "sentence", "usage"),
    [
        ("expected-failures", {"max": 1}, "At most 1 patient expected to fail", "9.045"),
        (
            "expected-toxicities",
            {"max": 2.5, "group": "women"},
            "At most 2.5 patients expected to have toxicity (among women)",
            "0.2734",
        ),
        ("budget", {"max": 1}, "An expected cost of at most 1", "81.37"),
        ("dose-count", {"min": 1, "max": 1}, "Exactly 1 dose", "3 doses"),
        ("spacing", {"min": 5}, "Doses at least 5 mg apart", "closest 20 mg"),
        ("spacing", {"ratio": 2}, "Doses at least a factor of 2 apart", "closest × 3"),
        ("patients-per-dose", {"max": 1}, "At most 1 patient at each dose used", "3 to 6"),
        (
            "toxicity-cap",
            {"max": 0.07},
            "No dose with a risk of toxicity above 7 %",
            "highest 9.1 %",
        ),
        (
            "region",
            {"to": 0, "min_patients": 9},
            "At least 9 patients at 0 mg",
            "6 patients at 1 dose",
        ),
        (
            "region",
            {"from": 80, "max_patients": 0},
            "No patients from 80 mg up",
            "0 patients at 0 doses",
        ),
        (
            "region",
            {"from": 10, "to": 60, "min_doses": 1, "max_doses": 2},
            "1 to 2 doses from 10 to 60 mg",
            "6 patients at 2 doses",
        ),
        ("cohort", {"size": 3}, "Patients in cohorts of 3", "4 cohorts"),
        ("balance", {"max": 1}, "A difference of at most 1 patient between men and women", "9 : 3"),
        ("no-skipping", {}, "No untried dose skipped on the way up", "up to 60 mg"),
        ("linear", {"per_dose": [2] * 101, "max": 0}, "A weighted total of at most 0", "6"),
    ],
)
def test_a_constraint_says_itself_and_what_a_design_uses(kind, keys, sentence, usage):
    scenario = reference(groups=GROUPS, constraints=[{"kind": kind, **keys}])
    trial, rule = scenario.trial, scenario.constraints[1]
    assert rule.describe(trial) == sentence
    assert rule.usage(trial, counts_of(trial, DESIGN)) == usage


def test_points_that_are_not_doses_are_called_by_their_labels():
    scenario = Scenario(
        BLOCKS | {"constraints": [{"kind": "region", "from": 2, "min_patients": 1}]}
    )
    assert scenario.constraints[1].describe(scenario.trial) == "At least 1 patient at point AC"


@pytest.mark.parametrize("kind", CONSTRAINTS)
def test_a_suggested_constraint_is_valid_and_within_its_sliders(kind):
    plain = reference(groups=GROUPS, constraints=None)
    scenario = plain.replace(
        constraints=[{"kind": kind, **CONSTRAINTS[kind].suggestion(plain.trial)}]
    )
    limits = scenario.constraints[1].set_limits(scenario.trial)
    assert bool(limits) == (kind != "no-skipping")
    for limit, value in limits:
        assert limit.low <= value <= limit.high
        assert value / limit.step == pytest.approx(round(value / limit.step))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "expected-failures", "max": 1}, "needs a model with failure outcomes"),
        ({"kind": "toxicity-cap", "max": 0.3}, "needs a model with toxicity outcomes"),
        ({"kind": "spacing", "min": 1}, "spacing needs doses"),
        (
            {"kind": "linear", "per_dose": [1], "max": 1},
            "has 1 entry, but needs one for each of 2 points",
        ),
    ],
)
def test_a_constraint_that_the_model_cannot_support_says_so(keys, message):
    with pytest.raises(InputError, match=rf"constraints\[1\].*{message}"):
        Scenario(BLOCKS | {"constraints": [keys]})
