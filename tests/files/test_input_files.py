"""The files in inputs/, each of which stands for a kind of table that trials keep."""

import re
from pathlib import Path

import pytest

from lasdesign_core import Arm, InputError
from lasdesign_core.analysis.fit import fit_outcomes
from lasdesign_core.analysis.observations import Observations
from lasdesign_core.files.design_tables.user_tables import read_allocation_table
from lasdesign_core.files.outcome_tables import read_outcome_table
from lasdesign_core.files.scenarios.scenario_file import load_scenario, parse_scenario

INPUTS = Path(__file__).parent / "inputs"
LISTING = [-4.9013, 0.07209, -2.5829, 0.06789]


def read(scenario, table, reader=read_outcome_table):
    scenario = load_scenario(INPUTS / f"{scenario}.toml")
    setting = scenario if reader is read_outcome_table else scenario.trial
    return reader((INPUTS / table).read_bytes(), setting)


def fitted(name, table):
    scenario = load_scenario(INPUTS / f"{name}.toml")
    fit = fit_outcomes(scenario, Observations.of(scenario.trial, read(name, table).rows))
    return fit.patients, pytest.approx(fit.theta.tolist(), rel=2e-4)


WITH_EFFICACY = [
    *("b3-dlt-beside-response.csv", "b5-total-outcomes.csv", "b6-counted-twice.csv"),
    *("c0-listing-ok.csv", "c1-flags-01.csv", "c1-flags-yn.csv", "c2-letters.csv", "c2-words.csv"),
    *("c2-string.txt", "c3-n-dlt-success.csv", "c4-dose-level-mg.csv", "c5-pending-rows.csv"),
]
TOXICITY_ALONE = [
    *("c1-dlt-only.csv", "c4-count-and-percent.csv", "c4-fractions.csv", "c4-no-of-dlts.csv"),
    *("c4-npts-ntox.csv", "c4-num-patients.csv", "c4-untried-rows.csv"),
]


@pytest.mark.parametrize("table", WITH_EFFICACY)
def test_the_listing_in_other_shapes(table):
    assert fitted("efftox", table) == (18, LISTING)


@pytest.mark.parametrize("table", [*WITH_EFFICACY, *TOXICITY_ALONE, "c3-n-dlt-responses.csv"])
def test_the_listings_toxicity_in_other_shapes(table):
    assert fitted("tox", table) == (18, LISTING[:2])


@pytest.mark.parametrize("table", TOXICITY_ALONE)
def test_toxicity_alone_is_kept_under_a_model_with_efficacy(table):
    reading = read("efftox", table)
    assert reading.rows == read("tox", table).rows
    assert {row.efficacy for row in reading.rows} == {None}
    assert "no response for 15 patients" in " ".join(reading.warnings)


@pytest.mark.parametrize("header", ["N°", "n", "Patients", "No.", "#"])
def test_running_numbers_are_no_counts(header):
    content = (INPUTS / "b2-numbered-patients.csv").read_bytes()
    scenario = load_scenario(INPUTS / "tox.toml")
    reading = read_outcome_table(content.replace("N°".encode(), header.encode()), scenario)
    assert reading.rows == read("tox", "b2-numbered-patients.csv").rows
    assert fitted("tox", "b2-numbered-patients.csv") == (8, [-4.597, 0.09059])


def test_pending_patients_are_not_free_of_toxicity():
    assert fitted("tox", "b4-pending-column.csv") == (15, [-6.812, 0.12656])
    for table, pending in (("b4-pending-column.csv", 6), ("c5-pending-rows.csv", 2)):
        rows = [row for row in read("efftox", table).rows if row.toxicity is None]
        assert {(row.dose, row.evaluable) for row in rows} == {(60, True)}
        assert sum(row.patients for row in rows) == pending


def test_the_reading_says_what_was_used_and_left_out():
    reading = read("efftox", "b5-total-outcomes.csv")
    assert list(reading.used) == ["dose", "no_response", "success", "toxicity"]
    assert (reading.left_out, reading.warnings) == (("cohort",), ("Left out as a total: row 6.",))


@pytest.mark.parametrize(
    ("scenario", "table", "reader"),
    [
        ("five-doses", "b1-levels.csv", read_outcome_table),
        ("five-doses", "b1-levels-allocation.csv", read_allocation_table),
        ("efftox", "b1-levels-listing.csv", read_outcome_table),
    ],
)
def test_levels_under_dose_are_pointed_out(scenario, table, reader):
    assert "look like dose levels" in " ".join(read(scenario, table, reader).warnings)


def test_levels_under_their_own_header_give_the_amounts():
    content = (INPUTS / "b1-levels.csv").read_bytes().replace(b"dose", b"dose level")
    amounts = read("five-doses", "b1-amounts-ok.csv")
    scenario = load_scenario(INPUTS / "five-doses.toml")
    assert (read_outcome_table(content, scenario).rows, ()) == (amounts.rows, amounts.warnings)


def test_an_unknown_overlap_is_refused_with_the_way_out():
    with pytest.raises(InputError, match=r"row 4, responses: the overlap is unknown.*'both'"):
        read("efftox", "c3-n-dlt-responses.csv")


@pytest.mark.parametrize(
    ("scenario", "table", "arms"),
    [
        ("percent", "e-percent-doses.xlsx", [(0.5, 10), (1, 10), (2, 10)]),
        ("efftox", "e-empty-formulas.xlsx", [(20, 21), (60, 24)]),
        ("efftox", "e-computed-count.xlsx", [(20, 45), (60, 55)]),
        ("efftox", "c4-number-of-subjects.csv", [(10, 3), (20, 3), (40, 6)]),
        ("efftox", "d-fenced.csv", [(10, 9), (40, 18), (80, 18)]),
    ],
)
def test_allocations(scenario, table, arms):
    reading = read(scenario, table, read_allocation_table)
    assert (reading.rows, reading.warnings) == (tuple(Arm(*arm) for arm in arms), ())


def test_a_unit_in_a_cells_format_counts():
    with pytest.raises(
        InputError, match=re.escape("row 2, dose: is in µg, but the doses are in mg")
    ):
        read("efftox", "e-unit-in-format.xlsx", read_allocation_table)


@pytest.mark.parametrize(
    "name", ["d-fenced.json", "d-format-as-text.json", "d-no-break-space.toml"]
)
def test_pasted_scenarios(name):
    trial = load_scenario(INPUTS / name).trial
    assert (trial.size, trial.grid.tolist()) == ((24, 24), [10, 20, 40, 60])


def test_a_no_break_space_in_a_name_is_kept():
    content = 'name\xa0= "10\xa0mg"\n'.encode() + (INPUTS / "tox.toml").read_bytes()
    assert parse_scenario(content).name == "10\xa0mg"
