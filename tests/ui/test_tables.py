import pytest
import streamlit as st

from lasdesign_core import InputError
from lasdesign_core.analysis.tabulation import Cell, edited, merged
from lasdesign_core.scenario.records import parse_outcomes
from lasdesign_ui.widgets import cells
from tests.conduct.histories import SIX_DOSES, patients

COLUMNS = {
    "dose": st.column_config.NumberColumn("Dose"),
    "patients": st.column_config.NumberColumn("Patients", min_value=0, max_value=99, step=1),
}


@pytest.mark.parametrize(("typed", "dose"), [("22,5", 22.5), (" 1.125", 1.125), ("", None)])
def test_a_cell_is_read_with_either_decimal_mark(typed, dose):
    rows = cells.read(COLUMNS, [{"dose": typed, "patients": "3", "group": "a"}])
    assert rows == [{"dose": dose, "patients": 3, "group": "a"}]


@pytest.mark.parametrize(
    ("dose", "patients", "message"),
    [
        ("1,500", "3", "row 1, Dose: .* could mean 1.5 or 1500"),
        ("ten", "3", "is not a number"),
        ("10", "2.5", "row 1, Patients: must be a whole number"),
        ("10", "-3", "must be from 0 to 99"),
    ],
)
def test_a_doubtful_cell_is_refused(dose, patients, message):
    with pytest.raises(InputError, match=message):
        cells.read(COLUMNS, [{"dose": dose, "patients": patients}])


def test_cells_keep_every_digit():
    rows = [{"dose": dose, "patients": None} for dose in (0.1 + 0.2, 1.2e-7, -9.5, 10**8)]
    assert cells.read(COLUMNS, cells.as_text(COLUMNS, rows)) == rows


def test_an_edit_keeps_what_the_columns_do_not_show():
    trial, rows = SIX_DOSES.trial, parse_outcomes(patients((10, "BNE?")))
    changes = {
        Cell(10, None, "pending"): 0,
        Cell(10, None, "toxicity"): 2,
        Cell(20, None, "success"): 3,
    }
    expected = [*patients((10, "BNE"), (20, "EEE")), {"dose": 10, "toxicity": True}]
    assert set(edited(trial, rows, changes)) == set(merged(parse_outcomes(expected)))
