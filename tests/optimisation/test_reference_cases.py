"""Problems whose optima were proven independently of this package."""

import json

import pytest

from lasdesign_core import Scenario
from lasdesign_core.basics.watch import Watch
from lasdesign_core.planning.solve import Options, solve_design
from tests.scenarios import CASES

EXPECTED = {
    f"{path.parent.name}/{name}": expected
    for path in sorted(CASES.glob("*/expected.json"))
    for name, expected in json.loads(path.read_text("utf-8")).items()
    if path.parent.name != "numerics"  # test_conditioning.py has those.
}
SMALL = [
    "main/decimal-spacing",
    "main/five-doses",
    "main/small",
    "main/w5",
    "models/cumulative",
    "models/emax",
    "models/logistic",
    "rules/c-mtd-singular",
]


@pytest.mark.parametrize(
    ("name", "engine"),
    [*((name, "tangent") for name in EXPECTED), *((name, "misocp") for name in SMALL)],
)
def test_reference_case(name, engine):
    scenario = Scenario(json.loads((CASES / f"{name}.json").read_text("utf-8")))
    result, expected = solve_design(scenario, Options(engine), Watch()), EXPECTED[name]
    assert result.status == expected["status"]
    if "conflict" in expected:
        assert list(result.conflict) == expected["conflict"]
    if "value" in expected:
        assert result.value == pytest.approx(expected["value"], rel=2e-6)
        assert result.bound >= expected["value"] * (1 - 1e-8)
        assert result.gap <= 1e-6
