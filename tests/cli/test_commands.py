"""Every command: its JSON, its tables, its exit status, and its answer to bad input."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm

from lasdesign_core import save_scenario
from lasdesign_core.planning.solve import ENGINES
from tests.scenarios import CASES, REFERENCE, ROOT, reference

OPTIMA = json.loads((CASES / "main" / "expected.json").read_text("utf-8"))
RESULT_KEYS = {"status", "allocation", "value", "bound", "gap", "efficiency", "expected_failures"}
RESULT_KEYS |= {"cost", "seconds", "conflict", "violated"}
CONFLICT = [{"kind": "dose-count", "min": 6}, {"kind": "patients-per-dose", "min": 20}]
OUTCOMES = "dose,no_response,success,toxicity\n20,9,1,0\n30,3,7,0\n45,1,8,1\n70,0,7,3\n"


def optimum(case):
    return pytest.approx(OPTIMA[case]["value"], rel=2e-6)


def write(name, text):
    Path(name).write_text(text, "utf-8")


@pytest.mark.parametrize("engine", ENGINES)
def test_solve(lasdesign, engine):
    run = lasdesign(f"solve --json --engine {engine}", str(CASES / "main" / "small.json"))
    assert (run.status, run.json["status"], run.json["engine"]) == (0, "optimal", engine)
    assert run.json["value"] == optimum("small")
    assert set(run.json) >= RESULT_KEYS
    assert {tuple(arm) for arm in run.json["allocation"]} == {("dose", "patients")}


def test_solve_for_people(lasdesign):
    out = lasdesign("solve trial.toml").out
    assert out.startswith("Proven optimal")
    assert re.search(r"\n86 +14 +0\.0 % +30\.6 % +69\.4 %\n", out)
    assert "Expected failures: 36.94\nCost: 499.70\n" in out


@pytest.mark.parametrize("workers", [1, 2])
def test_sequence(lasdesign, workers):
    results = lasdesign(f"sequence trial.toml --json --workers {workers}").json
    assert [result["value"] for result in results] == [optimum(f"w{k}") for k in range(6)]
    ratio = OPTIMA["w5"]["value"] / OPTIMA["w0"]["value"]
    assert results[5]["efficiency"] == pytest.approx(ratio, rel=1e-5)


@pytest.mark.parametrize("columns", [50, 80, 200])
def test_tables_fit_the_terminal_and_split_no_figure(lasdesign, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    out = lasdesign("simulate trial.toml --trials 50").out
    assert max(map(len, out.splitlines())) <= columns
    assert "Asymptotic" in out
    assert out.count("±") - 1 == len(re.findall(r"\d ± \d", out)) > 20


def test_names_are_never_read_as_markup(lasdesign):
    groups = [{"name": "[bold]a[/x]"}, {"name": ":smile:"}]
    save_scenario(reference(groups=groups, constraints=None, patients=8), "groups.toml")
    out = lasdesign("solve groups.toml").out
    assert all(group["name"] in out for group in groups)


@pytest.mark.parametrize("command", ["solve", "sequence", "simulate", "report --output a.html"])
@pytest.mark.parametrize(
    ("changes", "option", "status", "exit_status"),
    [
        ({"constraints": CONFLICT}, "", "infeasible", 3),
        ({"constraints": [{"kind": "dose-count", "max": 1}]}, "", "inestimable", 3),
        ({}, "--time-limit 1e-9", "unknown", 4),
    ],
)
def test_exit_statuses(lasdesign, command, changes, option, status, exit_status):
    save_scenario(reference(doses={"start": 0, "stop": 90, "step": 10}, **changes), "trial.toml")
    run = lasdesign(f"{command} trial.toml {option} --json")
    last = run.json[-1] if command == "sequence" else run.json
    assert (run.status, last["status"]) == (exit_status, status)
    plain = lasdesign(f"{command} trial.toml {option}")
    assert plain.status == exit_status
    assert "No design" in plain.out


def test_a_conflict_names_its_constraints_and_a_way_out(lasdesign):
    save_scenario(reference(constraints=CONFLICT), "trial.toml")
    assert lasdesign("solve trial.toml --json").json["conflict"] == [1, 2]
    assert "5 doses" in " ".join(lasdesign("solve trial.toml").out.split())


def test_warnings_stay_out_of_the_json(lasdesign):
    save_scenario(reference(costs=None, constraints=REFERENCE["constraints"][1:2]), "trial.toml")
    run = lasdesign("solve trial.toml --json")
    assert run.err.startswith("Warning: ")
    assert run.json["value"] == optimum("w0")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_report_reads_back_through_evaluate(lasdesign, suffix):
    assert lasdesign(f"report trial.toml --output plan.{suffix}").status == 0
    scored = lasdesign(f"evaluate trial.toml plan.{suffix} --json").json
    assert (scored["status"], scored["violated"]) == ("evaluated", [])
    assert scored["value"] == optimum("w5")


def test_an_html_report(lasdesign):
    run = lasdesign("report trial.toml --output Plan.HTML --json")
    assert run.json == {"output": "Plan.HTML", "status": "optimal"}
    assert "Reference example" in Path("Plan.HTML").read_text("utf-8")


def test_no_allocation_file_is_written_without_a_design(lasdesign):
    save_scenario(reference(constraints=CONFLICT), "trial.toml")
    assert lasdesign("report trial.toml --output plan.csv").status == 3
    assert not Path("plan.csv").exists()


def test_evaluate_exits_0_for_any_readable_allocation(lasdesign):
    write("own.csv", "dose;patients\n95,5;50")
    run = lasdesign("evaluate trial.toml own.csv --json")
    assert (run.status, run.json["value"], run.json["violated"]) == (0, 0, [1, 2, 3, 5])
    assert "50 patients" in run.json["message"]
    assert "  3. At least 6 doses" in lasdesign("evaluate trial.toml own.csv").out


def test_evaluate_says_when_its_yardstick_is_unproven(lasdesign):
    write("own.csv", "dose,patients\n25,50\n75,50")
    scored = lasdesign("evaluate trial.toml own.csv --json --time-limit 1e-9").json
    assert scored["value"] > 0
    assert "the efficiency is not certain" in scored["message"]


def test_frontier_keeps_the_order_given_and_exits_as_its_last_design(lasdesign):
    scenario = str(CASES / "main" / "w2.json")
    run = lasdesign("frontier --constraint 2 --values 500,1e4,1.125 --json", scenario)
    assert [(result["limit"], result["value"]) for result in run.json] == [
        (500, optimum("w2")),
        (10_000, optimum("w1")),
        (1.125, None),
    ]
    assert run.status == 3
    assert re.search(
        r"\n500 +96\.4 %", lasdesign("frontier --constraint 2 --values 500", scenario).out
    )


def test_simulate_under_another_truth_and_allocation(lasdesign):
    groups = [{"name": "a"}, {"name": "b"}]
    save_scenario(reference(groups=groups), "trial.toml")
    shifted = [groups[0], groups[1] | {"shift": {"a1": 1.2}}]
    save_scenario(reference(groups=shifted, model=REFERENCE["model"] | {"a2": -8}), "truth.toml")
    write("own.csv", "dose,n,group\n25,20,a\n25,20,b\n70,30,a\n80,30,b")
    line = "simulate trial.toml --truth truth.toml --allocation own.csv --trials 30 --json --seed"
    found, again, other = (lasdesign(line, seed).json for seed in "556")
    truths = {estimate["name"]: estimate["truth"] for estimate in found["estimates"]}
    assert (found["trials"], truths["a2"], truths["a1[b]"]) == (30, -8, 1.2)
    assert found["design"]["allocation"][0] == {"dose": 25, "patients": 20, "group": "a"}
    assert found["totals"] == again["totals"] != other["totals"]


def test_fit_agrees_with_statsmodels_and_allocates_only_those_who_remain(lasdesign):
    write("seen.csv", OUTCOMES)
    found = lasdesign("fit trial.toml seen.csv --json --next 3 --no-skipping --unguarded").json
    doses, stages = sm.add_constant([20, 30, 45, 70]), ([0, 0, 1, 3], [1, 7, 8, 7])
    expected = [
        sm.GLM(np.column_stack([events, others]), doses, sm.families.Binomial()).fit().params
        for events, others in zip(stages, ([10, 10, 9, 7], [9, 3, 1, 0]), strict=True)
    ]
    names = ["a1", "b1", "a2", "b2"]
    assert found["parameters"] == pytest.approx(dict(zip(names, np.ravel(expected), strict=True)))
    # The next dose up, 71 mg, is too close to 70 mg for the spacing rule.
    assert found["remaining"]["allocation"][-1]["dose"] <= 70
    found = lasdesign("fit trial.toml seen.csv --json --next 3 --unguarded").json
    new = [
        sum(a["patients"] for a in found[key]["allocation"]) for key in ("remaining", "next_cohort")
    ]
    assert new == [60, 3]
    assert found["remaining"]["allocation"][-1]["dose"] > 70
    assert (
        "The next cohort, under the fitted model"
        in lasdesign("fit trial.toml seen.csv --next 3 --unguarded").out
    )


@pytest.mark.parametrize(
    ("patients", "table", "said"),
    [(40, OUTCOMES, "none remain"), (100, OUTCOMES + "5,0,1,9", "b1 is -")],
)
def test_a_fit_stands_even_when_nobody_can_be_allocated(lasdesign, patients, table, said):
    save_scenario(reference(patients=patients), "trial.toml")
    write("seen.csv", table)
    run = lasdesign("fit trial.toml seen.csv --json --unguarded")
    assert (run.status, run.json["remaining"], len(run.json["parameters"])) == (0, None, 4)
    assert said in run.json["message"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.toml", "cannot read absent.toml"),
        ("sequence typo.toml", "typo.toml: doses: unknown key 'stepp'; did you mean 'step'?"),
        ("solve bad.csv", "bad.csv: the file is not valid TOML"),
        ("solve trial.toml --time-limit nan", "time limit: must be a positive number"),
        ("solve trial.toml --workers 0", "workers: must be a whole number"),
        ("evaluate trial.toml bad.csv", "bad.csv: row 2, patients: 'many' is not a number"),
        ("fit trial.toml bad.csv", "bad.csv: no header row has the columns dose, DLT"),
        ("frontier trial.toml --constraint 9", "there is no constraint 9"),
        ("frontier trial.toml --constraint 5", "several limits"),
        ("frontier trial.toml --constraint 1 --values 30,x", "--values: 'x' is not a number"),
        ("frontier trial.toml --constraint 1 --values ,", "--values: needs at least one number"),
        ("frontier trial.toml --constraint 1 --values -1", "constraints[1].max: must be at least"),
        ("report trial.toml --output a.pdf", "--output: must end in .html, .xlsx or .csv"),
        ("report trial.toml --output no/a.csv", "--output: there is no folder no"),
        ("report trial.toml --output folder.csv", "--output: cannot write folder.csv"),
        ("simulate trial.toml --trials 0", "trials: must be at least 1"),
        ("simulate trial.toml --truth grams.toml", "grams.toml: is in g, but the doses are in mg"),
        ("simulate emax.toml", "need categorical outcomes"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(lasdesign, line, message):
    text = Path("trial.toml").read_text("utf-8")
    write("typo.toml", text.replace("step", "stepp"))
    write("grams.toml", text.replace('"mg"', '"g"'))
    write("emax.toml", (ROOT / "examples" / "emax.toml").read_text("utf-8"))
    write("bad.csv", "dose,patients\n20,many")
    Path("folder.csv").mkdir()
    run = lasdesign(f"{line} --json")
    assert (run.status, run.out) == (2, "")
    assert run.err.startswith("Error: ")
    assert run.err.count("Error") == 1
    assert message in run.err


def test_the_report_of_a_small_trial_says_that_listing_confirms_it(lasdesign):
    save_scenario(
        reference(patients=12, doses={"values": [20, 45, 65]}, constraints=None), "a.toml"
    )
    assert lasdesign("solve a.toml --engine listing --json").json["engine"] == "listing"
    assert lasdesign("solve trial.toml --engine listing").status == 2
    assert lasdesign("report a.toml --output a.html").status == 0
    assert "Confirmed by trying every possible allocation" in Path("a.html").read_text("utf-8")
