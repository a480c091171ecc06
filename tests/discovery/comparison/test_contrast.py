from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from nexica.discovery.comparison.contrast import Contrast


def calendar(n_before, n_after, freq="B", kinds=lambda dates: "weekday"):
    dates = pd.date_range("2024-01-01", periods=n_before + n_after, freq=freq)
    periods = ["before"] * n_before + ["after"] * n_after
    return pd.DataFrame({"date": dates, "period": periods, "kind": kinds(dates)})


def by_weekend(dates):
    return np.where(dates.day_of_week < 5, "weekday", "weekend")


@pytest.mark.parametrize("seed", range(3))
def test_one_kind_of_unrelated_days_gives_welchs_interval(seed):
    values = np.random.default_rng(seed).gamma(2, 9, (16, 4))
    values[[1, 12], 0] = np.nan
    table = Contrast(values, calendar(9, 7, "7D")).table()
    for row, column in zip(table.itertuples(), values.T, strict=True):
        after, before = (part[~np.isnan(part)] for part in (column[9:], column[:9]))
        expected = stats.ttest_ind(after, before, equal_var=False).confidence_interval()
        assert (row.low, row.high) == pytest.approx(expected)


def test_the_p_value_is_that_of_every_deal():
    values = np.array([9, 14, 11, 30, 12, 10, 1, 8, 3, 2, 9.5, 0.0])

    def size(after):
        sides = values[list(after)], np.delete(values, after)
        return abs(stats.ttest_ind(*sides, equal_var=False).statistic)

    exact = np.mean(
        [size(deal) >= size(range(6, 12)) - 1e-9 for deal in combinations(range(12), 6)]
    )
    contrast = Contrast(values[:, None], calendar(6, 6, "7D"))
    found = [contrast.p_values(0.05, np.random.default_rng(seed)) for seed in range(10)]
    assert np.mean(found) == pytest.approx(exact, rel=0.3)


def test_another_mix_of_days_is_no_change():
    days = calendar(12, 16, "D", by_weekend)
    values = np.where(days["kind"] == "weekday", 100.0, 2)[:, None]
    contrast = Contrast(values, days)
    assert contrast.table()["change"][0] == 0
    assert contrast.p_values(0.05, np.random.default_rng(0))[0] == 1


@pytest.mark.parametrize(("likeness", "most"), [(0, 0.07), (0.4, 0.12)])
def test_chance_is_seldom_reported_with_heavy_tails_and_like_neighbours(likeness, most):
    # With a likeness of 0.4, a test that takes the days as independent errs in about 15% of series.
    rng, days = np.random.default_rng(0), calendar(28, 28, "D", by_weekend)
    values = np.exp(signal.lfilter([0.7], [1, -likeness], rng.normal(size=(56, 1000)), axis=0))
    contrast = Contrast(values, days)
    table = contrast.table()
    assert np.mean(contrast.p_values(1, rng) <= 0.05) < most
    assert np.mean((table["low"] > 0) | (table["high"] < 0)) < most


def test_one_change_among_many_series_gets_a_fine_enough_p_value():
    rng = np.random.default_rng(0)
    values = rng.normal(50, 5, (40, 300))
    values[20:, 0] = 0
    assert Contrast(values, calendar(20, 20)).p_values(0.05, rng)[0] < 0.05 / 300
