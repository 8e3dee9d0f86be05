"""The form in which the user says what an uploaded table's columns are."""

from streamlit.testing.v1 import AppTest

from tests.scenarios import ROOT

INPUTS = ROOT / "tests" / "files" / "inputs"


def page(path):
    from lasdesign_core import InputError, load_scenario
    from lasdesign_ui.inputs.uploads import outcome_upload
    from lasdesign_ui.state.session import session

    def save(found):
        if not found.rows:
            raise InputError("it has no patients")
        session().write(("outcomes",), [row.to_dict() for row in found.rows])

    if "outcomes" not in session().draft:
        session().change(load_scenario(path).to_dict())
    outcome_upload(save)


def uploaded(content):
    app = AppTest.from_function(page, args=(str(INPUTS / "plain.toml"),), default_timeout=30).run()
    return app.file_uploader[0].set_value(("table.csv", content, "text/csv")).run()


def confirmed(app, **meanings):
    for box in app.selectbox:
        box.set_value(meanings.get(box.label, box.value))
    return app.button[0].click().run()


def saved(app):
    return len(app.session_state["session"].draft.get("outcomes", ()))


def test_nothing_is_saved_until_a_guess_is_confirmed_and_it_can_be_changed_later():
    app = uploaded((INPUTS / "f4-safety-flag.csv").read_bytes())
    assert (saved(app), app.selectbox[0].label, app.selectbox[0].value) == (0, "SAFFL", "treated")
    assert app.caption[0].value == "Y · N"
    assert saved(app := confirmed(app)) == 4
    assert not app.warning
    assert saved(confirmed(app, SAFFL="ignore")) == 6


def test_a_table_without_a_known_header_can_be_named():
    app = uploaded(b"Who,Amount,Event\na,10,0\nb,10,1\n")
    assert "no header row" in app.error[0].value.lower()
    app = confirmed(app, Who="id", Amount="dose", Event="toxicity")
    assert (saved(app), list(app.error)) == (2, [])


def test_a_refusal_to_save_is_shown_and_the_table_can_be_discarded():
    app = uploaded(b"id,dose,DLT\n")
    assert "It has no patients" in app.error[0].value
    app = app.button[1].click().run()
    assert (list(app.error), list(app.selectbox)) == ([], [])
