"""A tab's work outlasts its session, its server and the tab itself."""

import tomllib
from contextlib import ExitStack

from playwright.sync_api import expect

from lasdesign_core import solve
from lasdesign_core.files.scenarios.link import encode_link
from lasdesign_core.files.scenarios.scenario_file import to_toml
from tests.driving import Visitor, eventually, serving
from tests.first_trial import first_trial
from tests.scenarios import ROOT, reference

DRAWS_CHARTS = False
PATIENTS = "Trial size: patients, typed"
REMEMBER_SOCKET = """
window.WebSocket = class extends WebSocket {
  constructor(...details) { super(...details); window.lastSocket = this; }
};
"""
THREE = [{"dose": 10, "patients": 3, "toxicity": False, "efficacy": False}]
PLANNED = first_trial().replace(
    allocation=[{"dose": 10, "patients": 18}, {"dose": 80, "patients": 18}],
    simulation={"seed": 5},
    pins=[{"name": "Smaller", "scenario": first_trial(patients=30).to_dict()}],
)
SMALL = reference(patients=12, doses={"values": [20, 35, 65, 90]}, constraints=None)
RUNNING = first_trial().replace(outcomes=THREE)


def load(user, scenario):
    user.wait_until_idle()
    user.click("Open")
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
    user.context.add_init_script(REMEMBER_SOCKET)
    load(user.open(scenario=SMALL), PLANNED)
    user.text("Log dose axis").click()
    user.wait_until_idle()
    drop_session(user)
    user.go("Interim", "interim")
    expect(user.page.locator(".las-decision")).to_contain_text("Start at 10 mg")
    drop_session(user)
    user.type(PATIENTS, 39)
    user.go("Plan", "plan")
    user.expect_design(solve(PLANNED.replace(patients=39)))
    user.page.reload()
    assert saved(user) == PLANNED.replace(patients=39).to_dict()
    expect(user.box("Log dose axis")).not_to_be_checked()
    user.click("Undo")
    expect(user.box(PATIENTS)).to_have_value("36")
    assert saved(user) == PLANNED.to_dict()


def check_links(user, scenario):
    user.click("Link")
    expect(user.page.locator("pre code")).to_have_text(f"{user.url}?s={encode_link(scenario)}")
    user.page.keyboard.press("Escape")
    user.go("Report", "report")
    expect(user.part("page-report").locator("code")).to_contain_text(f"{user.url}report?s=")


def test_work_outlasts_a_restart_and_stays_under_its_base_path(visit):
    """Both base paths end in a page's name, which must not be cut from a link."""
    with ExitStack() as servers:

        def restart(base, port=None):
            servers.close()
            settings = {"LASDESIGN_BASE_PATH": base, "LASDESIGN_WORKERS": "1"}
            return servers.enter_context(serving(port=port, settings=settings))

        server = restart("trial-plan")
        user = visit(f"{server.url}trial-plan/").open(scenario=SMALL)
        check_links(user, SMALL)
        user.go("Compare", "compare")
        load(user, PLANNED)
        servers.close()
        expect_connected(user, False)
        restart("trial-plan", server.port)
        user.type(PATIENTS, 39)
        expect(user.part("card-1")).to_contain_text("13 cohorts")
        user.go("Plan", "plan")
        user.page.reload()
        assert saved(user) == PLANNED.replace(patients=39).to_dict()

        kept = stored(user)
        restart("tools/report", server.port)
        user.url = f"{server.url}tools/report/"
        assert listed(user.open()) == []
        assert stored(user) == kept != []
        expect(user.page.locator(".las-title")).to_have_text(reference().name)
        user.page.keyboard.press("Escape")
        check_links(user, reference())


def test_a_scenario_too_large_for_a_link_and_a_mistake_survive_a_reload(user):
    doses = [round(dose**1.01 / 11, 9) for dose in range(1000)]
    costs = {"per_patient": [round(1 + dose / 7, 9) for dose in doses]}
    large = reference(name="Large", doses={"values": doses}, costs=costs, constraints=None)
    assert encode_link(large) is None
    load(user.open(scenario=SMALL), large)
    user.type(PATIENTS, 0)
    expect(user.part("status")).to_contain_text("For the last valid inputs")
    user.wait_until_idle()
    user.page.reload()
    expect(user.part("status")).to_contain_text("For the last valid inputs")
    user.click("Undo")
    expect(user.box(PATIENTS)).to_have_value("100")
    assert saved(user) == large.to_dict()


