import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nexica.core import bits
from nexica.core.events import Events
from nexica.core.links.windows import lag_windows
from nexica.discovery.links import ripples, screening, sign_bits
from nexica.discovery.links.at_risk import count_chances, expand_rates, total_rates
from nexica.discovery.links.pair_tests import sum_for_pairs
from reference import calibrated as reference

pytestmark = pytest.mark.kernel

LENGTHS = [1, 63, 64, 65, 300]
SEEDS = range(12)


def draw(seed, most_stations=20):
    """Return onsets, (n_stations, n_times), from none to all, and rates to go with them."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, most_stations), LENGTHS[seed % len(LENGTHS)]
    flags = rng.random(shape) < rng.choice([0, 0.02, 0.2, 1], (shape[0], 1))
    return rng, flags, rng.random(shape, np.float32) / 8


@pytest.mark.parametrize("seed", SEEDS)
def test_sums_for_pairs(seed):
    rng, flags, rates = draw(seed)
    events, (causes, rows) = Events.from_dense(flags.T), rng.integers(len(flags), size=(2, 9))
    lags = range(rng.integers(-70, 2), rng.integers(2, 70))
    pairs = zip(causes, rows, strict=True)
    expected = [reference.sum_after(events[i], rates[j], lags) for i, j in pairs]
    assert_allclose(sum_for_pairs(events, causes, rates, rows, lags), expected, 1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_largest_excess(tier, seed, monkeypatch):
    monkeypatch.setattr(screening, "PANEL_SPAN", 50)
    rng, flags, rates = draw(seed, most_stations=40)
    causes, effects = Events.from_dense(flags[:3].T), Events.from_dense(flags.T)
    windows = lag_windows([1, 2, 3, 8, 10, 11][seed % 6])
    expected = [
        [reference.largest_excess(i, *j, windows, 0.05) for j in zip(flags, rates, strict=True)]
        for i in causes
    ]
    max_lag, is_tested = int(windows.max()), rng.random(np.shape(expected)) < 0.8
    actual, sums = screening.excess_over_rates(causes, effects, rates, is_tested, max_lag)
    assert_allclose(actual, np.where(is_tested, expected, np.nan), rtol=1e-4, atol=1e-4)
    for total, series in zip(sums, (flags, rates), strict=True):
        pooled = (
            reference.sum_after(causes[i], series[j], range(1, max_lag + 1))
            for i, j in zip(*np.nonzero(actual < 3), strict=True)
        )
        by_bin = sum(pooled, np.zeros(max_lag)).reshape(-1, 2 - max_lag % 2)
        assert_allclose(total, by_bin.mean(axis=1).repeat(by_bin.shape[1]), rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("span", [7, 64, 2**13])
@pytest.mark.parametrize("width", [1, 2])
def test_panels_give_the_bits_of_pairs_on_any_tier_and_span(tier, span, width, monkeypatch):
    monkeypatch.setattr(screening, "PANEL_SPAN", span)
    rng = np.random.default_rng(0)
    events, rates = Events.from_dense(rng.random((500, 5)) < 0.3), rng.random((16, 500), np.float32)
    causes, rows = np.divmod(np.arange(5 * 16), 16)
    binned = rates + (width - 1) * np.pad(rates[:, 1:], ((0, 0), (0, 1)))
    by_pair = sum_for_pairs(events, causes, binned, rows, range(1, 19 * width + 1))[:, ::width]
    by_panel = screening.sum_for_panel(events, rates, 19, width).swapaxes(1, 2)
    assert_array_equal(by_panel.reshape(by_pair.shape), by_pair)


@pytest.mark.parametrize("n_slots", [1, 64, 4095, 4096, 9000])
def test_signs(tier, n_slots):
    rng = np.random.default_rng(n_slots)
    series = rng.integers(-1, 2, (6, n_slots))
    series[0], series[1], series[2], series[3] = 0, 1, -1, np.roll(series[4], 1)
    signs = sign_bits.empty_signs(*series.shape)
    # Where there is no sign, the other plane may hold anything.
    sign_bits.pack_signs(series != 0, series + rng.integers(2, size=series.shape) > 0, signs)
    first, second = np.divmod(np.arange(36), 6)
    pairs = list(zip(series[first], series[second], strict=True))
    actual = sign_bits.compare(signs, first, signs, second)
    assert_allclose(actual, [reference.agreement(*pair) for pair in pairs], 1e-6)
    for rows, columns in (([0, 1, 2, 3], [4, 5]), ([5, 4, 3, 2, 1], [4, 0, 3]), ([4], [])):
        tile = sign_bits.compare_all(signs, np.array(rows), np.array(columns))
        assert_array_equal(tile, actual.reshape(6, 6)[rows][:, columns])
    actual = sign_bits.lead(signs, first, second)
    assert_allclose(actual, [reference.lead(*pair) for pair in pairs], atol=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_ripples(tier, seed):
    rng, n_slots = np.random.default_rng(seed), [*LENGTHS, 4095][seed % 6]
    levels = rng.choice([20, 60, 60, 60, np.nan], (5, n_slots // 9 + 1)).repeat(9, axis=1)
    # Quarters add up exactly, so no rounding can decide a sign.
    speeds = np.float32(levels[:, :n_slots] + rng.integers(-12, 13, (5, n_slots)) / 4)
    speeds[1] = 60 + (speeds[1] > 60) / 4
    free_flow, width = np.float32([np.nan, 60, 60, 80, 20]), rng.integers(1, 5)
    found = ripples.Ripples(*(sign_bits.empty_signs(*speeds.shape) for _ in range(2)))
    ripples.read_signs(speeds, free_flow, width, found)
    for station, row in enumerate(speeds):
        expected = reference.ripples(row, free_flow[station], width)
        for signs, wanted in zip((found.free, found.queued), expected, strict=True):
            has_sign, is_plus = np.unpackbits(signs[station].view("u1"), 1, bitorder="little")
            actual = has_sign * (2.0 * is_plus - 1)
            assert_array_equal(actual, np.pad(wanted, (0, len(actual) - len(wanted))))


@pytest.mark.parametrize("seed", SEEDS)
def test_rates_at_risk(seed):
    rng, flags, rates = draw(seed)
    at_risk, period = bits.pack(~flags.T, 1), rng.integers(1, 400)
    phases = rng.integers(period, size=flags.shape[1], dtype=np.int32)
    weeks = rng.random((len(flags), period), np.float32)
    assert_array_equal(
        count_chances(at_risk, phases, period),
        reference.count_chances(~flags, phases, period),
    )
    assert_array_equal(
        total_rates(at_risk, phases, weeks), reference.total_rates(~flags, phases, weeks)
    )
    assert_array_equal(
        expand_rates(at_risk, weeks, rates[0], 0.0625),
        reference.expand_rates(~flags, weeks, rates[0], 0.0625),
    )
