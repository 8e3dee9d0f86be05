import copy
import json
import pickle
from contextlib import suppress

import numpy as np
import pytest

from lasdesign_core import InputError, Scenario
from lasdesign_core.basics.quantities import counted
from lasdesign_core.planning.advice import warnings_for
from lasdesign_core.scenario.arrays import build_problem
from tests.scenarios import REFERENCE, reference
from tests.test_examples import EXAMPLES

MODEL = REFERENCE["model"]


def rule(kind, **keys):
    return {"constraints": [{"kind": kind, **keys}]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": MODEL | {"b1": 0}}, "model.b1: must be greater than 0, not 0"),
        (
            {"model": MODEL | {"a2": np.nan}},
            "model.a2: must be a finite number within ±1e+15, not nan",
        ),
        ({"model": MODEL | {"a1": "-9"}}, "model.a1: must be a number, not '-9'"),
        ({"model": None}, "model: is missing"),
        ({"doses": None}, "doses: is missing"),
        ({"doses": {"values": [1, 5, 1]}}, "doses.values: dose 1 is repeated"),
        ({"doses": {"values": []}}, "doses.values: needs at least one dose"),
        ({"doses": {"start": 9, "stop": 1, "step": 1}}, "doses.start: 9 is above stop, 1"),
        (
            {"doses": {"start": 0, "stop": 1}},
            "doses.step: is missing; give start, stop and step, or values",
        ),
        ({"patients": 0}, "patients: must be at least 1, not 0"),
        ({"patients": 2.5}, "patients: must be a whole number, not 2.5"),
        ({"patients": True}, "patients: must be a number, not True"),
        ({"patients": {"min": 9, "max": 3}}, "patients.min: 9 is above max, 3"),
        ({"patient": 3}, "unknown key 'patient'; did you mean 'patients'?"),
        ({"format": 2, "novelty": 1}, "format: this release of lasdesign reads format 1, not 2"),
        ({"target_toxicity": 30}, "target_toxicity: must be less than 1, not 30"),
        ({"costs": {"setup": [1, -2]}}, "costs.setup[2]: must be at least 0, not -2"),
        (
            {"costs": {"setup": [1]}},
            "costs.setup: has 1 entry, but needs one for each of 101 doses",
        ),
        (rule("dose-count", min=5, max=2), "constraints[1].min: 5 is above max, 2"),
        (rule("dose-count"), "constraints[1]: needs min or max"),
        (rule("budget", maximum=2), "constraints[1]: unknown key 'maximum'; did you mean 'max'?"),
        (rule("budjet"), "constraints[1].kind: unknown kind 'budjet'; did you mean 'budget'?"),
        (rule("spacing", min=1, ratio=2), "constraints[1]: needs either min or ratio"),
        (rule("toxicity-cap", max=30), "constraints[1].max: must be at most 1, not 30"),
        (rule("cohort", size=3, enabled=0), "constraints[1].enabled: must be true or false, not 0"),
        (
            rule("patients-per-dose", min=[]),
            "constraints[1].min: has 0 entries, but needs one for each of 101 doses",
        ),
        (
            {"uncertainty": {"sets": [{}, {"b1": -1}]}},
            "uncertainty.sets[2].b1: must be greater than 0, not -1",
        ),
        (
            {"uncertainty": {"sets": [{"kind": "logistic"}]}},
            "uncertainty.sets[1].kind: "
            "a set may change the values of the parameters, but not the model",
        ),
        (
            {"pins": [{"name": "x", "scenario": REFERENCE | {"patients": 0}}]},
            "pins[1].scenario.patients: must be at least 1, not 0",
        ),
    ],
)
def test_bad_input_gets_one_message_naming_the_field(changes, message):
    with pytest.raises(InputError) as caught:
        reference(**changes)
    assert str(caught.value) == message


def test_several_mistakes_are_reported_together_and_survive_pickling():
    with pytest.raises(InputError) as caught:
        reference(patients=-1, model=MODEL | {"b1": 0, "b2": 0})
    mistakes = pickle.loads(pickle.dumps(caught.value)).mistakes
    assert [mistake.field for mistake in mistakes] == ["patients", "model.b1", "model.b2"]


