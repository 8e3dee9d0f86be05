"""Refit the model to the outcomes so far."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lasdesign_core.criteria.target import target_criteria
from lasdesign_core.errors import InputError, inside
from lasdesign_core.planning.likelihood import Likelihood
from lasdesign_core.planning.observations import Observations, categorical_model
from lasdesign_core.planning.precision import Estimate
from lasdesign_core.quantities import Floats, counted, rounded
from lasdesign_core.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Fit:
    theta: Floats
    parameters: list[Estimate]
    targets: list[Estimate]
    penalised: bool
    patients: int
    # Why no design can be based on this fit, if none can.
    obstacle: str | None

    @property
    def note(self) -> str | None:
        firth = (
            "These data have no finite maximum-likelihood fit, so Firth's penalty was used."
            if self.penalised
            else ""
        )
        return f"{firth} {self.obstacle or ''}".strip() or None

    def to_dict(self) -> dict[str, Any]:
        return {
            "parameters": {estimate.name: estimate.value for estimate in self.parameters},
            "standard_errors": {
                estimate.name: estimate.standard_error for estimate in self.parameters
            },
            "targets": [
                {"name": t.name, "dose": t.value, "standard_error": t.standard_error}
                for t in self.targets
            ],
            "method": "firth" if self.penalised else "maximum-likelihood",
            "patients": self.patients,
            "message": self.note,
        }


def fit_outcomes(scenario: Scenario, observations: Observations) -> Fit:
    trial, population = scenario.trial, scenario.trial.nominal
    model = categorical_model(trial)
    with inside("model"):
        model.check_doses(observations.doses, model.theta)
    groups, places = np.nonzero(observations.counts.sum(axis=2))
    fits = Likelihood(population, observations.doses[places], groups).fit(
        observations.counts[None, groups, places]
    )
    if fits.failed[0]:
        raise InputError(
            f"the outcomes at {counted(len(observations.doses), 'dose')} cannot identify all of {', '.join(population.names)}: "
            f"each curve needs patients at {max(model.lengths)} or more doses"
            + (
                ", efficacy needs them without toxicity"
                if "success" in model.clinical_outcomes
                else ""
            )
            + (", and every group needs patients" if trial.group_names else "")
        )
    theta, covariance = fits.theta[0], fits.covariance[0]
    errors = np.sqrt(np.diag(covariance))
    parameters = [
        Estimate(*row)
        for row in zip(population.names, theta.tolist(), errors.tolist(), strict=True)
    ]
    # A slope that is zero but for rounding must not pass as positive.
    falling = [
        p
        for p, error in zip(parameters, errors, strict=True)
        if p.name in model.rising_slopes and p.value <= 1e-7 * error
    ]
    obstacle = None
    if falling:
        obstacle = (
            f"The fitted slope {falling[0].name} is {rounded(falling[0].value)}, not positive: in these data the curve does not "
            "rise with the dose. No design can rest on that, so keep the planning parameters until more outcomes are in."
        )
    targets = []
    for criterion in [] if falling else target_criteria(trial):
        group = trial.group_index(criterion.group) or 0
        try:
            dose, gradient = model.target(
                criterion.target or "",
                criterion.level(trial),
                trial.grid,
                population.by_group(theta)[group],
            )
        except InputError:
            continue
        gradient = gradient @ population.embedding[group]
        targets.append(
            Estimate(
                criterion.subject(trial),
                dose,
                float(np.sqrt(gradient @ covariance @ gradient)),
                is_dose=True,
            )
        )
    return Fit(
        theta,
        parameters,
        targets,
        bool(fits.penalised[0]),
        int(observations.counts.sum()),
        obstacle,
    )


def refitted(scenario: Scenario, fit: Fit) -> Scenario:
    """The scenario with the fitted parameters, which take the place of any uncertain sets too."""
    population = scenario.trial.nominal
    model, own = population.model, len(population.model.parameter_names)
    groups = [group.to_dict() for group in population.groups]
    for (index, name), shift in zip(
        population.estimated_shifts, fit.theta[own:].tolist(), strict=True
    ):
        groups[index].setdefault("shift", {})[name] = shift
    return scenario.replace(
        model=model.to_dict() | model.keys_for(fit.theta[:own]),
        groups=groups,
        uncertainty=None,
        pins=None,
    )
