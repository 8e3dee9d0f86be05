from pathlib import Path

import pytest

from lasdesign_core import InputError
from lasdesign_ui.panels.accuracy import AccuracyInputs
from lasdesign_ui.state.session import Session
from lasdesign_ui.state.stored import inputs_from, pack, unpack
from tests.first_trial import first_trial

STORED = Path(__file__).parent / "tab-1.txt"
INPUTS = AccuracyInputs(truth="typed", typed_truths={("a", 1): [{"dose": 1.5}]}, seed=9)


def test_what_a_browser_stored_in_form_1_opens_whole():
    state = Session.resumed(unpack(STORED.read_text("ascii")))
    for resumed in (Session.resumed(unpack(pack(state.work({})))), state):
        assert (resumed.scenario, resumed.kept(AccuracyInputs)) == (first_trial(), INPUTS)
        resumed.undo()
        assert resumed.scenario == first_trial(patients=30)


@pytest.mark.parametrize(
    "text", ["", "1.", "1.AAAA", "1.é", "2.eJyrrgUAAXUA+Q==", "1.eJyrrgUAAXUA+Q==", 5]
)
def test_damaged_work_is_refused(text):
    with pytest.raises(InputError, match="damaged"):
        unpack(text)


@pytest.mark.parametrize("text", ["{'seed': 'many'}", "print(1)", "(" * 500, "[]"])
def test_page_inputs_that_no_longer_fit_give_way_to_the_defaults(text):
    assert inputs_from(AccuracyInputs, text) == AccuracyInputs()
