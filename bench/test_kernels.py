"""Each of the paper's kernels beside its rivals, on one thread at the paper's size."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import nexica
from bench import rivals

MEDIANS = {
    "nexica": partial(nexica.median_week, n_threads=1),
    "NumPy, by sorting": rivals.median_by_sorting,
    "bottleneck": rivals.median_by_bottleneck,
}
COUNTERS = {
    "nexica": lambda events, _: nexica.count_pairs(events, n_threads=1).a11,
    "SciPy, sparse products": lambda _, flags: np.moveaxis(
        rivals.a11_by_scipy(flags, tau=0)[0], 0, -1
    ),
    "phylib, correlograms": lambda events, _: rivals.a11_by_phylib(events),
    "Python sets, as in the paper": lambda events, _: rivals.a11_by_sets(events),
}


@pytest.fixture(scope="module")
def speeds(speeds_of):
    return speeds_of(195)


@pytest.fixture(scope="module")
def onsets(speeds):
    return rivals.onsets_by_numpy(speeds)


@pytest.mark.parametrize("contender", MEDIANS)
def test_median_week(race, speeds, contender):
    medians = race("Median week, 195 stations", contender, MEDIANS[contender], speeds)
    weeks = speeds[:, :5].reshape(26, -1, 5)
    assert_allclose(medians[:, :5], np.nanmedian(weeks, axis=0), rtol=1e-6)


@pytest.mark.parametrize("contender", ["nexica", "NumPy"])
def test_onsets(race, speeds, onsets, contender):
    job, detect = "Speeds to onsets, 195 stations", partial(nexica.detect_events, n_threads=1)
    if contender == "nexica":
        assert_array_equal(race(job, contender, detect, speeds).to_dense(), onsets)
    else:
        found = race(job, contender, rivals.onsets_by_numpy, speeds)
        assert_array_equal(found, detect(speeds).to_dense())


@pytest.mark.parametrize("contender", COUNTERS)
def test_counts(race, onsets, contender):
    events = nexica.Events.from_dense(onsets)
    a11 = race("Counts at 8 lags, 195 stations", contender, COUNTERS[contender], events, onsets)
    assert_array_equal(a11, rivals.a11_by_matrix_product(onsets.astype(np.float32)))


@pytest.mark.parametrize("contender", ["nexica", "float32 matrix product"])
def test_dense_counts(race, speeds, contender):
    flags = np.random.default_rng(0).random(speeds.shape) < 0.2
    routes = {
        "nexica": partial(COUNTERS["nexica"], nexica.Events.from_dense(flags), None),
        "float32 matrix product": partial(rivals.a11_by_matrix_product, flags.astype(np.float32)),
    }
    with threadpool_limits(1):
        a11 = race("Counts at 20% density, 195 stations", contender, routes.pop(contender))
    assert_array_equal(a11, routes.popitem()[1]())


@pytest.mark.parametrize("contender", ["nexica", "NumPy"])
def test_estimates(race, onsets, contender):
    counts = nexica.count_pairs(nexica.Events.from_dense(onsets), tau=1)
    routes = {
        "nexica": partial(counts.estimate, n_threads=1),
        "NumPy": partial(rivals.estimate_by_numpy, *rivals.a11_by_scipy(onsets), len(onsets)),
    }
    estimates = race("Estimates, 195 stations", contender, routes.pop(contender))
    assert_allclose(estimates, routes.popitem()[1](), rtol=1e-9, atol=1e-12)
