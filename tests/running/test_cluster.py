"""The same jobs on a Dask cluster that lives in this process and listens on the loopback."""

import site
import subprocess
import sys
import sysconfig
import venv
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest

from lasdesign_core import InputError, solve
from lasdesign_core.basics.settings import Settings
from lasdesign_core.planning.solve import Options
from lasdesign_core.running.keyed_jobs import design_job, job, simulation_jobs
from lasdesign_core.running.workers.batch import run_all
from lasdesign_core.running.workers.contract import WorkerLostError
from lasdesign_core.running.workers.pool import Pool
from tests.driving import free_port
from tests.running import chores
from tests.running.chores import answer, eventually, finish, first_news
from tests.scenarios import ROOT, reference

dask, distributed = map(pytest.importorskip, ("dask", "distributed"))


@contextmanager
def cluster_and_pool():
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        Pool.from_settings(Settings(1, 60, 2000, "", cluster.scheduler_address)) as pool,
    ):
        yield cluster, pool


@pytest.fixture(scope="module")
def shared():
    with cluster_and_pool() as pair:
        yield pair


@pytest.fixture
def pool(shared):
    return shared[1]


def test_designs_and_simulations_equal_those_made_here(pool):
    here = solve(reference())
    jobs = simulation_jobs(reference(), here.allocation, 50, seed=3)
    design, runs = finish(pool, *pool.want("ann", [design_job(reference(), Options()), *jobs]))
    assert (design.status, design.allocation) == ("optimal", here.allocation)
    np.testing.assert_array_equal(runs.totals, run_all(jobs)[0].totals)


def test_bad_input_comes_back_as_it_was_raised(pool):
    error = answer(pool, job(chores.refuse))
    assert (type(error), str(error)) == (InputError, "dose: is no good")


def test_a_newer_wish_frees_the_clusters_only_thread(pool):
    first_news(pool, *pool.want("ann", [job(chores.until_stopped, "old")]))
    assert answer(pool, job(chores.echo, "new"), "ann") == "new"


def test_a_killed_worker_is_replaced_and_its_owner_told(pool):
    (ticket,) = pool.want("ann", [job(chores.until_stopped, "victim")])
    psutil.Process(first_news(pool, ticket)).kill()
    assert isinstance(finish(pool, ticket)[0], WorkerLostError)
    assert answer(pool, job(chores.echo, "after"), "ann") == "after"


SERVER = """
import sys
from lasdesign_core.running.keyed_jobs import job
from lasdesign_core.basics.settings import Settings
from lasdesign_core.running.workers.pool import Pool
from tests.running import chores
pool = Pool.from_settings(Settings(1, 60, 2000, "", sys.argv[1]))
print(chores.first_news(pool, *pool.want("ann", [job(chores.until_stopped, 0)])), flush=True)
sys.stdin.read()
"""


def test_the_cluster_drops_the_job_of_a_killed_server(shared):
    cluster, pool = shared
    command = [sys.executable, "-c", SERVER, cluster.scheduler_address]
    with subprocess.Popen(
        command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as server:
        assert server.stdout.readline().strip().isdigit()
        server.kill()
    assert answer(pool, job(chores.echo, "free again")) == "free again"


def test_the_owner_is_told_and_the_work_ends_when_the_cluster_goes_away(monkeypatch):
    monkeypatch.setattr("lasdesign_core.running.workers.cluster._REPLY_SECONDS", 3)
    give_up_soon = dask.config.set({"distributed.comm.timeouts.connect": "3s"})
    with give_up_soon, cluster_and_pool() as (cluster, pool):
        (ticket,) = pool.want("ann", [job(chores.until_stopped, "orphan")])
        pid = first_news(pool, ticket)
        cluster.sync(cluster.scheduler.close)
        assert "could not be reached, or lost the job" in str(finish(pool, ticket)[0])
    assert eventually(lambda: chores.is_gone(pid))


def test_the_scheduler_needs_no_lasdesign(tmp_path):
    home, address = tmp_path / "venv", f"tcp://127.0.0.1:{(port := free_port())}"
    venv.create(home)
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    # The libraries without their folder's .pth files, which lead to the source.
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    bare = [Path(paths["scripts"], "python"), "-I"]
    assert subprocess.run(
        [*bare, "-c", "import lasdesign_core.running"], capture_output=True
    ).returncode
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        for command in (
            [*bare, "-m", "dask", "scheduler", "--port", str(port), *local],
            [
                sys.executable,
                "-m",
                "dask",
                "worker",
                address,
                "--nthreads",
                "1",
                "--no-nanny",
                *local,
            ],
        ):
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.terminate)
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
        with Pool.from_settings(Settings(1, 60, 2000, "", address)) as pool:
            assert answer(pool, design_job(reference(), Options())).status == "optimal"
