"""Warnings about a scenario that is valid but probably not what was meant."""

import numpy as np

from lasdesign_core.constraints.protocol import Region
from lasdesign_core.models.categorical import CategoricalModel
from lasdesign_core.scenario import Scenario
from lasdesign_core.trial import COST

_UNITS = "Check that the doses and the slopes are in the same unit."


def warnings_for(scenario: Scenario) -> list[str]:
    trial, document = scenario.trial, scenario.document
    warnings = _curve_warnings(scenario) + document.criterion.warnings(trial)
    for position, rule in scenario.constraints.items():
        if isinstance(rule, Region) and not trial.between(rule.start, rule.stop).any():
            warnings.append(f"No dose on offer lies in the region of constraint {position}.")
        if rule.needs == COST and not trial.has_costs:
            warnings.append("The budget limits nothing, because every cost is 0.")
    if (trial.rate(COST, trial.nominal) < 0).any() or (trial.setup_costs < 0).any():
        warnings.append(
            "Costs per dose unit are negative at the negative doses; list the costs by dose instead."
        )
    typed = document.doses.values if document.doses else None
    tables = [document.costs, *scenario.constraints.values()]
    has_lists = any(
        isinstance(value, list) for table in tables for value in table.to_dict().values()
    )
    if typed and list(typed) != sorted(typed) and (has_lists or trial.nominal.model.point_labels):
        warnings.append(
            "Lists with an entry per dose are read in order of ascending dose, not in the order typed."
        )
    return list(dict.fromkeys(warnings))


def _curve_warnings(scenario: Scenario) -> list[str]:
    trial, model = scenario.trial, scenario.trial.nominal.model
    if len(trial.grid) < 2:
        return []
    curves = model.curves(trial.grid, model.theta)
    if not isinstance(model, CategoricalModel):
        flat = any(np.ptp(curve) < 0.02 * abs(model.theta[1]) for curve in curves.values())
        return [f"The curve is nearly flat over these doses. {_UNITS}"] if flat else []
    flat_names = [name.replace("_", " ") for name, curve in curves.items() if np.ptp(curve) < 0.02]
    if len(flat_names) == len(curves):
        return [f"The outcome curves are nearly flat over these doses. {_UNITS}"]
    if np.count_nonzero(model.probabilities(trial.grid, model.theta).max(axis=1) < 0.99) < 2:
        return [
            f"The outcome curves jump from one flat stretch to another between these doses. {_UNITS}"
        ]
    return [
        f"The chance of {name} is nearly flat over these doses, so they say little about it. {_UNITS}"
        for name in flat_names
    ]
