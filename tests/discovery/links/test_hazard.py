import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nexica
from nexica.discovery.scan import fit_onset_model
from reference import calibrated as reference
from reference import paper
from scenarios.real_roads import pose
from scenarios.unlinked import WEEK, unlinked


def with_gaps(kind):
    speeds = unlinked(kind, 0, n_stations=12, n_weeks=9).iloc[:-500]
    speeds.iloc[0, 1] = 5
    speeds.iloc[3000:3400] = np.nan
    return speeds.mask(np.random.default_rng(0).random(speeds.shape) < 0.05)


@pytest.mark.parametrize("kind", ["sharp", "storms", "clockwork"])
def test_rates_match_the_reference(kind):
    speeds = with_gaps(kind)
    observed = speeds.notna().to_numpy()
    slow = paper.slowdowns(speeds, paper.median_week(speeds, WEEK), 0.25)
    at_risk = observed.copy()
    at_risk[1:] &= observed[:-1] & ~slow[:-1]
    expected = reference.hazard((slow & at_risk).T, at_risk.T)
    model = fit_onset_model(pose(speeds))
    assert_allclose(model.rates(0, 12), expected, rtol=1e-3)
    assert_array_equal(model.rates(10, 99), model.rates(0, 12)[10:])


@pytest.mark.parametrize("alpha", [0.05, 0.25])
@pytest.mark.parametrize("baseline_rows", [None, WEEK, 9 * WEEK - 500])
def test_onsets_are_the_papers(alpha, baseline_rows):
    speeds, baseline = with_gaps("flicker"), None
    if baseline_rows:
        baseline = np.random.default_rng(0).uniform(50, 70, (baseline_rows, 12)).astype(np.float32)
    model = fit_onset_model(pose(speeds, alpha=alpha, baseline=baseline))
    expected = nexica.detect_events(speeds.to_numpy(), alpha=alpha, baseline=baseline)
    assert_array_equal(model.onsets.to_dense(), expected.to_dense())


def test_weekends_follow_the_calendar_and_not_the_first_row():
    speeds = unlinked("sharp", 0).loc["2024-01-04 13:05":]
    rates = pd.Series(fit_onset_model(pose(speeds)).rates(0, 20).mean(axis=0), speeds.index)
    at_eight = rates.at_time("08:00")
    by_day = at_eight.groupby(at_eight.index.day_of_week).median()
    assert by_day[:5].min() > 2 * by_day[5:].max()
