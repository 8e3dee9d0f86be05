"""One design: search, prove, check, and report."""

import math
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lasdesign_core.basics.errors import InputError, unknown
from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.basics.watch import OutOfTimeError, Watch
from lasdesign_core.optimisation.allocations import Allocations
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.optimisation.engines import listing
from lasdesign_core.optimisation.engines.contest import OPTIMAL_GAP, TARGET_GAP, Contest
from lasdesign_core.optimisation.engines.search import Search
from lasdesign_core.optimisation.optimise import ENGINES, Engine, optimise
from lasdesign_core.optimisation.problem import Problem
from lasdesign_core.optimisation.rough_optima import rough_optima
from lasdesign_core.planning.conflict import explain
from lasdesign_core.planning.result import Arm, Result, SetOutcome, counts_of, with_design
from lasdesign_core.scenario.arrays import build_problem, build_restrictions, checker
from lasdesign_core.scenario.scenario import Scenario
from lasdesign_core.scenario.trial import COST, FAILURE

OUT_OF_TIME = Result(status="unknown", message="Time ran out before any design was found.")
_FEW_ALLOCATIONS = 1_000_000
_set_optima: OrderedDict[str, Floats] = OrderedDict()


@dataclass(frozen=True)
class Options:
    engine: Engine = "tangent"
    time_limit: float | None = None
    # Designs to start the search from; they need not be feasible.
    hints: Sequence[tuple[Arm, ...]] = ()
    # Stop at the first design with this value, or on proof that there is none.
    enough: float | None = None
    gap: float = TARGET_GAP
    explain: bool = True

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(unknown("engine", self.engine, ENGINES), "engine")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(
                f"must be a positive number of seconds, not {self.time_limit}", "time limit"
            )


def solve_design(scenario: Scenario, options: Options, watch: Watch) -> Result:
    """The best design under all of a scenario's constraints; `watch.report` hears of each step."""
    started, watch = time.perf_counter(), watch.limited(options.time_limit)
    try:
        result = _solve(scenario, options, watch, started)
    except OutOfTimeError:
        result = OUT_OF_TIME
    return replace(result, seconds=time.perf_counter() - started, engine=options.engine)


def _solve(scenario: Scenario, options: Options, watch: Watch, started: float) -> Result:
    if options.engine == "listing" and scenario.is_worst_case:
        # Refuse a problem that is too large before solving for each set's optimum.
        listing.checked_allocations(AuxiliaryProblem.of(build_problem(scenario)))
    hints = [counts_of(scenario.trial, hint).ravel() for hint in options.hints]
    first = None
    is_awaited = watch.report is not None or options.time_limit is not None
    if scenario.is_worst_case and is_awaited and options.engine == "tangent":
        first = _first_worst_case(scenario, options, watch, started, hints)
    if first and first.allocation:
        hints.append(counts_of(scenario.trial, first.allocation).ravel())
    try:
        problem, doubt = scored_problem(scenario, watch, options.engine)
    except OutOfTimeError:
        if first is None:
            raise
        return first
    contest, result = _contest(scenario, problem, doubt, options, watch, started)
    optimise(contest, options.engine, hints)
    if contest.best is None:
        return explain(scenario, contest.problem, watch, options.explain, contest.has_design)
    return replace(result(), sets=set_outcomes(scenario, contest.best))


def _contest(
    scenario: Scenario,
    problem: Problem,
    doubt: float,
    options: Options,
    watch: Watch,
    started: float,
) -> tuple[Contest, Callable[[], Result]]:
    """With the means to say how it stands. `doubt` is that of `scored_problem`."""
    contest = Contest(
        AuxiliaryProblem.of(problem), checker(scenario), watch, options.gap, options.enough
    )

    def result() -> Result:
        assert contest.best is not None
        value, bound = problem.value(contest.best), contest.bound * doubt
        bound = min(bound, 1.0) if scenario.is_worst_case else bound
        gap = max(0.0, bound / value - 1)
        found = Result(
            status="optimal" if gap <= OPTIMAL_GAP else "feasible",
            value=value,
            bound=max(bound, value) if math.isfinite(bound) else None,
            gap=gap if math.isfinite(bound) else None,
            seconds=time.perf_counter() - started,
            engine=options.engine,
            nodes=contest.nodes,
        )
        return with_design(found, scenario.trial, contest.best)

    if (report := watch.report) is not None:
        contest.on_progress = lambda _: report(result())
    return contest, result


