import re

import openpyxl
from playwright.sync_api import expect

from lasdesign_core import evaluate, solve
from lasdesign_core.files.design_tables.user_tables import read_allocation_table
from tests.scenarios import REFERENCE, reference, with_limit

COARSE = reference(
    doses={"start": 0, "stop": 100, "step": 10}, constraints=REFERENCE["constraints"][:2]
)
TRICKY = "=<b>*x*</b> :smile: [a](b) $1$ www.a.b"


def pin(user, name):
    user.wait_until_idle()
    user.click("Pin")
    user.box("Name of this what-if").fill(name)
    user.click("Pin this setting")
    expect(user.page.get_by_test_id("stToast").filter(has_text=name[:4])).to_be_visible()


def test_two_pins_are_compared_and_travel_in_the_link(user, visit):
    pin(user.open(), "Generous")
    user.type("Budget: at most, typed", 400)
    user.expect_design(frugal := solve(with_limit(2, max=400)))
    pin(user, "Frugal")
    user.go("Compare", "compare")
    at_most = "An expected cost of at most {}".format
    difference = {
        "": "Budget",
        "Generous": at_most(500),
        "Frugal": at_most(400),
        "Current setting": at_most(400),
    }
    assert user.rows("Inputs that differ") == [difference]
    expect(user.part("pin-0")).to_contain_text("cost 499.70")
    expect(user.part("pin-1")).to_contain_text(f"cost {frugal.cost:.2f}")

    user.wait_until_idle()
    colleague = visit(user.url)
    colleague.page.goto(user.page.url)
    assert colleague.rows("Inputs that differ") == [difference]
    colleague.go("Plan", "plan")
    colleague.expect_design(frugal)

    user.part("back-0").get_by_role("button").click()
    expect(user.box("Budget: at most, typed")).to_have_value("500")
    expect(user.part("pin-1")).to_contain_text("Frugal")


def test_the_downloads_hold_the_plan_and_the_report_opens_offline(user, tmp_path):
    user.open("report")
    for button, name in [
        ("Report", "report.html"),
        ("Workbook", "plan.xlsx"),
        ("Allocation", "plan.csv"),
    ]:
        user.download(f"{button} (").save_as(tmp_path / name)
    scenario = reference()
    arms = read_allocation_table((tmp_path / "plan.csv").read_bytes(), scenario.trial).rows
    assert evaluate(scenario, arms).cost == solve(scenario).cost
    assert len(openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames) > 1

    user.context.set_offline(True)
    report, requests = user.context.new_page(), []
    report.on("request", lambda request: requests.append(request.url))
    report.goto(address := (tmp_path / "report.html").as_uri())
    assert report.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True]
    expect(report.get_by_role("table").first.locator("tbody tr")).not_to_have_count(0)
    expect(report.locator("body")).to_contain_text("locally optimal")
    assert [url for url in requests if not url.startswith("data:")] == [address]


def test_a_click_on_the_frontier_makes_that_limit_the_plan(user):
    user.open("trade_offs", COARSE).choose("Limit to move", "Budget")
    expect(user.part("chart-efficiency").last).to_contain_text("Budget")
    expect(user.text(re.compile(r"(\d+) of \1 designs solved"))).to_be_visible()
    user.wait_until_idle()
    limit = user.rows("Designs at each limit")[3]["Limit"]
    user.part("chart-efficiency").locator(".point").nth(3).click(force=True)
    expect(user.box("Budget: at most, typed")).to_have_value(limit)
    user.go("Plan", "plan")
    user.expect_design(solve(COARSE.with_constraint(2, max=float(limit))))


def test_what_users_type_stays_text(user):
    doses = {"start": 0, "stop": 100, "step": 10, "unit": "<i>*u*"}
    groups = [{"name": TRICKY}, {"name": "b", "shift": {"a1": 1}}]
    rules = [{"kind": "dose-count", "min": 12, "group": TRICKY}]
    user.open(
        scenario=reference(name=TRICKY, patients=20, doses=doses, groups=groups, constraints=rules)
    )
    expect(user.page.locator(".las-title")).to_have_text(TRICKY)
    warning = user.part("way-out").get_by_role("alert")
    expect(warning).to_contain_text("At least 12 doses")
    assert TRICKY in warning.inner_text().replace("\u2060", "")
    expect(warning.locator("a, em, b, .katex")).to_have_count(0)
    user.side.get_by_text("Number of doses", exact=True).click()
    expect(user.part("chart-final").locator(".legend")).to_contain_text(TRICKY)
    expect(user.part("chart-final").last).to_contain_text("Dose (<i>*u*)")
