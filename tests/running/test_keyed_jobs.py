"""A job's key decides which cached answer a visitor gets."""

import numpy as np
import pytest

from lasdesign_core.analysis.observations import Observations
from lasdesign_core.planning.result import Arm
from lasdesign_core.planning.sequence import stages
from lasdesign_core.planning.solve import Options
from lasdesign_core.running.keyed_jobs import design_job, job
from tests.running.chores import echo
from tests.scenarios import REFERENCE, reference


def test_the_last_slider_changes_one_job_of_six():
    moved = [*REFERENCE["constraints"][:-1], {"kind": "patients-per-dose", "min": 9, "max": 25}]
    before, after = (
        [design_job(stage, Options()).key for stage in stages(scenario)]
        for scenario in (reference(), reference(constraints=moved, name="Another name"))
    )
    assert [old == new for old, new in zip(before, after, strict=True)] == [True] * 5 + [False]


@pytest.mark.parametrize(
    "change",
    [{"engine": "misocp"}, {"time_limit": 5}, {"enough": 1}, {"gap": 0.1}, {"explain": False}],
)
def test_every_option_that_changes_the_answer_changes_the_key(change):
    assert design_job(reference(), Options(**change)).key != design_job(reference(), Options()).key


def test_hints_do_not_change_the_key():
    hinted = Options(hints=[(Arm(20, 100),)])
    assert design_job(reference(), hinted).key == design_job(reference(), Options()).key


def test_arrays_that_print_alike_have_different_keys():
    counts = np.ones((1, 2000, 3), dtype=int)
    other = counts.copy()
    other[0, 1000, 1] = 2
    one, two = (Observations(np.arange(2000.0), table, counts) for table in (counts, other))
    assert repr(one) == repr(two)
    assert job(echo, one).key != job(echo, two).key


def test_an_argument_without_known_content_is_refused():
    with pytest.raises(TypeError, match="cannot be keyed"):
        job(echo, object())
