"""The approximate design, against closed forms and against every exact design."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from lasdesign_core import Scenario, solve
from lasdesign_core.basics.watch import Watch
from lasdesign_core.cli.commands import app
from lasdesign_core.optimisation.approximate import efficient_rounding
from lasdesign_core.planning.approximate import approximate_design
from lasdesign_core.planning.set_optima import size_only
from lasdesign_core.planning.solve import Options
from tests import listing
from tests.effort import cases
from tests.optimisation.small_problems import small_problem
from tests.scenarios import ROOT, reference

# The root of x tanh(x / 2) = 1: the logits of the D-optimal design of a logistic curve.
LOGIT = 1.5434046384182085


def weights_of(model, doses, **keys):
    scenario = Scenario({"patients": 30, "doses": {"values": sorted(doses)}, "model": model} | keys)
    design = approximate_design(scenario, Options(), Watch())
    assert design.result.status == "optimal"
    return {share.dose: share.weight for share in design.shares}


def test_the_logistic_model_has_half_at_each_of_two_doses():
    low, high = (5 - LOGIT) / 0.1, (5 + LOGIT) / 0.1
    found = weights_of({"kind": "logistic", "a": -5, "b": 0.1}, [*range(101), low, high])
    assert found == pytest.approx({low: 0.5, high: 0.5}, abs=1e-4)


def test_the_emax_model_has_a_third_at_each_end_and_at_one_dose_between():
    """Dette, Kiss, Bevanda and Bretz (2010): on [0, b] that dose is b ED50 / (b + 2 ED50)."""
    found = weights_of({"kind": "emax", "e0": 0, "emax": 1, "ed50": 25}, range(0, 201, 2))
    assert found == pytest.approx({0: 1 / 3, 20: 1 / 3, 200: 1 / 3}, abs=1e-4)


def test_a_singular_optimum_has_a_certificate_too():
    median = {"target_toxicity": 0.5, "criterion": {"kind": "c", "target": "mtd"}}
    found = weights_of({"kind": "logistic", "a": -5, "b": 0.1}, range(0, 101, 10), **median)
    assert found == pytest.approx({50: 1}, abs=1e-4)


@pytest.mark.parametrize("seed", cases(2, 8))
def test_no_exact_design_beats_the_bound(seed):
    for scenario in map(size_only, map(small_problem, range(20 * seed, 20 * seed + 20))):
        design, best = (
            approximate_design(scenario, Options(), Watch()),
            listing.best_value(scenario),
        )
        if best:
            assert design.result.bound >= best * (1 - 1e-9)
            assert sum(share.weight for share in design.shares) == pytest.approx(1)
            assert design.result.status == "optimal" or scenario.trial.history is not None


@pytest.mark.parametrize("size", range(3, 12))
def test_efficient_rounding_has_the_largest_least_ratio_of_all_apportionments(size):
    weights = np.random.default_rng(size).dirichlet(np.ones(3))
    every = np.array([(a, b, size - a - b) for a in range(size + 1) for b in range(size + 1 - a)])
    counts = efficient_rounding(weights, size)
    assert counts.sum() == size
    assert (counts / weights).min() == pytest.approx((every / weights).min(axis=1).max())


def test_the_command_gives_weights_and_says_that_other_limits_are_left_out():
    command = ["solve", str(ROOT / "examples" / "reference.toml"), "--approximate"]
    answer = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    exact = solve(reference(constraints=None)).value
    assert exact <= answer["value"] <= answer["bound"] <= exact * 1.001
    assert sum(share["weight"] for share in answer["weights"]) == pytest.approx(1)
    assert set(answer["weights"][0]) == {"dose", "weight"}
    assert "left out" in answer["message"]
    assert "certified optimal" in CliRunner().invoke(app, command).stdout
