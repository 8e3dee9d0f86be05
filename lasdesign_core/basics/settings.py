"""The server's settings, from the environment. docs/deployment.md lists them."""

import math
import os
from dataclasses import dataclass
from importlib.util import find_spec

from lasdesign_core.basics.errors import InputError, quoted

MOST_WORKERS = 256
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Settings:
    workers: int
    time_limit: float
    worker_megabytes: float
    base_path: str
    scheduler: str

    @classmethod
    def from_environment(cls) -> "Settings":
        scheduler = os.environ.get("LASDESIGN_SCHEDULER", "").strip()
        if scheduler and not find_spec("distributed"):
            raise InputError(
                "needs the dask extra; install lasdesign with [dask]", "LASDESIGN_SCHEDULER"
            )
        # At least two, so that one visitor's long job leaves a worker for the others.
        workers = _number("LASDESIGN_WORKERS", min(4, max(2, os.cpu_count() or 2)), 1, MOST_WORKERS)
        if not workers.is_integer():
            raise InputError(f"must be a whole number, not {workers}", "LASDESIGN_WORKERS")
        return cls(
            workers=int(workers),
            time_limit=_number("LASDESIGN_TIME_LIMIT", 60, 0.1, 86_400),
            worker_megabytes=_number("LASDESIGN_WORKER_MEMORY_MB", 2000, 200, 1_000_000),
            base_path=os.environ.get("LASDESIGN_BASE_PATH", "").strip("/ "),
            scheduler=scheduler,
        )


def _number(name: str, default: float, least: float, most: float) -> float:
    text = os.environ.get(name, "").strip()
    try:
        value = float(text or default)
    except ValueError:
        value = math.nan
    if not least <= value <= most:
        raise InputError(f"must be a number from {least:,} to {most:,}, not {quoted(text)}", name)
    return value
