"""The targets for a trial under way."""

import time
from collections.abc import Iterator
from statistics import median

import numpy as np

from benchmarks.measure import Baseline, Figure
from lasdesign_core import next_step
from tests.conduct.histories import SIX_DOSES

_RISKS = dict(zip(SIX_DOSES.trial.grid.tolist(), (0.05, 0.08, 0.15, 0.25, 0.35, 0.5), strict=True))


def decisions(_: Baseline) -> Iterator[Figure]:
    """Every decision of ten whole trials under each of two aims, after one to load the modules."""
    random, seconds = np.random.default_rng(0), []
    for aim in [{"kind": "D"}, {"kind": "c", "target": "obd"}] * 10:
        scenario, rows = SIX_DOSES.replace(criterion=aim), []
        while True:
            started = time.perf_counter()
            step = next_step(scenario, rows)
            seconds.append(time.perf_counter() - started)
            if step.decision != "treat":
                break
            for toxic, works in random.random((step.patients, 2)) < (_RISKS[step.dose], 0.5):
                rows.append({"dose": step.dose, "toxicity": toxic, "efficacy": works})
    yield Figure.of_time("a decision on 6 doses, median", median(seconds[1:]), 0.1)
    yield Figure.of_time(
        f"a decision on 6 doses, slowest of {len(seconds) - 1}", max(seconds[1:]), 0.1
    )
