import math

import pytest
from playwright.sync_api import expect

from lasdesign_core import Scenario, evaluate, load_scenario, solve
from tests.scenarios import ROOT, reference


def test_switching_the_model_sets_aside_what_it_cannot_have_until_undo(user):
    user.open("model").choose("Model", "Sigmoid Emax")
    expect(user.box("hill, steepness")).to_have_value("3")
    expect(user.part("messages")).to_contain_text("“Expected failures” was switched off")
    expect(user.part("chart-curves").last).to_contain_text("ED90")
    user.go("Plan", "plan")
    expect(user.part("status")).to_contain_text("Proven optimal")
    expect(user.metric("Expected failures")).to_have_count(0)
    user.click("Undo")
    user.expect_design(solve(reference()))


def test_statements_set_the_parameters_and_an_impossible_one_is_explained(user):
    user.open("model")
    for name, value in {"2: dose": 80, "1: dose": 60, "1: percent": 10}.items():
        user.type(f"Toxicity, statement {name}", value)
        user.wait_until_idle()
    expect(user.box("b1, toxicity slope")).not_to_have_value("0.12")
    user.type("Toxicity, statement 2: percent", 50)
    # 10 % at 60 mg and 50 % at 80 mg.
    expect(user.box("b1, toxicity slope")).to_have_value(f"{math.log(9) / 20:.6g}")
    expect(user.box("a1, toxicity intercept")).to_have_value(f"{-4 * math.log(9):.6g}")
    user.text("Success overall").click()
    user.type("Success, statement 2: dose", 80)
    expect(user.text("cannot hold")).to_contain_text("50 % have toxicity there")
    expect(user.box("b2, efficacy slope")).to_have_value("0.33")


def test_a_mix_up_of_units_and_a_repeated_dose_are_pointed_out(user):
    user.open("model").text("A list").click()
    doses = user.page.get_by_role("textbox", name="Doses", exact=True)
    for typed, message in [
        ("0,01; 0,03; 0,06; 0,09", "nearly flat"),
        ("10, 30, 30", "dose 30 is repeated"),
    ]:
        doses.fill(typed)
        doses.press("Control+Enter")
        expect(user.text(message)).to_be_visible()


def test_a_semicolon_csv_is_scored_beside_the_plan(user):
    user.open("compare")
    expect(user.table("Designs side by side")).to_be_visible()
    user.upload(
        "mine.csv", "Patients;Dose (mg)\r\n30;22,5\r\n30;35\r\n25;65\r\n15;90\r\n".encode("utf-16")
    )
    expect(user.table("Designs side by side")).to_contain_text("Your design")
    own = {row[""]: row["Your design"] for row in user.rows("Designs side by side")}
    expected = evaluate(reference(), {22.5: 30, 35: 30, 65: 25, 90: 15})
    assert float(own["Efficiency"].rstrip(" %")) == pytest.approx(
        100 * expected.efficiency, abs=0.051
    )
    assert own["Cost"] == f"{expected.cost:.2f}"
    assert "At least 6 doses" in own["Constraints broken"]


def test_cells_typed_into_a_table_reach_the_scenario(user):
    rule = {"kind": "linear", "per_patient": [0, 0, 0, 0], "max": 2}
    small = reference(patients=12, doses={"values": [20, 35, 65, 90]}, constraints=[rule])
    user.open(scenario=small).expect_design(free := solve(small))
    grid = user.part("card-1").get_by_test_id("stDataFrame")
    user.wait_until_idle()
    grid.click(position={"x": grid.bounding_box()["width"] / 2, "y": 135})
    user.page.keyboard.press("Enter")
    user.page.locator(".gdg-input").fill("1")
    user.page.keyboard.press("Enter")
    limited = solve(small.replace(constraints=[rule | {"per_patient": [0, 0, 0, 1]}]))
    assert limited.allocation != free.allocation
    user.expect_design(limited)


def test_an_example_opens_from_the_menu_with_its_groups_in_the_chart(user):
    user.open().pick("example", "Sex-balanced trial")
    expect(user.part("chart-final").locator(".legend")).to_contain_text("women")
    expect(user.part("status")).to_contain_text("Proven optimal")
    expected = solve(load_scenario(ROOT / "examples" / "sex-balanced.toml"))
    expect(user.metric("Expected failures")).to_contain_text(f"{expected.expected_failures:.2f}")


def test_uploaded_regressors_are_charted_by_label(user):
    line = {"kind": "matrices", "regressors": [[1, 0], [1, 1]]}
    user.open("model", Scenario({"patients": 6, "model": line}))
    expect(user.table("Regressors")).to_be_visible()
    user.upload("line.csv", b"label;mean;slope\nlow;1;-1\nmiddle;1;0,5\nhigh;1;1\n")
    expect(user.table("Regressors")).to_contain_text("middle")
    user.go("Plan", "plan")
    expect(user.table("Allocation").locator("td")).to_have_text(["low", "3", "high", "3"])
    expect(user.part("chart-final").locator(".xtick text")).to_have_text(["low", "middle", "high"])


def test_the_table_of_sets_shows_its_edits_and_back_leaves_the_page_at_once(user):
    sets = [{"a1": -9}, {"a1": -10}, {"a1": -11}]
    small = reference(patients=12, doses={"values": [20, 35, 65, 90]}, constraints=None)
    user.open("model", small.replace(uncertainty={"sets": sets})).wait_until_idle()
    user.go("Robustness", "robustness")
    user.tab("A robust design")
    rows = user.table("Under each parameter set").locator("tbody tr")
    expect(rows).to_have_count(5)
    for left in (4, 3):
        user.wait_until_idle()
        user.page.get_by_test_id("stDataFrame").first.click(position={"x": 15, "y": 49})
        user.page.keyboard.press("Delete")
        expect(rows).to_have_count(left)
    user.page.go_back()
    expect(user.part("page-model")).to_be_visible()


def test_a_comma_typed_into_a_number_box_is_a_decimal_point(user):
    box = user.open("model").box("b1, toxicity slope")
    box.clear()
    box.press_sequentially("0,15")
    box.press("Enter")
    mtd = (math.log(0.3 / 0.7) + 9.5) / 0.15
    expect(user.part("curves")).to_contain_text(f"MTD {mtd:.1f}")
