import pytest

from lasdesign_core import sequence
from lasdesign_core.planning.sequence import stage_titles, stages
from tests.scenarios import reference

# Criterion, efficiency, expected failures and cost in the table of arXiv 2507.04713, which
# truncates in places.
TABLE = [
    (60.11, 1.00, 49.35, 711.80),
    (58.75, 0.98, 39.99, 597.83),
    (57.94, 0.96, 39.76, 499.14),
    (57.46, 0.95, 39.75, 499.99),
    (56.75, 0.94, 39.47, 499.86),
    (53.45, 0.89, 36.94, 499.70),
]


def test_the_sequence_reproduces_the_papers_table():
    for result, row in zip(sequence(reference()), TABLE, strict=True):
        figures = result.value, result.efficiency, result.expected_failures, result.cost
        assert figures == pytest.approx(row, abs=0.01)


def test_stages_add_the_constraints_that_are_on_and_start_at_the_largest_size():
    scenario = reference(patients={"min": 30, "max": 90}).with_constraint(2, enabled=False)
    assert [(list(stage.constraints), stage.trial.size) for stage in stages(scenario)[:3]] == [
        ([], (90, 90)),
        ([1], (30, 90)),
        ([1, 3], (30, 90)),
    ]
    assert stage_titles(scenario)[:3] == [
        "90 patients, no other limit",
        "At most 40 patients expected to fail",
        "At least 6 doses",
    ]
    assert stage_titles(reference(patients=1, constraints=None)) == ["1 patient, no other limit"]