def listed(user):
    """The other trials in the Open menu, which is left open."""
    user.wait_until_idle()
    user.click("Open")
    expect(user.page.locator(".las-recent")).to_contain_text("Clear the list")
    return user.page.locator(".las-recent div button:first-child").all_inner_texts()


def stored(user):
    return user.page.evaluate("Object.values(localStorage).filter(text => text.includes('work'))")


def test_a_trial_with_patients_goes_only_when_it_is_removed_even_from_a_full_store(user):
    load(user.open("method"), RUNNING)
    user.click("Open")
    user.upload("namesake.toml", to_toml(RUNNING.replace(outcomes=THREE * 2)).encode())
    expect(user.part("lock")).to_contain_text("6 patients")
    user.page.evaluate(
        """() => { for (let id = 0; id < 12; id++) localStorage.setItem(`lasdesign::trial:${id}`,
        JSON.stringify({id, name: "Example", patients: 0, time: Date.now(), work: ""})); }"""
    )
    user.pick("example", reference().name)
    user.type(PATIENTS, 90)
    names = listed(user)
    assert sorted(name.split()[1] for name in names if "ABC-101" in name) == ["3", "6"]
    assert len(names) == 2 + 7
    user.page.once("dialog", lambda dialog: dialog.accept())
    user.click("Clear the list")
    user.wait_until_idle()
    assert not stored(user)
    user.page.keyboard.press("Escape")
    user.click("Undo")
    expect(user.page.get_by_role("button", name="Undo").first).to_be_disabled()

    load(user, RUNNING)
    user.page.evaluate(
        """() => { for (let size = 1 << 22, n = 0; size; n++)
        try { localStorage.setItem(n, "x".repeat(size)); } catch { size >>= 1; } }"""
    )
    user.click("Open")
    user.upload("other.toml", to_toml(RUNNING.replace(name="Other")).encode())
    expect(user.page.locator("body.las-not-kept")).to_have_count(1)
    assert "ABC-101" in listed(user)[0]


def test_tabs_stay_apart_and_a_closed_one_is_among_the_recent_trials(user):
    load(user.open("model"), RUNNING)
    other = Visitor(user.context, user.url).open("interim")
    expect(other.page.locator(".las-title")).to_have_text(reference().name)
    listed(other)
    other.click("ABC-101")
    expect(other.part("lock")).to_contain_text("3 patients")
    other.wait_until_idle()
    other.click("Add to the log")
    expect(other.part("lock")).to_contain_text("6 patients")
    other.wait_until_idle()
    user.type("Name of the trial", odd := "</script><b>A")
    assert "6 patients" in listed(user)[0]

    renamed = saved(user)
    user.page.close()
    listed(other)
    other.click(odd)
    expect(other.page.locator(".las-title")).to_have_text(odd)
    assert saved(other) == renamed
    assert (renamed["name"], renamed["outcomes"]) == (odd, THREE)

    other.open("interim", first_trial(name="From a colleague"))
    expect(other.page.locator(".las-title")).to_have_text("From a colleague")
    assert any(odd in name for name in listed(other))


def test_what_an_earlier_release_kept_is_listed_and_opens(user):
    work = (ROOT / "tests" / "ui" / "tab-1.txt").read_text("ascii")
    entry = {"work": work, "trial": 1, "address": "", "name": "ABC-101", "isChanged": True}
    user.open("interim").wait_until_idle()
    user.page.evaluate(
        "entry => localStorage.setItem('lasdesign-recent-1-2', JSON.stringify(entry))",
        entry | {"id": "1-2", "time": 1},
    )
    listed(user)
    user.click("ABC-101")
    expect(user.page.locator(".las-title")).to_have_text("ABC-101")
    assert saved(user) == first_trial().to_dict()
    assert len(stored(user)) == 1


def test_without_its_keeper_the_app_works_and_a_typed_value_marks_the_design_stale(user):
    user.context.add_init_script(
        "URL.createObjectURL = () => 'data:text/javascript,export default () => {}'"
    )
    user.open("", first_trial()).expect_design(solve(first_trial()))
    shown = "part => getComputedStyle(part, '::after').display"
    eventually(lambda: user.part("toolbar").evaluate(shown) == "block")

    user.wait_until_idle()
    user.box(PATIENTS).select_text()
    user.box(PATIENTS).press_sequentially("39")
    expect(user.part("design")).to_have_css("opacity", "0.4")
    user.box(PATIENTS).press("Enter")
    user.expect_design(solve(first_trial(patients=39)))
    expect(user.part("design")).to_have_css("opacity", "1")
    user.type("Toxicity cap: risk at most (%), typed", 350)
    expect(user.part("design")).to_have_css("opacity", "0.4")
