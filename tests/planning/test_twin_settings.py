"""The acceptable toxicity and the cohort size, which a file can state twice."""

from lasdesign_core.planning.advice import warnings_for
from lasdesign_core.planning.twin_settings import drifts, twins_of
from tests.first_trial import first_trial

CAP, SIZE = ("constraints", 2, "max"), ("constraints", 0, "size")


def test_a_change_of_one_place_reaches_its_twin():
    data = first_trial().to_dict()
    assert twins_of(data, ("target_toxicity",)) == [CAP]
    assert twins_of(data, CAP) == [("target_toxicity",)]
    assert twins_of(data, ("conduct", "cohort")) == [SIZE]
    assert twins_of(data, SIZE) == twins_of(data, ("patients",)) == []


def test_a_file_in_which_they_differ_opens_as_it_is_with_a_caution():
    scenario = first_trial().replace(target_toxicity=0.3, conduct={"cohort": 2})
    assert twins_of(scenario.to_dict(), CAP) == []
    assert [drift.changes for drift in drifts(scenario)] == [{CAP: 0.3}, {SIZE: 2}]
    assert "cap is 35 %, but the target toxicity is 30 %" in warnings_for(scenario)[0]
    assert not list(drifts(first_trial()))
