"""Tables as rows of text, which the terminal, the pages and the report all show."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from lasdesign_core.output.words import (
    NOTHING,
    allocation_text,
    amount,
    capitalised,
    dose_heading,
    figure,
    percent,
    proof,
    spoken,
)
from lasdesign_core.planning.characteristics import Characteristics, Figure
from lasdesign_core.planning.precision import Estimate
from lasdesign_core.planning.sequence import stage_titles
from lasdesign_core.quantities import exact
from lasdesign_core.result import Result
from lasdesign_core.scenario import Scenario
from lasdesign_core.trial import COST, FAILURE, Trial

Rows = list[dict[str, str]]
TOTAL_NAMES = {"toxicity": "Toxicities", FAILURE: "Failures", COST: "Cost"}


def figure_columns(rows: Rows) -> list[str]:
    """The columns after the first that hold figures, which are set flush right."""
    pattern = re.compile(r"[-–+≤\d.,e %±()]+( to [-\d.,]+| [^\d\s]+)?|not estimable")
    return [
        heading
        for heading in list(rows[0])[1:]
        if all(pattern.fullmatch(row[heading]) for row in rows if row[heading])
    ]


def side_by_side(columns: Mapping[str, Mapping[str, str]]) -> Rows:
    """A column for each name, and a row for each thing that any of them has."""
    things = dict.fromkeys(thing for cells in columns.values() for thing in cells)
    return [
        {"": thing} | {name: cells.get(thing, NOTHING) for name, cells in columns.items()}
        for thing in things
    ]


def figures(trial: Trial, result: Result) -> dict[str, str]:
    """Efficiency, failures and cost, as far as the trial has them."""
    shown = {"Efficiency": percent(result.efficiency)}
    if trial.has(FAILURE):
        shown["Expected failures"] = amount(result.expected_failures)
    if trial.has_costs:
        shown["Cost"] = amount(result.cost)
    return shown


def allocation_rows(trial: Trial, result: Result, outcomes: bool = True) -> Rows:
    rows, model = [], trial.nominal.model
    for arm in result.allocation or ():
        row = {dose_heading(trial): arm.label or exact(arm.dose)} | (
            {"Group": arm.group} if arm.group else {}
        )
        row["Patients"] = str(arm.patients)
        theta = trial.nominal.group_thetas[trial.group_index(arm.group) or 0]
        for name in model.clinical_outcomes if outcomes else ():
            row[spoken(name)] = percent(
                model.outcome(name, np.array([arm.dose], dtype=float), theta)[0]
            )
        rows.append(row)
    return rows


def design_row(trial: Trial, result: Result | None, working: bool = False) -> dict[str, str]:
    shown, heading = result or Result(status="unknown"), dose_heading(trial)
    return {
        f"Patients at each {heading[0].lower()}{heading[1:]}": allocation_text(
            trial, shown.allocation
        ),
        "Criterion": figure(shown.value),
        **figures(trial, shown),
        "Status": proof(result, working) if result else "Working",
    }


def sequence_rows(
    scenario: Scenario, results: Sequence[Result | None], working: Sequence[bool] = ()
) -> Rows:
    """`working` says of each design whether its search goes on."""
    working = working or [False] * len(results)
    return [
        {"Design": f"w{step}*", "Adds": title, **design_row(scenario.trial, result, working[step])}
        for step, (title, result) in enumerate(zip(stage_titles(scenario), results, strict=True))
    ]


def price_rows(scenario: Scenario, results: Sequence[Result | None]) -> Rows:
    """What each added constraint cost in efficiency, and saved in failures and money."""
    rows, trial = [], scenario.trial
    for title, (before, after) in zip(stage_titles(scenario)[1:], pairwise(results), strict=True):

        def drop(
            name: str,
            scale: float = 1,
            before: Result | None = before,
            after: Result | None = after,
        ) -> str:
            old, new = (getattr(result, name, None) for result in (before, after))
            return (
                NOTHING
                if old is None or new is None
                else amount(round(scale * (old - new), 2) + 0.0)
            )

        row = {"Constraint": title, "Efficiency lost (points)": drop("efficiency", 100)}
        row |= {"Failures saved": drop("expected_failures")} if trial.has(FAILURE) else {}
        rows.append(row | ({"Money saved": drop("cost")} if trial.has_costs else {}))
    return rows


def estimate_rows(
    trial: Trial, estimates: Sequence[Estimate], value_heading: str = "Assumed"
) -> Rows:
    rows = []
    for estimate in estimates:
        unit = f" {trial.unit}".rstrip() if estimate.is_dose else ""
        error = estimate.standard_error
        row = {"Quantity": capitalised(estimate.name) if estimate.is_dose else estimate.name}
        row |= (
            {value_heading: figure(estimate.value) + unit}
            if trial.nominal.model.point_labels is None
            else {}
        )
        rows.append(
            row | {"Standard error": "not estimable" if error is None else figure(error, 3) + unit}
        )
    return rows


def set_rows(scenario: Scenario, result: Result) -> Rows:
    rows, trial = [], scenario.trial
    for number, (population, weight, outcome) in enumerate(
        zip(trial.sets, trial.set_weights, result.sets or (), strict=False), 1
    ):
        totals = figures(
            trial,
            Result(
                status="evaluated", expected_failures=outcome.expected_failures, cost=outcome.cost
            ),
        )
        del totals["Efficiency"]
        values = {
            name: figure(value)
            for name, value in zip(
                population.model.parameter_names, population.model.theta, strict=True
            )
        }
        rows.append(
            {
                "Set": str(number),
                "Weight": percent(weight),
                **values,
                "Criterion": figure(outcome.value),
                **totals,
            }
        )
    return rows


def broken_text(scenario: Scenario, result: Result) -> str:
    return (
        "; ".join(
            scenario.constraints[position].describe(scenario.trial)
            for position in result.violated or ()
        )
        or "None"
    )


def _with_error(value: Figure | None, as_percent: bool = False) -> str:
    if value is None:
        return NOTHING
    if as_percent:
        return f"{100 * value.value:.1f} ± {100 * value.monte_carlo_error:.1f} %"
    return f"{figure(value.value, 3 if abs(value.value) < 10 else 4)} ± {figure(value.monte_carlo_error, 2)}"


def simulation_tables(trial: Trial, designs: Mapping[str, Characteristics]) -> dict[str, Rows]:
    """By title. "±" is the Monte Carlo standard error."""
    totals, accuracy, selection, fits = [], [], [], []
    for name, found in designs.items():
        design = {"Design": name} if len(designs) > 1 else {}
        for quantity, total in found.totals.items():
            if quantity != COST or trial.has_costs:
                totals.append(
                    {
                        "Total": TOTAL_NAMES[quantity],
                        **design,
                        "Mean": _with_error(total.mean),
                        "Median": figure(total.percentiles[50]),
                        "90 % of trials": f"{figure(total.percentiles[5])} to {figure(total.percentiles[95])}",
                        "Limit": NOTHING if total.limit is None else exact(total.limit),
                        "Chance of exceeding it": _with_error(total.above_limit, as_percent=True),
                    }
                )
        accuracy += [
            {
                "Quantity": capitalised(estimate.name) if estimate.is_dose else estimate.name,
                **design,
                "Truth": figure(estimate.truth),
                "Bias": _with_error(estimate.bias),
                "Median bias": figure(estimate.median_bias, 3),
                "Root mean square error": _with_error(estimate.root_mean_square_error),
                "SD from quartiles": figure(estimate.robust_deviation, 3),
                "Asymptotic SE": figure(estimate.asymptotic_error, 3),
                "Trials without it": str(estimate.missing),
            }
            for estimate in found.estimates
        ]
        selection += [
            {dose_heading(trial): "none" if choice.dose is None else exact(choice.dose), **design}
            | ({"Group": choice.group} if choice.group else {})
            | {"Selected": _with_error(choice.share, as_percent=True)}
            for choice in found.selection
        ]
        counts = {
            "Needed Firth's penalty": found.firth_fits,
            "Had a slope ≤ 0": found.non_positive_slopes,
            "Could not be fitted": found.failed_fits,
        }
        fits.append(
            {**design, "Trials": f"{found.trials:,}"}
            | {
                what: f"{count:,} ({percent(count / found.trials)})"
                for what, count in counts.items()
            }
        )
    return {
        "Outcomes of one trial": totals,
        "Fits": fits,
        "Accuracy of the estimates": accuracy,
        "Dose selected": selection,
    }


def summary(trial: Trial, result: Result) -> str:
    """A design's figures in one line, for under a small chart."""
    if not result.allocation:
        return proof(result)
    return " · ".join(
        f"{name.removeprefix('Expected ').lower()} {value}"
        for name, value in figures(trial, result).items()
    )
