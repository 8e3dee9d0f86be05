"""What `lasdesign fit` adds to the fit: where the patients who remain should go."""

from dataclasses import replace

from lasdesign_core.errors import InputError
from lasdesign_core.output.words import capitalised
from lasdesign_core.planning.fit import Fit, refitted
from lasdesign_core.planning.interim import additions, continued, next_cohort, plan_the_rest
from lasdesign_core.planning.observations import Observations
from lasdesign_core.planning.solve import Options
from lasdesign_core.result import Result
from lasdesign_core.scenario import Scenario
from lasdesign_core.watch import Watch


def allocate_the_rest(
    scenario: Scenario,
    fit: Fit,
    observations: Observations,
    cohort: int | None,
    no_skipping: bool,
    options: Options,
) -> dict[str, Result | None]:
    """Each allocation lists new patients only; the figures beside it are for all patients so far."""
    plans: dict[str, Result | None] = {"remaining": None, "next_cohort": None}
    if fit.obstacle:
        return plans
    try:
        ongoing = continued(refitted(scenario, fit), observations, no_skipping)
    except InputError as error:
        # The fit itself stands, so this is a result and not bad input.
        return plans | {
            "remaining": Result(status="infeasible", message=f"{capitalised(str(error))}.")
        }
    plans["remaining"] = plan = plan_the_rest(ongoing, options, Watch())
    if cohort and plan.allocation:
        plans["next_cohort"] = next_cohort(ongoing, plan, cohort, options, Watch())
    return {
        name: plan and replace(plan, allocation=additions(ongoing, plan) or None)
        for name, plan in plans.items()
    }
