import re

import pytest
from playwright.sync_api import expect

from lasdesign_core import evaluate, solve
from tests.scenarios import REFERENCE, reference

COARSE = {"start": 0, "stop": 100, "step": 5, "unit": "mg"}


def percent(cell):
    return float(re.match(r"[\d.]+", cell)[0])


def test_sensitivity_scores_the_plan_under_a_shifted_curve(user):
    plan = reference(doses=COARSE)
    user.open("robustness", plan)
    expect(user.page.locator(".js-plotly-plot")).to_have_count(2)
    user.text("The figures, and which constraints break").click()
    rows = {(row["Curve"], row["Change"]): row for row in user.rows("Sensitivity")}
    shifted = plan.replace(model=REFERENCE["model"] | {"a1": -9.5 + 10 * 0.12})
    expected, shown = (
        evaluate(shifted, solve(plan).allocation),
        rows["Toxicity", "shifted by -10 mg"],
    )
    assert shown["Expected failures"] == f"{expected.expected_failures:.2f}"
    assert "cost of at most 500" in shown["Constraints broken"]


def test_sets_from_ranges_give_a_design_with_a_better_worst_case(user):
    user.open("robustness", reference(doses=COARSE, patients=30, constraints=None)).tab(
        "A robust design"
    )
    user.type("Sets", 3)
    user.wait_until_idle()
    user.click("Draw sets from these ranges")
    expect(user.table("Under each parameter set").locator("tbody tr")).to_have_count(5)
    user.choose("The design is", "Best in the worst case")
    user.wait_until_idle()
    expect(user.part("under-sets")).to_have_css("opacity", "1")
    lowest = user.rows("Under each parameter set")[-1]
    assert percent(lowest["Efficiency, robust"]) > percent(lowest["Efficiency, local"])


def test_simulation_shows_the_chance_of_exceeding_a_limit_for_each_design(user):
    user.open("simulation").tab("Accuracy of a fixed design")
    user.choose("Compare the plan with", "No limits")
    user.page.keyboard.press("Escape")
    expect(user.table("Outcomes of one trial")).to_contain_text("No limits")
    rows = {(row["Total"], row["Design"][:8]): row for row in user.rows("Outcomes of one trial")}
    assert percent(rows["Failures", "The plan"]["Mean"]) == pytest.approx(36.94, abs=0.4)
    assert percent(rows["Failures", "No limit"]["Mean"]) == pytest.approx(49.35, abs=0.4)
    assert percent(rows["Cost", "The plan"]["Chance of exceeding it"]) == pytest.approx(50, abs=6)
    assert "Needed Firth's penalty" in user.rows("Fits")[0]
