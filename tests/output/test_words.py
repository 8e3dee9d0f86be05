import pytest

from lasdesign_core import Arm, Result, evaluate
from lasdesign_core.output.prose.verdict import verdict
from lasdesign_core.output.prose.words import assumptions, proof, protocol_paragraph
from lasdesign_core.output.tables.differences import difference_rows
from lasdesign_core.output.tables.result_tables import by_dose_rows
from tests.scenarios import REFERENCE, reference


@pytest.mark.parametrize(
    ("gap", "claim"),
    [(0.003, "0.3"), (0.00301, "0.31"), (1.5e-6, "0.00015"), (0.1, "10"), (1, "100")],
)
def test_a_gap_is_rounded_up_and_never_called_optimal(gap, claim):
    text = proof(Result(status="feasible", gap=gap), working=True)
    assert text == f"Within {claim} % of optimal, still working"


def result(status, value=None, bound=None):
    return Result(status=status, value=value, bound=bound)


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        (result("optimal", 5, 5.000001), result("optimal", 5, 5), "confirmed"),
        (result("infeasible"), result("infeasible"), "confirmed"),
        (result("optimal", 5, 5), result("feasible", 4, 6), "consistent"),
        (result("optimal", 5, 5), result("unknown"), "consistent"),
        (result("optimal", 5, 5), result("optimal", 4.999, 4.999), "contradicted"),
        (result("optimal", 5, 5), result("feasible", 5.1, 6), "contradicted"),
        (result("feasible", 5, 6), result("infeasible"), "contradicted"),
        (result("inestimable"), result("infeasible"), "contradicted"),
    ],
)
def test_two_answers_agree_only_if_neither_refutes_the_other(one, other, expected):
    assert verdict(one, other) == verdict(other, one) == expected


def long_row(last):
    return [{"kind": "linear", "per_patient": [1] * 100 + [last], "max": 100}]


@pytest.mark.parametrize(
    ("one", "other", "differing"),
    [
        (reference(), reference(), []),
        (
            reference(),
            reference(patients=90, target_toxicity=0.2),
            ["Patients", "Toxicity at the MTD"],
        ),
        (reference(), reference(model=REFERENCE["model"] | {"b1": 0.1200001}), ["Model: b1"]),
        (reference(), reference(criterion={"kind": "D", "parameters": ["b1"]}), ["Aim"]),
        (reference(), reference().with_constraint(4, enabled=False), ["Dose spacing"]),
        (reference(), reference(constraints=REFERENCE["constraints"][1:]), ["Expected failures"]),
        (
            reference(),
            reference(constraints=REFERENCE["constraints"][::-1]),
            ["Order of the constraints"],
        ),
        (
            reference(constraints=long_row(1)),
            reference(constraints=long_row(2)),
            ["Your own weighted total"],
        ),
    ],
)
def test_exactly_the_inputs_that_differ_are_listed(one, other, differing):
    assert [row[""] for row in difference_rows({"one": one, "other": other})] == differing


def paragraph(**keys):
    scenario = reference(doses={"values": [20, 35, 65, 90]}, constraints=None, **keys)
    arms = [Arm(dose, 25, "men" if "groups" in keys else None) for dose in (20, 35, 65, 90)]
    return protocol_paragraph(scenario, evaluate(scenario, arms))


def test_the_assumptions_state_all_that_gives_the_parameters_their_meaning():
    on_log_scale = REFERENCE["model"] | {"b1": 2.2, "b2": 2.7, "dose_scale": "log"}
    scenario = reference(doses={"values": [20, 35, 65]}, model=on_log_scale)
    assert "dose scale: log" in assumptions(scenario)["Model"]
    groups = [{"name": "men"}, {"name": "women", "shift": {"a1": 0.8}, "known": True}]
    assert "a1[women] = 0.8 (taken as known)" in assumptions(reference(groups=groups))["Parameters"]


def test_a_robust_design_is_not_called_locally_optimal():
    text = paragraph(uncertainty={"sets": [{"a1": -9}, {"a1": -10}]})
    assert "on weighted average over 2 sets" in text
    assert "locally optimal" not in text


def test_lists_by_dose_are_spelled_out_in_runs():
    rows = by_dose_rows(reference(costs=None, constraints=long_row(2)))
    assert [list(row.values()) for row in rows] == [["0 to 99", "1"], ["100", "2"]]
    assert by_dose_rows(reference()) == []
