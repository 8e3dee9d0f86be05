"""A trial on the Interim page, from its first cohort to its end."""

import re
from urllib.parse import parse_qs, urlparse

from playwright.sync_api import expect

from lasdesign_core import load_scenario, next_step, simulate
from lasdesign_core.basics.watch import Watch
from lasdesign_core.files.link import decode_link
from lasdesign_core.output.comparison import headline
from lasdesign_core.simulation.whole_trials import simulated_ladder
from tests.conduct.histories import DOSES, SIX_DOSES, patients

BOXES = {"N": "No response", "E": "Success", "T": "Toxicity", "?": "Pending"}


def record(user, letters):
    user.wait_until_idle()
    for letter in set(letters):
        user.box(BOXES[letter]).fill(str(letters.count(letter)))
    user.click("Add these patients")


def expect_decision(user, scenario, rows):
    step = next_step(scenario, rows)
    expect(user.page.locator(".las-decision")).to_have_text(step.reason)
    return step


def test_a_trial_runs_to_a_stop_and_its_outcomes_are_in_the_file_alone(user, tmp_path):
    user.open("interim", SIX_DOSES)
    rows = []
    for dose, letters in [(10, "NNT"), (10, "NTT"), (10, "TTT")]:
        assert expect_decision(user, SIX_DOSES, rows).dose == dose
        record(user, letters)
        rows += patients((dose, letters))
    expect(user.page.locator(".las-decision.stop")).to_contain_text(
        "Stop: 6 of 9 patients at 10 mg"
    )
    expect(user.table("The ladder").locator("tr.closed")).to_have_count(6)
    expect(user.page.get_by_role("button", name="Add these patients")).to_have_count(0)
    assert user.table("The ladder").bounding_box()["y"] < 400
    assert decode_link(parse_qs(urlparse(user.page.url).query)["s"][0]) == SIX_DOSES
    user.download("Save").save_as(tmp_path / "saved.toml")
    assert next_step(load_scenario(tmp_path / "saved.toml")).decision == "stop"


def test_a_trial_runs_to_a_chosen_dose(user):
    scenario, rows = SIX_DOSES.replace(patients=18), []
    user.open("interim", scenario)
    while (step := expect_decision(user, scenario, rows)).decision == "treat":
        expect(user.table("What if").locator("tbody tr")).to_have_count(4)
        letters = {10: "NNN", 20: "NNE", 40: "EEE"}.get(step.dose, "TTT")
        record(user, letters)
        rows += patients((step.dose, letters))
    assert step.selected == 40
    expect(user.table("The ladder").locator("tr.chosen")).to_contain_text("40 mg")


def test_an_uploaded_table_is_shown_as_it_was_read(user):
    user.open("interim", SIX_DOSES)
    expect_decision(user, SIX_DOSES, [])
    user.upload("so far.csv", b"Site;Dose (mg);DLT;Response\nA;10;N;PR\nA;10;N;PD\nB;10;;\n")
    expect_decision(user, SIX_DOSES, patients((10, "EN?")))
    expect(user.part("decision")).to_contain_text(re.compile("left out:.*Site"))


def test_the_simulation_opens_with_the_answer_and_takes_a_table_of_truths(user, tmp_path):
    scenario = SIX_DOSES.replace(patients=18, simulation={"trials": 100})
    user.open("simulation", scenario)
    ladder = simulated_ladder(scenario, Watch())
    expect(user.page.locator(".las-answer")).to_have_text(
        headline(ladder, simulate(scenario, truths="generated"))
    )
    assert "40 ★" in user.rows("Under Best at 40 mg")[0]
    expect(user.table("An example trial")).to_have_count(4)
    user.text("Change the truths").click()
    expect(user.text("Add a truth")).to_be_visible()
    rows = "".join(f"Hopeless,{dose},100%,10%\n" for dose in DOSES)
    user.upload("truths.csv", f"truth,dose,toxicity,efficacy\n{rows}".encode())
    expect(user.page.locator(".las-answer")).to_contain_text(
        "“Hopeless”, Adaptive makes the right choice in 100 %"
    )
    user.download("Save").save_as(tmp_path / "saved.toml")
    assert simulate(load_scenario(tmp_path / "saved.toml"))[0].truth == "Hopeless"
