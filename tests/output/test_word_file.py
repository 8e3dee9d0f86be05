import io
import tomllib

import docx
import pytest
from typer.testing import CliRunner

from lasdesign_core import Scenario
from lasdesign_core.cli.commands import app
from lasdesign_core.files.scenario_file import to_toml
from tests.first_trial import first_trial


@pytest.fixture
def written(tmp_path):
    def write(scenario, ending=".docx"):
        (tmp_path / "trial.toml").write_text(to_toml(scenario), "utf-8")
        output = tmp_path / f"report{ending}"
        command = ["report", str(tmp_path / "trial.toml"), "--output", str(output)]
        assert CliRunner().invoke(app, command).exit_code == 0
        content = output.read_bytes()
        return docx.Document(io.BytesIO(content)) if ending == ".docx" else content.decode()

    return write


def headings(document):
    return [each.text for each in document.paragraphs if each.style.name == "Heading 1"]


def text_of(document):
    return "\n".join(each.text for each in document.paragraphs)


def test_the_protocol_has_every_section_and_the_html_report_the_same(written):
    outcomes = [{"dose": 10, "patients": 3, "toxicity": False, "efficacy": False}]
    scenario = first_trial().replace(simulation={"trials": 50, "seed": 7}, outcomes=outcomes)
    document = written(scenario)
    assert headings(document) == [
        "Objectives and assumptions",
        "The design",
        "Conduct of the trial",
        "Operating characteristics",
        "The decision so far",
        "Limits of the method",
        "References",
        "Appendix: technical detail",
    ]
    rows = {
        r.cells[0].text: [c.text for c in r.cells[1:5]] for t in document.tables for r in t.rows
    }
    # The boundaries of Liu and Yuan (2015) for a target of 35 %, at 3, 6, 9 and 12 patients.
    assert rows["May go up, with toxicities at most"] == ["0", "1", "2", "3"]
    assert rows["Must go down, with at least"] == ["2", "3", "4", "6"]
    for words in ("50 trials", "seed 7", "bars 160 mg"):
        assert words in text_of(document)
    report = written(scenario, ".html")
    assert all(f">{heading}</h2>" in report for heading in headings(document))


def test_without_conduct_it_says_that_it_is_no_escalation_rule(written):
    name = "=A1 <b>&amp; {{ 7 }}"
    scenario = first_trial(name=name).replace(conduct=None)
    document = written(scenario)
    assert not {"Conduct of the trial", "Operating characteristics"} & set(headings(document))
    assert "no escalation rule" in text_of(document)
    assert document.paragraphs[0].text == scenario.name
    stored = "format = 1" + text_of(document).partition("\nformat = 1")[2]
    assert Scenario(tomllib.loads(stored)) == scenario
