"""The kernels behind calibrated links beside NumPy and SciPy, and the whole stage."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from nexica.core import bits
from nexica.discovery.links import pair_tests, ripples, screening, sign_bits
from nexica.discovery.links.at_risk import expand_rates
from nexica.discovery.links.calibrated import find_links
from nexica.discovery.scan import fit_onset_model, scan_speeds
from reference import calibrated as reference
from scenarios.real_roads import pose
from scenarios.workload import as_table

N_STATIONS, MAX_LAG = 195, 8


@pytest.fixture(scope="module")
def problem(speeds_of):
    return pose(as_table(speeds_of(N_STATIONS)))


@pytest.fixture(scope="module")
def model(problem):
    return fit_onset_model(problem)


@pytest.fixture(params=[True, False], ids=["nexica", "rival"])
def duel(request, race):
    """Time one of two routes to the same array, and check it against the other."""

    def run(job, ours, rival, theirs):
        timed = ("nexica", ours) if request.param else (rival, theirs)
        assert_allclose(race(job, *timed), (theirs if request.param else ours)(), 1e-4, 1e-6)

    return run


def test_expected_counts_of_all_pairs(duel, model):
    rates = model.rates(0, N_STATIONS)
    by_time = np.pad(rates.T.copy(), ((0, MAX_LAG), (0, 0)))
    by_time = by_time[:-1] + by_time[1:]  # lags are summed in twos
    onsets = sparse.csr_array(model.onsets.to_dense().T, dtype=np.float32)

    def ours():
        panels = np.split(rates, range(screening.PANEL, N_STATIONS, screening.PANEL))
        sums = (screening.sum_for_panel(model.onsets, rows, MAX_LAG // 2, 2) for rows in panels)
        return np.dstack(list(sums))

    def theirs():
        lags = range(1, MAX_LAG, 2)
        return np.stack([onsets @ by_time[lag : lag + rates.shape[1]] for lag in lags], axis=1)

    duel(f"Expected counts of all pairs, {N_STATIONS} stations", ours, "SciPy sparse", theirs)


def test_expected_counts_of_some_pairs(duel, model):
    rates, lags = model.rates(0, N_STATIONS), range(-16, 17)
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(rates, ((0, 0), (16, 16))), 33, axis=1
    )
    effects = np.arange(N_STATIONS).repeat(10)
    causes = np.random.default_rng(0).permutation(effects)
    duel(
        f"Expected counts of {len(causes):,} pairs at 33 lags",
        lambda: pair_tests.sum_for_pairs(model.onsets, causes, rates, effects, lags),
        "NumPy",
        lambda: [windows[j, model.onsets[i]].sum(0) for i, j in zip(causes, effects, strict=True)],
    )


def test_agreement_of_ripples(duel):
    series = np.random.default_rng(0).integers(-1, 2, (N_STATIONS, 32_000)).astype(np.float32)
    signs, sizes = sign_bits.empty_signs(*series.shape), np.abs(series)
    sign_bits.pack_signs(series != 0, series > 0, signs)
    second, first = np.divmod(np.arange(N_STATIONS**2), N_STATIONS)
    duel(
        f"Agreement of ripples, {N_STATIONS} stations",
        lambda: sign_bits.compare(signs, first, signs, second),
        "NumPy (BLAS)",
        lambda: (series @ series.T / np.sqrt(sizes @ sizes.T)).ravel(),
    )


def test_signs_of_ripples(duel, problem):
    speeds, free_flow = problem.speeds[:, :32_000].copy(), np.full(N_STATIONS, 65, np.float32)
    found = ripples.Ripples(*(sign_bits.empty_signs(*speeds.shape) for _ in range(2)))

    def ours():
        ripples.read_signs(speeds, free_flow, 2, found)
        return [bits.count_slots(signs[:, 0].copy(), 1) for signs in (found.free, found.queued)]

    def theirs():
        signs = (reference.ripples(row, 65, 2) for row in speeds)
        return np.transpose([list(map(np.count_nonzero, kinds)) for kinds in signs])

    duel(f"Signs of ripples, {N_STATIONS} stations", ours, "NumPy", theirs)


def test_rates(duel, model):
    weeks, at_risk = (
        model.profiles.take(model.phases, 1),
        bits.unpack(model.at_risk, model.onsets.n_times).T,
    )
    duel(
        f"Background hazard of every slot, {N_STATIONS} stations",
        lambda: expand_rates(model.at_risk, weeks, model.common, 0.9),
        "NumPy",
        lambda: reference.expand_rates(at_risk, weeks, model.common, 0.9),
    )


def test_speeds_to_links(race, problem):
    job = f"Speeds to calibrated links, {N_STATIONS} stations"
    links = race(job, "nexica", lambda: find_links(problem, scan_speeds(problem)).links)
    assert (links["effect"] - links["cause"] == 1).sum() == N_STATIONS - 1
