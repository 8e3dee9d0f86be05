"""A tab's work outlasts its session, its server and the tab itself."""

import tomllib
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from lasdesign_core import solve
from lasdesign_core.files.link import encode_link
from lasdesign_core.files.scenario_file import to_toml
from tests.driving import Visitor, serving
from tests.first_trial import first_trial
from tests.scenarios import reference

PATIENTS = "Trial size: patients, typed"
FORGETFUL = {"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "1"}
REMEMBER_SOCKET = """
window.WebSocket = class extends WebSocket {
  constructor(...details) { super(...details); window.lastSocket = this; }
};
"""
UNDER_WAY = first_trial().replace(
    outcomes=[{"dose": 10, "patients": 3, "toxicity": False, "efficacy": False}],
    allocation=[{"dose": 10, "patients": 18}, {"dose": 80, "patients": 18}],
    simulation={"seed": 5},
    pins=[{"name": "Smaller", "scenario": first_trial(patients=30).to_dict()}],
)


@pytest.fixture(scope="module")
def server():
    with serving(settings=FORGETFUL) as running:
        yield running


def start(user, scenario=UNDER_WAY):
    user.context.add_init_script(REMEMBER_SOCKET)
    user.open().click("Open")
    user.upload("trial.toml", to_toml(scenario).encode())
    expect(user.page.locator(".las-title")).to_have_text(scenario.name)
    user.wait_until_idle()


def saved(user):
    user.wait_until_idle()
    return tomllib.loads(user.download("Save").path().read_text("utf-8"))


def expect_connected(user, is_connected=True):
    check = expect(user.page.get_by_test_id("stApp"))
    have = check.to_have_attribute if is_connected else check.not_to_have_attribute
    have("data-test-connection-state", "CONNECTED")


def drop_session(user):
    user.context.set_offline(True)
    user.page.evaluate("lastSocket.close()")
    expect_connected(user, False)
    expect(user.page.locator('[class*="st-key-page-"]').first).to_have_css("opacity", "0.4")
    user.page.wait_for_timeout(2000)
    user.context.set_offline(False)
    expect_connected(user)


def test_after_a_dropped_session_pages_edits_reloads_and_undo_lose_nothing(user):
    start(user)
    user.text("Log dose axis").click()
    user.wait_until_idle()
    drop_session(user)
    user.go("Interim", "interim")
    expect(user.page.locator(".las-decision")).to_contain_text("at 20 mg")
    drop_session(user)
    user.type(PATIENTS, 39)
    user.go("Plan", "plan")
    user.expect_design(solve(UNDER_WAY.replace(patients=39)))
    user.page.reload()
    assert saved(user) == UNDER_WAY.replace(patients=39).to_dict()
    expect(user.box("Log dose axis")).not_to_be_checked()
    user.click("Undo")
    expect(user.box(PATIENTS)).to_have_value("36")
    assert saved(user) == UNDER_WAY.to_dict()


def test_the_first_edit_after_a_restart_counts(visit):
    with ExitStack() as servers:
        server = servers.enter_context(serving())
        user = visit(server.url)
        start(user)
        user.go("Compare", "compare")
        user.wait_until_idle()
        servers.close()
        expect_connected(user, False)
        servers.enter_context(serving(port=server.port))
        user.type(PATIENTS, 39)
        expect(user.part("card-1")).to_contain_text("13 cohorts")
        user.go("Plan", "plan")
        user.page.reload()
        assert saved(user) == UNDER_WAY.replace(patients=39).to_dict()


def test_a_scenario_too_large_for_a_link_and_a_mistake_survive_a_reload(user):
    doses = [round(dose**1.01 / 11, 9) for dose in range(1000)]
    costs = {"per_patient": [round(1 + dose / 7, 9) for dose in doses]}
    large = reference(name="Large", doses={"values": doses}, costs=costs, constraints=None)
    assert encode_link(large) is None
    start(user, large)
    user.type(PATIENTS, 0)
    expect(user.part("status")).to_contain_text("For the last valid inputs")
    user.wait_until_idle()
    user.page.reload()
    expect(user.part("status")).to_contain_text("For the last valid inputs")
    user.click("Undo")
    expect(user.box(PATIENTS)).to_have_value("100")
    assert saved(user) == large.to_dict()


def test_tabs_stay_apart_and_a_closed_one_is_among_the_recent_trials(user):
    start(user, UNDER_WAY.replace(name="</script><b>A"))
    other = Visitor(user.context, user.url).open()
    expect(other.page.locator(".las-title")).to_have_text(reference().name)
    user.page.close()
    other.click("Open")
    other.click("</script><b>A")
    expect(other.page.locator(".las-title")).to_have_text("</script><b>A")
    assert saved(other) == UNDER_WAY.replace(name="</script><b>A").to_dict()
    other.click("Open")
    other.click("Clear the list")
    assert not other.page.evaluate(
        "Object.keys(localStorage).filter(key => key.includes('recent'))"
    )


def test_a_link_opened_in_a_busy_tab_is_shown_and_the_old_work_is_recent(user):
    start(user)
    user.open("", first_trial(name="From a colleague"))
    expect(user.page.locator(".las-title")).to_have_text("From a colleague")
    user.click("Open")
    expect(user.page.locator(".las-recent")).to_contain_text("ABC-101")


def test_a_value_that_is_typed_or_refused_marks_the_design_stale(user):
    user.open("", first_trial()).wait_until_idle()
    user.box(PATIENTS).select_text()
    user.box(PATIENTS).press_sequentially("39")
    expect(user.part("design")).to_have_css("opacity", "0.4")
    user.box(PATIENTS).press("Enter")
    user.expect_design(solve(first_trial(patients=39)))
    expect(user.part("design")).to_have_css("opacity", "1")
    user.type("Toxicity cap: risk at most (%), typed", 350)
    expect(user.part("design")).to_have_css("opacity", "0.4")
