"""The way in: find a first design, then have an engine improve it and prove it."""

from collections.abc import Iterable
from typing import Literal

from lasdesign_core.basics.quantities import Ints
from lasdesign_core.optimisation.engines import listing, tangent
from lasdesign_core.optimisation.engines.contest import Contest
from lasdesign_core.optimisation.engines.feasibility import find_design
from lasdesign_core.optimisation.engines.search import Search

Engine = Literal["tangent", "misocp", "listing"]
ENGINES: tuple[Engine, ...] = ("tangent", "misocp", "listing")


def optimise(contest: Contest, engine: Engine = "tangent", hints: Iterable[Ints] = ()) -> None:
    """Afterwards `contest.best` is None only if no accepted design can estimate the target."""
    if engine == "listing":
        listing.prove(contest)
        return
    if not contest.problem.objective.terms:
        return
    search = Search(contest)
    for counts in hints:
        contest.offer(counts)
        search.from_weights(counts.astype(float))
    if contest.best is None:
        search.from_scratch()
    if contest.best is None:
        first = find_design(contest.problem, contest.accepts, contest.watch, estimable=True)
        if first is None:
            return
        contest.offer(first)
        search.from_weights(first.astype(float))
    if engine == "tangent":
        tangent.prove(contest, search)
    else:
        from lasdesign_core.optimisation.engines import misocp  # cvxpy takes a second to load.

        misocp.prove(contest)
