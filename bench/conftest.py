import time
from functools import lru_cache

import pytest

from tests.workload import workload

_SECONDS_EACH = 1.5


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
        rounds = min(max(round(_SECONDS_EACH / (time.perf_counter() - start)), 3), 100)
        return benchmark.pedantic(run, arguments, options, rounds=rounds)

    return measure
