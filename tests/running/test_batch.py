import os

import pytest

from lasdesign_core import InputError
from lasdesign_core.running.keyed_jobs import job
from lasdesign_core.running.workers.batch import run_all
from tests.running import chores


def test_one_worker_is_this_process():
    assert run_all([job(chores.process_id, 0)]) == [os.getpid()]


def test_answers_keep_their_order_and_an_overrun_gives_its_last_report():
    late = job(chores.until_stopped, 0, seconds=1.5)
    report, *rest = run_all([late, *(job(chores.echo, value) for value in "aba")], workers=2)
    assert rest == list("aba")
    assert chores.is_gone(report)


def test_an_error_does_not_wait_for_the_other_jobs():
    with pytest.raises(InputError, match="is no good"):
        run_all([job(chores.until_stopped, 0), job(chores.refuse)], workers=2)


@pytest.mark.parametrize("workers", [0, 257, 1.5, "2", None])
def test_the_number_of_workers_is_checked(workers):
    with pytest.raises(InputError, match="workers: must be a whole number from 1 to 256"):
        run_all([], workers)
