import tomllib

import pytest

from lasdesign_core import Scenario, solve
from lasdesign_core.models import MODELS
from lasdesign_core.planning.advice import warnings_for
from tests.scenarios import ROOT

EXAMPLES = {
    path.stem: tomllib.loads(path.read_text("utf-8"))
    for path in sorted((ROOT / "examples").glob("*.toml"))
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_is_solved_to_proven_optimality_without_warnings(name):
    scenario = Scenario(EXAMPLES[name])
    assert warnings_for(scenario) == []
    assert solve(scenario).status == "optimal"


def test_every_model_has_an_example():
    assert {data["model"]["kind"] for data in EXAMPLES.values()} == set(MODELS)


def test_examples_have_different_names_for_the_menu():
    assert len({data["name"] for data in EXAMPLES.values()}) == len(EXAMPLES)
