"""`lasdesign fit`: the fit, and where the patients who remain should go."""

from dataclasses import replace
from pathlib import Path

from lasdesign_core.analysis.fit import fit_outcomes, refitted
from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import counted
from lasdesign_core.basics.watch import Watch
from lasdesign_core.cli.designs import open_scenario
from lasdesign_core.cli.printing import print_table, print_way_out
from lasdesign_core.cli.terminal import print_json, reading, say
from lasdesign_core.conduct.remaining import additions, continued, next_cohort, plan_the_rest
from lasdesign_core.files.text import read_bytes
from lasdesign_core.files.user_tables import read_outcomes
from lasdesign_core.output import result_tables, words
from lasdesign_core.planning.result import Result
from lasdesign_core.planning.solve import Options
from lasdesign_core.scenario.scenario import Scenario

_TITLES = {"remaining": "The remaining patients", "next_cohort": "The next cohort"}


def fit(
    file: Path, table: Path, cohort: int | None, no_skipping: bool, options: Options, as_json: bool
) -> None:
    scenario = ongoing = open_scenario(file)
    with reading(table):
        observations = read_outcomes(read_bytes(table), scenario.trial)
        found = fit_outcomes(scenario, observations)
    note, plans = found.note, {}
    try:
        if not found.obstacle:
            ongoing = continued(refitted(scenario, found), observations, no_skipping)
            plans = _allocate_the_rest(ongoing, cohort, options)
    except InputError as error:
        # The fit itself stands, so this is no bad input.
        note = f"{note or ''} No patients were allocated: {error}.".strip()
    if as_json:
        allocated = {name: plans[name].to_dict() if name in plans else None for name in _TITLES}
        print_json(found.to_dict() | {"message": note} | allocated)
        return
    say(f"Fitted to {counted(found.patients, 'patient')}")
    print_table(
        result_tables.estimate_rows(scenario.trial, [*found.parameters, *found.targets], "Fitted")
    )
    if note:
        print()
        say(note)
    for name, plan in plans.items():
        print()
        say(f"{_TITLES[name]}, under the fitted model. {words.proof(plan)}.")
        print_table(result_tables.allocation_rows(ongoing.trial, plan))
        totals = result_tables.figures(ongoing.trial, plan).items() if name == "remaining" else ()
        if shown := [f"{what.lower()} {much}" for what, much in totals if much != words.NOTHING]:
            print()
            say(f"With the patients already treated: {', '.join(shown)}")
        print_way_out(plan)


def _allocate_the_rest(
    ongoing: Scenario, cohort: int | None, options: Options
) -> dict[str, Result]:
    """Each allocation lists new patients only; the figures beside it include the treated ones."""
    plans = {"remaining": plan_the_rest(ongoing, options, Watch())}
    if cohort and plans["remaining"].allocation:
        plans["next_cohort"] = next_cohort(ongoing, plans["remaining"], cohort, options, Watch())
    return {
        name: replace(plan, allocation=additions(ongoing, plan) or None)
        for name, plan in plans.items()
    }
