"""Results and assumptions in clinical words."""

import math

from lasdesign_core.planning.precision import standard_errors
from lasdesign_core.quantities import counted, exact, rounded
from lasdesign_core.result import Arm, Result
from lasdesign_core.scenario import Scenario
from lasdesign_core.trial import Trial

NOTHING = "–"
CAVEAT = (
    "The design is locally optimal: it is the best for the assumed parameter values, and may not be "
    "for others. Standard errors are asymptotic, and can be optimistic in a small trial."
)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def spoken(name: str) -> str:
    return capitalised(name.replace("_", " "))


def percent(share: float | None, decimals: int = 1) -> str:
    return NOTHING if share is None else f"{100 * share:.{decimals}f} %"


def amount(value: float | None) -> str:
    """Patients or money: two decimals, unless that would hide the figure."""
    if value is None:
        return NOTHING
    return (
        rounded(value, 3) if 0 < abs(value) < 0.1 else f"{value:,.{0 if abs(value) >= 1e5 else 2}f}"
    )


def figure(value: float | None, digits: int = 4) -> str:
    return NOTHING if value is None else rounded(value, digits)


def proof(result: Result, working: bool = False) -> str:
    if result.status != "feasible":
        return {
            "optimal": "Proven optimal",
            "infeasible": "No design keeps these limits",
            "inestimable": "No design can estimate the target",
            "unknown": "No design found in time",
            "evaluated": "Scored",
        }[result.status]
    ending = "still working" if working else "not proven in the time allowed"
    if result.gap is None or result.gap > 1:
        return f"Best so far, {ending}"
    # Rounded up, so that the claim is never stronger than the proof.
    step = 10 ** (math.floor(math.log10(result.gap)) - 1)
    return (
        f"Within {100 * math.ceil(result.gap / step) * step:.5f}".rstrip("0").rstrip(".")
        + f" % of optimal, {ending}"
    )


def place_name(trial: Trial, arm: Arm, with_unit: bool = True) -> str:
    dose = trial.dose_text(arm.dose) if with_unit else exact(arm.dose)
    return (arm.label or dose) + (f" ({arm.group})" if arm.group else "")


def allocation_text(trial: Trial, allocation: tuple[Arm, ...] | None) -> str:
    return (
        ", ".join(
            f"{arm.patients}\u00a0at\u00a0{place_name(trial, arm, with_unit=False)}"
            for arm in allocation or ()
        )
        or NOTHING
    )


def dose_heading(trial: Trial) -> str:
    if not trial.has_doses:
        return "Point"
    return f"Dose ({trial.unit})" if trial.unit else "Dose"


def parameter_text(trial: Trial) -> str:
    population = trial.nominal
    if population.model.point_labels is not None:
        return ", ".join(population.names)
    return ", ".join(
        f"{name} = {rounded(value, 6)}"
        for name, value in zip(population.names, population.theta, strict=True)
    )


def size_text(trial: Trial) -> str:
    smallest, largest = trial.size
    return (
        counted(largest, "patient") if smallest == largest else f"{smallest} to {largest} patients"
    )


def assumptions(scenario: Scenario) -> dict[str, str]:
    trial, document, model = scenario.trial, scenario.document, scenario.document.model
    keys = model.to_dict()
    settings = [
        f"{key.replace('_', ' ')} {value}"
        for key, value in keys.items()
        if key not in (*model.parameter_keys, "kind") and not isinstance(value, list)
    ]
    listed = len(trial.grid) <= 25 or bool(document.doses and document.doses.values)
    doses = (
        ", ".join(trial.labels or map(exact, trial.grid))
        if listed or trial.labels
        else f"{len(trial.grid)} evenly spaced, from {exact(trial.grid[0])} to {exact(trial.grid[-1])}"
    )
    costs = [
        f"{(type(document.costs).model_fields[key].title or key).lower()}: {'by dose' if isinstance(value, list) else exact(value)}"
        for key, value in document.costs.to_dict().items()
    ]
    rows = {
        "Trial size": size_text(trial),
        "Doses on offer" if trial.has_doses else "Points on offer": f"{doses} {trial.unit}".strip(),
        "Model": "; ".join([f"{model.title}. {model.formula}", *settings]),
        "Parameters": parameter_text(trial),
        "Patient groups": ", ".join(trial.group_names),
        "To be estimated": capitalised(document.criterion.describe(trial)),
        "Costs": capitalised("; ".join(costs)),
        "Uncertainty": _robustness(scenario),
    }
    return {name: text for name, text in rows.items() if text}


def _robustness(scenario: Scenario) -> str:
    if scenario.document.uncertainty is None:
        return ""
    objective = "worst case" if scenario.is_worst_case else "weighted average"
    return f"The criterion is the {objective} over {counted(len(scenario.trial.sets), 'set')} of parameter values"


def protocol_paragraph(scenario: Scenario, result: Result) -> str:
    """For a result that has a design."""
    assert result.allocation is not None
    trial, model = scenario.trial, scenario.document.model
    arms = ", ".join(f"{arm.patients} to {place_name(trial, arm)}" for arm in result.allocation)
    rules = [rule.describe(trial) for rule in scenario.constraints.values()]
    limits = (
        f", subject to: {'; '.join(rule[0].lower() + rule[1:] for rule in rules)}" if rules else ""
    )
    sentences = [
        f"{counted(result.patients, 'patient')} will be allocated as follows: {arms}",
        f"The allocation was chosen to estimate {scenario.document.criterion.describe(trial)} in the {model.kind} model with {parameter_text(trial)}{limits}",
        _robustness(scenario),
        "It was proven optimal by branch and bound, following the method of Filová, Somogyi and Harman (arXiv 2507.04713)"
        if result.status == "optimal"
        else f"Its status is: {proof(result).lower()}",
        f"Its efficiency is {percent(result.efficiency)} of that of the best design without these limits"
        if rules and result.efficiency
        else "",
        f"Under the assumed parameters, {result.expected_failures:.1f} patients are expected to have toxicity or no response"
        if result.expected_failures is not None
        else "",
    ]
    for estimate in standard_errors(scenario, result.allocation, doses_only=True):
        if estimate.standard_error is not None:
            sentences.append(
                f"The standard error of {estimate.name} is about {f'{rounded(estimate.standard_error, 2)} {trial.unit}'.strip()}"
            )
    return " ".join(f"{sentence}." for sentence in sentences if sentence) + " " + CAVEAT
