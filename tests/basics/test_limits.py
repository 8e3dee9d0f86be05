import tracemalloc

import numpy as np
import pytest

from lasdesign_core import InputError, Scenario
from lasdesign_core.basics import limits
from tests.scenarios import REFERENCE, reference

WIDE = {"start": 1, "stop": limits.POINTS, "step": 1}
BUDGET = {"kind": "budget", "max": 1}


def groups(count):
    return [{"name": f"group {number}"} for number in range(count)]


def multinomial(coefficients):
    return {"kind": "multinomial-logit", "link": "baseline", "coefficients": coefficients}


def matrices(*shape):
    return {"kind": "matrices", "regressors": np.broadcast_to(1.0, shape)}


# Repeated and broadcast inputs take no memory here, but would take gigabytes if they were read.
TOO_LARGE = [
    ("patients: must be at most 100000", {"patients": limits.PATIENTS + 1}),
    ("doses.step: 5,001 doses; the limit is 5,000", {"doses": WIDE | {"start": 0}}),
    ("doses.step: too many doses", {"doses": WIDE | {"step": 1e-300}}),
    ("doses.values: 1,000,000,000 entries", {"doses": {"values": np.broadcast_to(1.0, 10**9)}}),
    ("groups: 10,000 points", {"doses": WIDE, "groups": groups(2)}),
    ("groups: 13 groups", {"groups": groups(limits.GROUPS + 1)}),
    ("groups: 39 parameters", {"groups": groups(12), "model": multinomial([[0, 1]] * 3)}),
    ("constraints: 201 constraints", {"constraints": [BUDGET] * (limits.CONSTRAINTS + 1)}),
    ("uncertainty.sets: 201 parameter sets", {"uncertainty": {"sets": [{}] * 201}}),
    ("pins: 21 pins", {"pins": [{}] * (limits.PINS + 1)}),
    ("model.coefficients: 32 parameters", {"model": multinomial([[0] * 16] * 2)}),
    ("model.coefficients: 5,000 logits", {"model": multinomial([[0] * 5000] * 5000)}),
    ("model.regressors: 1,000,000 points", {"model": matrices(10**6, 30, 30)}),
    ("model.regressors: 5,000 rows or columns", {"model": matrices(5000, 5000, 5000)}),
    ("contrasts: 5,000 contrasts", {"criterion": {"kind": "A", "contrasts": [[1] * 5000] * 5000}}),
    (
        r"contrasts\[1\]: 5,000 parameters",
        {"criterion": {"kind": "A", "contrasts": [[1] * 5000] * 900}},
    ),
    (
        "criterion.parts: 21 parts",
        {"criterion": {"kind": "compound", "parts": [{"kind": "D"}] * 21}},
    ),
    ("numbers in the problem", {"doses": WIDE, "uncertainty": {"sets": [{}] * 200}}),
    ("name: 201 characters", {"name": "x" * 201}),
]


@pytest.mark.parametrize(("message", "changes"), TOO_LARGE, ids=[row[0] for row in TOO_LARGE])
def test_past_a_limit_is_refused_before_anything_large_is_allocated(message, changes):
    data = REFERENCE | {"constraints": []} | changes
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            Scenario(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10_000_000


def test_the_limits_themselves_are_accepted():
    largest = reference(
        patients=limits.PATIENTS, doses=WIDE, constraints=[BUDGET] * limits.CONSTRAINTS
    )
    assert (len(largest.trial.doses), len(largest.constraints)) == (5000, 200)
    assert len(reference(uncertainty={"sets": [{}] * limits.PARAMETER_SETS}).trial.sets) == 200
    assert (
        len(Scenario({"patients": 1, "model": matrices(2, limits.PARAMETERS)}).trial.nominal.names)
        == 30
    )
