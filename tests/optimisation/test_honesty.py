"""What is reported when a solve is stopped, or something inside it goes wrong."""

from collections import OrderedDict
from itertools import count

import pyscipopt
import pytest

from lasdesign_core.basics import watch
from lasdesign_core.basics.watch import Watch
from lasdesign_core.optimisation.engines import formulation
from lasdesign_core.optimisation.engines.search import Search
from lasdesign_core.optimisation.objective import Objective
from lasdesign_core.planning import set_optima
from lasdesign_core.planning.result import counts_of
from lasdesign_core.planning.solve import Options, solve_design
from tests import listing
from tests.scenarios import reference

W5 = 53.44586251
FINE_W5 = 53.52585888


def small(**changes):
    keys = {"patients": 7, "doses": {"values": [20, 30, 45, 65, 90]}, "constraints": []}
    return reference(**keys | changes)


class TickingClock:
    """Each look at the clock takes a second, so a limit falls at the same step on any machine."""

    def __init__(self):
        self.monotonic = count().__next__


@pytest.mark.parametrize(("step", "optimum"), [(1, W5), (0.1, FINE_W5)])
def test_a_time_limit_gives_the_best_design_so_far_and_a_true_bound(step, optimum, monkeypatch):
    scenario, statuses = reference(doses={"start": 0, "stop": 100, "step": step}), []
    for seconds in (0.5, 30, 100, 300, 450, 2000, 3000):
        monkeypatch.setattr(watch, "time", TickingClock())
        result = solve_design(scenario, Options(time_limit=seconds), Watch())
        statuses.append(result.status)
        if result.status == "unknown":
            assert result.allocation is None
            continue
        assert not scenario.broken_by(counts_of(scenario.trial, result.allocation))
        assert result.value * (1 - 1e-9) <= optimum <= result.bound * (1 + 1e-9)
        assert result.gap == pytest.approx(result.bound / result.value - 1)
        assert (result.status == "optimal") == (result.gap <= 1e-6)
    assert statuses[0] == "unknown"
    assert "feasible" in statuses


def test_the_time_limit_covers_building_the_model(monkeypatch):
    built = []
    add_variable = formulation.Formulation.add_variable

    def counting(self, *arguments, **keys):
        built.append(1)
        return add_variable(self, *arguments, **keys)

    monkeypatch.setattr(formulation.Formulation, "add_variable", counting)
    scenario = reference(doses={"start": 0, "stop": 100, "step": 0.1})
    result = solve_design(scenario, Options(), Watch(cancelled=lambda: len(built) >= 50))
    assert result.status in ("feasible", "unknown")
    assert 50 <= len(built) < 55


@pytest.mark.parametrize("engine", ["tangent", "misocp"])
def test_a_cancelled_solve_returns_the_design_that_it_reported(engine):
    reports = []
    stop = Watch(cancelled=lambda: bool(reports), report=reports.append)
    result = solve_design(reference(), Options(engine), stop)
    assert result.status == "feasible"
    assert reports[0].value <= result.value <= W5 * (1 + 1e-9) < result.bound


def test_planes_that_cut_off_a_known_design_prove_nothing(monkeypatch):
    planes = Objective.term_planes
    monkeypatch.setattr(Objective, "term_planes", lambda *arguments: 0.9 * planes(*arguments))
    assert solve_design(reference(), Options(), Watch()).status == "feasible"


def test_an_lp_error_is_met_by_another_scale(monkeypatch):
    calls = count()

    class FailingOnce(pyscipopt.Model):
        def optimizeNogil(self):  # noqa: N802
            if next(calls) == 0:
                raise Exception("SCIP: error in LP solver!")
            super().optimizeNogil()

    monkeypatch.setattr(pyscipopt, "Model", FailingOnce)
    result = solve_design(small(), Options(), Watch())
    assert next(calls) > 1
    assert result.status == "optimal"
    assert result.value == pytest.approx(listing.best_value(small()))


@pytest.mark.parametrize("engine", ["tangent", "misocp"])
def test_a_design_that_is_a_hair_over_a_limit_is_refused(engine, monkeypatch):
    monkeypatch.setattr(Search, "from_weights", lambda *_, **__: None)
    free = solve_design(small(), Options(), Watch())
    limit = free.expected_failures * (1 - 5e-9)
    scenario = small(constraints=[{"kind": "expected-failures", "max": limit}])
    result = solve_design(scenario, Options(engine), Watch())
    assert result.status == "optimal"
    assert result.value == pytest.approx(listing.best_value(scenario))
    assert result.value < free.value * 0.9999


@pytest.mark.parametrize(
    ("factor", "reached"), [(0.9, True), (0.9999, True), (1.0001, False), (3, False)]
)
def test_enough_is_reached_or_proven_out_of_reach(factor, reached):
    result = solve_design(reference(), Options(enough=W5 * factor), Watch())
    assert (result.value >= W5 * factor) == reached
    assert (result.bound < W5 * factor) != reached
    assert result.bound >= W5 * (1 - 1e-9)


def test_a_worst_case_allows_for_the_gaps_of_the_optima_that_it_divides_by(monkeypatch):
    sets = [{}, {"a1": -7.5}, {"b2": 0.25}]
    scenario = small(uncertainty={"objective": "worst-case", "sets": sets})
    optima = listing.set_values(scenario, listing.allowed(scenario)).max(axis=0)
    for low, high in ((0.98, 1), (1, 1.02), ([1, 0.9, 1], [1.1, 1, 1])):

        def prove(self, *_, limits=(optima * low, optima * high)):
            self.lower[:], self.upper[:] = limits

        monkeypatch.setattr(set_optima, "_known", OrderedDict())
        monkeypatch.setattr(set_optima.SetOptima, "prove", prove)
        result = solve_design(scenario, Options(), Watch())
        truth = listing.values(scenario, [counts_of(scenario.trial, result.allocation)])[0]
        assert result.status == "feasible"
        assert result.value <= truth * (1 + 1e-9)
        assert result.bound >= listing.best_value(scenario)