def _first_worst_case(
    scenario: Scenario, options: Options, watch: Watch, started: float, hints: list[Ints]
) -> Result | None:
    """A design to show before each set's own optimum is proven."""
    if _optima_key(size_only(scenario), "tangent") in _set_optima:
        return None
    problem = build_problem(scenario, np.ones(len(scenario.trial.sets)))
    if not problem.scorer.objective.terms:
        return None
    lower, upper = rough_optima(AuxiliaryProblem.of(problem))
    if not (np.isfinite(upper).all() and (lower > 0).all()):
        return None
    # With patients already treated, a rounded design need not be one, and proves no lower limit.
    is_free = not problem.restrictions.fixed.any() and scenario.trial.on_grid.all()
    doubt = float((upper / lower).max()) if is_free else math.inf
    contest, result = _contest(scenario, problem.relative_to(upper), doubt, options, watch, started)
    search = Search(contest)
    for counts in hints:
        contest.offer(counts)
    if contest.best is None:
        search.from_scratch(thorough=False)
    return None if contest.best is None else result()


def is_quick_to_list(scenario: Scenario) -> bool:
    """Whether the engine `listing` would take about a second or less."""
    if Allocations(build_restrictions(scenario), _FEW_ALLOCATIONS).count is None:
        return False
    problem = AuxiliaryProblem.of(build_problem(scenario))
    return listing.allocations_within(problem, listing.QUICK_WORK).count is not None


def under_set(scenario: Scenario, index: int) -> Scenario:
    """The scenario with one of its parameter sets as the only one."""
    model = scenario.trial.sets[index].model
    local = scenario.replace(model=model.to_dict(), uncertainty=None, pins=None)
    trial = scenario.trial
    return local.varied(
        constraints=scenario.constraints,
        trial=replace(
            local.trial,
            doses=trial.doses,
            on_grid=trial.on_grid,
            size=trial.size,
            history=trial.history,
        ),
    )


def size_only(scenario: Scenario) -> Scenario:
    """w0 of the sequence: no constraints, and the largest size."""
    largest = scenario.trial.size[1]
    return scenario.varied(constraints={}, trial=replace(scenario.trial, size=(largest, largest)))


def set_outcomes(scenario: Scenario, counts: Ints) -> tuple[SetOutcome, ...] | None:
    if scenario.document.uncertainty is None:
        return None
    trial, counts = scenario.trial, counts.reshape(scenario.trial.shape)
    return tuple(
        SetOutcome(
            build_problem(under_set(scenario.keeping(()), index)).value(counts),
            trial.expected(FAILURE, counts, population),
            trial.expected(COST, counts, population),
        )
        for index, population in enumerate(trial.sets)
    )


def scored_problem(
    scenario: Scenario, watch: Watch, engine: Engine = "tangent"
) -> tuple[Problem, float]:
    """The problem, and the factor by which its values may understate the criterion.

    A worst case divides by each set's optimum, which is known only within a gap. Dividing by the
    optima's upper bounds gives guaranteed values, and the factor widens the bound to match.
    """
    if not scenario.is_worst_case:
        return build_problem(scenario), 1.0
    values, bounds = set_optima(scenario, watch, engine == "listing")
    if not values.all():
        return build_problem(scenario), 1.0
    return build_problem(scenario, bounds), float((bounds / values).max())


def _optima_key(plain: Scenario, engine: Engine) -> str:
    return f"{engine} {plain.fingerprint}"


def set_optima(scenario: Scenario, watch: Watch, by_listing: bool = False) -> Floats:
    """A row of values and a row of bounds of each set's size-only optimum; 0 if it has none."""
    plain = size_only(scenario)
    engine: Engine = "listing" if by_listing and is_quick_to_list(plain) else "tangent"
    if (key := _optima_key(plain, engine)) in _set_optima:
        return _set_optima[key]
    results: list[Result] = []
    options, sets = Options(engine, gap=1e-7, explain=False), len(plain.trial.sets)
    for index in range(sets):
        watch.check()
        alone, share = under_set(plain, index), watch.remaining / 2 / (sets - index)
        result = solve_design(alone, options, watch.silent().limited(share))
        if result.status == "unknown":
            # Its share of the time was too short, and nothing can be scored without some design.
            result = solve_design(alone, replace(options, enough=0.0), watch.silent())
        if result.status == "unknown" or (result.value and not result.bound):
            raise OutOfTimeError
        results.append(result)
        options = replace(options, hints=[result.allocation] if result.allocation else [])
    optima = np.array([[result.value or 0.0, result.bound or 0.0] for result in results]).T
    if all(result.status != "feasible" for result in results):
        _set_optima[key] = optima
        if len(_set_optima) > 32:
            _set_optima.popitem(last=False)
    return optima
