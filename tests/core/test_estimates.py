from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar

import nexica
from reference import paper

pytestmark = pytest.mark.usefixtures("tier")
count = st.integers(0, 5) | st.integers(0, 60_000) | st.integers(2**31 - 9, 2**31 - 1)


def assert_equals_the_reference(counts):
    expected = np.array([paper.estimate(*row) for row in counts]).T
    actual = nexica.estimate(*np.array(counts, np.int32).T)
    assert_allclose(actual, expected, rtol=1e-12, atol=1e-15)


@given(st.lists(st.tuples(count, count, count, count), min_size=1, max_size=20))
def test_equals_the_papers_algorithm(counts):
    assert_equals_the_reference(counts)


def test_every_small_table():
    assert_equals_the_reference(list(product(range(5), repeat=4)))


def maximise(function):
    best = minimize_scalar(
        lambda p: -function(p), bounds=(0, 1), method="bounded", options={"xatol": 1e-10}
    )
    return best.x, -best.fun


@pytest.mark.parametrize(
    "counts",
    [
        (5000, 60, 40, 25),  # inside the square
        (50, 30, 5, 40),
        (5000, 60, 40, 0),  # on the edge p_c = 0
        (100, 300, 80, 20),
        (0, 0, 7, 3),
        (5000, 60, 0, 25),  # on the edge p_c = 1
    ],
)
def test_equals_a_numerical_maximisation(counts):
    def best_p_s(p_c):
        return maximise(lambda p_s: paper.log_likelihood(p_s, p_c, *counts))

    p_c, _ = maximise(lambda p_c: best_p_s(p_c)[1])
    assert_allclose(nexica.estimate(*counts), (best_p_s(p_c)[0], p_c), atol=1e-5)


@pytest.mark.parametrize("planted", [0.0, 0.3, 0.8, 1.0])
def test_recovers_a_planted_cause(planted):
    flags = np.random.default_rng(1).random((200_000, 3)) < [0.02, 0.02, planted]
    flags[3:, 1] |= (flags[:, 0] & flags[:, 2])[:-3]
    p_s, p_c = nexica.count_pairs(nexica.Events.from_dense(flags[:, :2])).estimate()
    assert_allclose(p_c[0, 1], np.where(np.arange(1, 9) == 3, planted, 0), atol=0.025)
    assert p_s[0, 1, 2] == pytest.approx(0.02, abs=0.001)


def test_counts_that_say_nothing_of_p_c():
    p_s, p_c = nexica.estimate([9, 0, 0], [1, 0, 0], 0, [0, 4, 0])
    assert_array_equal(p_s, [0.05, 1, np.nan])
    assert np.isnan(p_c).all()


@pytest.mark.parametrize("n_stations", [1, 2, 19])
def test_fused_gives_the_same_bits(n_stations):
    flags = np.random.default_rng(2).random((40, n_stations)) < np.linspace(1, 0, n_stations)
    counts = nexica.count_pairs(nexica.Events.from_dense(flags), max_lag=45, tau=1)
    separate = nexica.estimate(counts.a00, counts.a01, counts.a10, counts.a11)
    assert_array_equal(counts.estimate(), separate)


def test_broadcasts_any_layout_and_type():
    a00, a11 = np.arange(100, 160, dtype=">u8")[::-2, None], np.arange(7, dtype=np.float32)
    _, p_c = nexica.estimate(a00, 3, [[2]], a11)
    assert_allclose(p_c, [[paper.estimate(a, 3, 2, d)[1] for d in a11] for a in a00[:, 0]])
