"""The sheet for a safety meeting."""

import shutil
import subprocess
from datetime import date, timedelta

import docx
import numpy as np
import pytest
from typer.testing import CliRunner

from lasdesign_core import next_step, save_scenario
from lasdesign_core.basics.watch import Watch
from lasdesign_core.cli.commands import app
from lasdesign_core.conduct.logbook import Enrolment, Logbook, question_of
from lasdesign_core.conduct.next_step import review
from tests.first_trial import DOSES, RESPONSE, TOXICITY, first_trial


def logged_trial(cohorts, name="ABC-101"):
    """The committee goes lower once, and the last patient is pending."""
    scenario, random = first_trial(name=name), np.random.default_rng(3)
    for number in range(cohorts):
        found, day = (
            review(scenario, question_of(scenario), Watch()),
            date(2025, 1, 6) + timedelta(35 * number),
        )
        new = Enrolment(found.step.dose, 3, day)
        if number == 3:
            new = new._replace(dose=found.step.current, reason="Two grade 2 events")
        book, step = Logbook.of(scenario).enrolled(found, new, day), DOSES.index(new.dose)
        rows = list(book.patients)
        for at in range(-3, -(number == cohorts - 1)):
            toxic, works = random.random(2) < (TOXICITY[step], RESPONSE[step])
            rows[at] = rows[at].changed(toxicity=toxic, efficacy=works)
        scenario = scenario.replace(**book.edited(rows, day).keys())
    return scenario


def printed(scenario, output):
    save_scenario(scenario, file := output.with_suffix(".toml"))
    assert CliRunner().invoke(app, ["next", str(file), "--output", str(output)]).exit_code == 0
    return output


def test_it_has_what_a_committee_needs_and_users_text_stays_text(tmp_path):
    scenario = logged_trial(5, name="<img src=x> $a_$")
    document = docx.Document(printed(scenario, tmp_path / "meeting.docx"))
    text = "\n".join(each.text for each in document.paragraphs)
    assert next_step(scenario).reason in text
    for words in (
        "Safety meeting",
        "(015)",
        "Deviations",
        "What if",
        "Rule: Adaptive",
        "lasdesign 1.",
    ):
        assert words in text
    assert len(document.inline_shapes) == 1
    page = printed(scenario, tmp_path / "meeting.html").read_text("utf-8")
    assert "Two grade 2 events" in page
    assert "<img src=x>" not in page


def test_36_patients_take_two_pages_at_most(tmp_path, require):
    office = require(shutil.which("soffice"), "LibreOffice")
    file = printed(logged_trial(12), tmp_path / "meeting.docx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        [office, profile, "--headless", "--convert-to", "pdf", file], cwd=tmp_path, check=True
    )
    assert 1 <= file.with_suffix(".pdf").read_bytes().count(b"/Type/Page/") <= 2


@pytest.mark.parametrize("name", ["meeting.pdf", "nowhere/meeting.docx"])
def test_an_output_that_cannot_be_written_is_refused(tmp_path, name):
    run = CliRunner().invoke(app, ["next", "trial.toml", "--output", str(tmp_path / name)])
    assert (run.exit_code, "--output" in run.stderr) == (2, True)