def paths(data, path=()):
    """Every place in nested data, but only the first entry of a list of numbers."""
    if isinstance(data, dict):
        for key, value in data.items():
            yield (*path, key)
            yield from paths(value, (*path, key))
    elif isinstance(data, list):
        for index, value in enumerate(data if isinstance(data[0], dict) else data[:1]):
            yield (*path, index)
            yield from paths(value, (*path, index))


@pytest.mark.parametrize("name", EXAMPLES)
def test_any_one_odd_value_gives_a_clear_error_or_a_usable_scenario(name):
    usable = 0
    for *parents, last in paths(EXAMPLES[name]):
        for odd in (None, "x", [], {}, [[1]], -1, 0, 1e-300, 1e15, -1e15, np.inf, np.array(1)):
            data = table = copy.deepcopy(EXAMPLES[name])
            for key in parents:
                table = table[key]
            table[last] = odd
            with suppress(InputError):
                scenario = Scenario(data)
                assert Scenario(json.loads(json.dumps(scenario.to_dict()))) == scenario
                assert all(isinstance(warning, str) for warning in warnings_for(scenario))
                assert np.isfinite(build_problem(scenario).value(scenario.trial.spread_over(9)))
                usable += 1
    assert usable


@pytest.mark.parametrize(
    ("doses", "expected"),
    [
        ({"start": 0, "stop": 0.3, "step": 0.1}, [0, 0.1, 0.2, 0.3]),
        ({"start": -1, "stop": 1.9, "step": 1}, [-1, 0, 1]),
        ({"start": 5, "stop": 5, "step": 1}, [5]),
        ({"values": [10, 1, 2.5]}, [1, 2.5, 10]),
    ],
)
def test_doses_ascend_exactly_and_never_overshoot(doses, expected):
    assert reference(doses=doses).trial.doses.tolist() == expected


def test_a_constraint_that_is_switched_off_keeps_its_place_and_is_not_enforced():
    scenario = reference().with_constraint(2, enabled=False)
    assert list(scenario.constraints) == [1, 3, 4, 5]
    assert scenario.to_dict()["constraints"][1] == {"kind": "budget", "max": 500, "enabled": False}
    assert scenario.broken_by(np.eye(1, 101, 100, dtype=int) * 100) == (1, 3, 5)


def test_the_fingerprint_follows_what_decides_the_answer():
    scenario = reference()
    pinned = reference(name="Other", pins=[{"name": "first", "scenario": REFERENCE}])
    assert pinned.fingerprint == scenario.fingerprint
    assert pinned != scenario
    moved = scenario.with_constraint(5, max=30)
    assert moved.keeping([1, 2]).fingerprint == scenario.keeping([1, 2]).fingerprint
    assert len({scenario, moved, scenario.keeping([1]), reference(patients=99), reference()}) == 4
    assert scenario.keeping([1]) != scenario


def test_numpy_numbers_are_saved_as_plain_ones():
    sets = [{"a1": np.int64(-9), "weight": np.float32(2)}]
    scenario = reference(patients=np.int64(50), uncertainty={"sets": sets})
    assert json.dumps(scenario.to_dict()["uncertainty"]) == '{"sets": [{"a1": -9, "weight": 2}]}'


def test_changing_the_data_afterwards_does_not_change_the_scenario():
    data = copy.deepcopy(EXAMPLES["multinomial-logit"])
    data["uncertainty"] = {"sets": [{"coefficients": [[2, -0.08], [5, -0.06]]}]}
    scenario = Scenario(data)
    before = scenario.to_dict()
    data["uncertainty"]["sets"][0]["coefficients"][0][0] = 0
    assert scenario.to_dict() == before


def test_plurals():
    nouns = ("patient", "entry", "expected success", "day")
    assert [counted(2, noun) for noun in nouns] == [
        "2 patients",
        "2 entries",
        "2 expected successes",
        "2 days",
    ]
    assert counted(1.0, "patient") == "1 patient"
