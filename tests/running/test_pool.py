"""Who gets a worker, and what is remembered. The workers here are the pool's own threads."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from lasdesign_core.basics.watch import OutOfTimeError, Watch
from lasdesign_core.running.keyed_jobs import job
from lasdesign_core.running.workers import pool as pool_module
from lasdesign_core.running.workers.contract import StoppedError
from lasdesign_core.running.workers.pool import Pool
from tests.running import chores
from tests.running.chores import PATIENCE, answer, eventually, finish, first_news


class InThread:
    def __init__(self, started):
        self.started = started

    def run(self, job, report, should_stop):
        self.started.append(job.arguments[0] if job.arguments else None)
        stopped = threading.Event()

        def cancelled():
            if should_stop():
                stopped.set()
            return stopped.is_set()

        try:
            found = job.function(*job.arguments, Watch(cancelled=cancelled, report=report))
        except OutOfTimeError:
            raise StoppedError from None
        if stopped.is_set():
            raise StoppedError
        return found

    def close(self):
        pass


@pytest.fixture
def started():
    """The first argument of each job, in the order in which the jobs started."""
    return []


@pytest.fixture
def new_pool(started, monkeypatch):
    monkeypatch.setattr(pool_module, "_SHORT_SECONDS", 0.05)
    monkeypatch.setattr(pool_module, "_ROLL_CALL_SECONDS", 0.02)
    pools = []

    def new(workers, **keys):
        pools.append(Pool(workers, lambda: InThread(started), **keys))
        return pools[-1]

    yield new
    for pool in pools:
        pool.close()


def echoes(*values):
    return [job(chores.echo, value) for value in values]


def endless(*tags):
    return [job(chores.until_stopped, tag) for tag in tags]


def test_no_more_jobs_run_than_there_are_workers(new_pool, started):
    pool = new_pool(2)
    tickets = pool.want("ann", endless("a", "b", "c"))
    for ticket in tickets[:2]:
        first_news(pool, ticket)
    assert not pool.wait(lambda: len(started) > 2, 0.3)
    assert [ticket.state for ticket in tickets] == ["running", "running", "waiting"]


def test_owners_take_turns_and_first_wishes_go_first(new_pool, started):
    pool = new_pool(1)
    first_news(pool, *pool.want("gate", endless("gate")))
    tickets = pool.want("ann", echoes("a1", "a2", "a3", "a4"))
    tickets += pool.want("bob", echoes("b1", "b2")) + pool.want("cy", echoes("c1"))
    pool.want("gate", [])
    finish(pool, *tickets)
    assert started == ["gate", "a1", "b1", "c1", "a2", "b2", "a3", "a4"]


def test_long_jobs_on_every_worker_make_way_for_a_slider_and_still_finish(
    new_pool, started, tmp_path
):
    pool, gates = new_pool(2), [tmp_path / name for name in "abc"]
    long = pool.want("ann", [job(chores.until_exists, str(gate)) for gate in gates])
    first_news(pool, long[1])
    for move in range(3):
        wishes = echoes((move, "final"), (move, "earlier"))
        assert finish(pool, *pool.want("bob", wishes)) == [(move, "final"), (move, "earlier")]
    for gate in gates:
        gate.touch()
    assert finish(pool, *long) == [str(gate) for gate in gates]
    assert started.count(str(gates[0])) == 1


def test_an_owners_own_long_jobs_make_way_for_the_newest_wish(new_pool):
    pool = new_pool(2)
    first_news(pool, pool.want("ann", endless("a", "b"))[1])
    assert finish(pool, pool.want("ann", echoes("new") + endless("a", "b"))[0]) == ["new"]


def test_a_visitors_only_job_is_not_stopped_for_the_backlog_of_another(new_pool, started):
    pool = new_pool(2)
    first_news(pool, *pool.want("ann", endless("a")))
    first_news(pool, *pool.want("bob", endless("b")))
    pool.want("ann", endless("a") + echoes("backlog"))
    assert not pool.wait(lambda: len(started) > 2, 0.3)


def test_a_job_that_made_way_resumes_while_an_older_one_still_runs(new_pool, started):
    pool = new_pool(2)
    first_news(pool, *pool.want("ann", endless("a", "backlog"))[:1])
    first_news(pool, *pool.want("bob", endless("b")))
    assert answer(pool, job(chores.echo, "slider"), "cy") == "slider"
    assert eventually(lambda: started[-2:] == ["slider", "b"])


def test_an_answer_that_was_cut_short_is_not_remembered(new_pool, started):
    pool = new_pool(1)
    (old,) = pool.want("ann", endless("a"))
    first_news(pool, old)
    answer(pool, job(chores.echo, "other"), "ann")
    (again,) = pool.want("ann", endless("a"))
    first_news(pool, again)
    assert (old.state, again.state, started) == ("dropped", "running", ["a", "other", "a"])


def test_a_shared_job_runs_once_and_stops_with_its_last_owner(new_pool, started):
    pool = new_pool(2)
    (ticket,) = pool.want("ann", endless("a"))
    assert pool.want("bob", endless("a")) == [ticket]
    first_news(pool, ticket)
    pool.want("ann", [])
    assert ticket.state == "running"
    pool.want("bob", [])
    assert (ticket.state, started) == ("dropped", ["a"])


def test_the_work_of_an_absent_owner_stops(new_pool, started):
    present = {"ann", "bob"}
    pool = new_pool(1, is_present=present.__contains__)
    tickets = pool.want("ann", endless("a", "b"))
    first_news(pool, tickets[0])
    present.remove("ann")
    assert answer(pool, job(chores.echo, "next"), "bob") == "next"
    assert [ticket.state for ticket in tickets] == ["dropped", "dropped"]
    assert started == ["a", "next"]


def test_a_failing_roll_call_does_not_end_the_pool(new_pool):
    asked = threading.Event()

    def is_present(owner):
        asked.set()
        raise KeyError(owner)

    pool = new_pool(1, is_present=is_present)
    pool.want("ann", [])
    assert asked.wait(PATIENCE)
    assert answer(pool, job(chores.echo, 1)) == 1


def test_a_failed_job_runs_again_only_on_request(new_pool, started):
    pool, failing = new_pool(1), job(chores.refuse)
    assert answer(pool, failing) is answer(pool, failing)
    assert len(started) == 1
    finish(pool, *pool.want("anyone", [failing], retry=True))
    assert len(started) == 2


@pytest.mark.parametrize("bound", [{"cache_entries": 2}, {"cache_bytes": 2500}])
def test_the_cache_is_bounded_and_forgets_what_was_used_longest_ago(new_pool, started, bound):
    pool = new_pool(1, **bound)
    for letter in "abacab":
        assert answer(pool, job(chores.echo, letter * 1000)) == letter * 1000
    assert [value[0] for value in started] == list("abcb")


def test_one_huge_answer_does_not_empty_the_cache(new_pool, started):
    pool = new_pool(1, cache_bytes=500)
    for value in ("small", "huge" * 1000, "small"):
        answer(pool, job(chores.echo, value))
    assert started.count("small") == 1


def test_ten_restless_visitors_each_get_their_own_answers(new_pool):
    pool = new_pool(2, cache_entries=5)

    def visit(visitor):
        moves = random.Random(visitor)
        for _ in range(30):
            values = moves.sample(range(20), 3)
            tickets = pool.want(str(visitor), echoes(*values) + endless(visitor % 3))
            if moves.random() < 0.3:
                assert finish(pool, *tickets[:1]) == values[:1]
        assert finish(pool, *pool.want(str(visitor), echoes(*values))) == values

    with ThreadPoolExecutor(10) as visitors:
        assert len(list(visitors.map(visit, range(10)))) == 10


def test_jobs_that_are_held_back_start_once_they_are_let_go():
    jobs = [job(chores.echo, number) for number in range(3)]
    with Pool(1) as pool:
        first, *others = pool.want("ann", jobs, startable=1)
        finish(pool, first, *pool.want("bob", [job(chores.echo, "later")]))
        assert [ticket.state for ticket in others] == ["waiting"] * 2
        assert finish(pool, *pool.want("ann", jobs)) == [0, 1, 2]
