import time
from functools import lru_cache

import pytest

from scenarios.workload import workload

_SECONDS_EACH, _LONG_SECONDS = 1.5, 4


@pytest.fixture(scope="session")
def speeds_of():
    """`workload`, made once for each size."""
    return lru_cache(maxsize=3)(workload)


@pytest.fixture
def race(benchmark):
    """Time ``run(*arguments)`` as one contender for a job, and return its result to be checked."""

    def measure(job, contender, run, *arguments, **options):
        benchmark.group, benchmark.extra_info["contender"] = job, contender
        start = time.perf_counter()
        run(*arguments, **options)
        seconds = time.perf_counter() - start
        rounds = 1 if seconds > _LONG_SECONDS else min(max(round(_SECONDS_EACH / seconds), 3), 100)
        return benchmark.pedantic(run, arguments, options, rounds=rounds)

    return measure
