import numpy as np
import pytest
import streamlit as st

from lasdesign_core import InputError
from lasdesign_core.analysis.observations import Observations
from lasdesign_core.files.user_tables import read_outcomes
from lasdesign_ui.inputs.trial_tables import outcomes_csv
from lasdesign_ui.widgets import cells
from tests.scenarios import reference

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


@pytest.mark.parametrize("groups", [[], [{"name": "=ženy"}, {"name": "men, old"}]])
def test_kept_outcomes_are_read_back(groups):
    trial = reference(groups=groups).trial
    counts = np.array([[2, 1, 0], [0, 2, 3]])
    seen = Observations.tally(trial, [1.125, 60], [0, trial.shape[0] - 1], counts)
    again = read_outcomes(outcomes_csv(trial, seen), trial)
    assert again.doses.tolist() == seen.doses.tolist()
    assert again.counts.tolist() == seen.counts.tolist()
