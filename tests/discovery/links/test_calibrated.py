from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nexica
from nexica._utils.cluster import Workers
from nexica.discovery.links import adjacency, pair_tests, ripples, scoring, screening
from nexica.discovery.links.calibrated import find_links
from nexica.discovery.scan import fit_onset_model, scan_speeds
from reference import calibrated as reference
from scenarios import planted
from scenarios.real_roads import pose, solve
from scenarios.rippled import rippled_road
from scenarios.unlinked import KINDS, follower, unlinked
from scenarios.workload import as_table, stations_of, workload

CHAIN = {(station, station + 1) for station in range(9)}


@pytest.fixture(scope="module")
def road():
    return rippled_road()


@pytest.fixture(scope="module")
def evidence(road):
    return solve(road)


def pairs_of(links):
    return set(zip(links["cause"], links["effect"], strict=True))


def test_unlinked_stations_seldom_get_a_link():
    runs = [solve(unlinked("plain", seed, 10 + seed % 3 * 5, 4)) for seed in range(100)]
    assert sum(len(run.links) > 0 for run in runs) <= 5


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"plain"}))
def test_what_stations_share_is_no_link(kind):
    sizes = [(10, 4)] * 5 + [(10, 26)] * 2 + [(30, 8)]
    runs = [solve(unlinked(kind, seed, *size)) for seed, size in enumerate(sizes)]
    assert sum(len(run.links) > 0 for run in runs) <= 1


def test_what_all_pairs_share_in_storms_raises_the_hazard():
    def pooled(kind, seed):
        problem = pose(unlinked(kind, seed, 20, 26))
        return screening.screen_pairs(problem, fit_onset_model(problem)).pooled[:2].mean()

    assert all(pooled("storms", seed) > pooled("plain", seed) for seed in range(3))


@pytest.mark.parametrize("fdr", [0.05, 0.6])
@pytest.mark.parametrize("has_ripples", [True, False])
def test_q_values_are_those_of_testing_every_pair(road, fdr, has_ripples):
    speeds = road if has_ripples else planted.plant(planted.CHAIN, strength=0.3, n_weeks=3)
    problem = pose(speeds, fdr=fdr)
    models = [fit_onset_model(problem, alpha) for alpha in (0.25, 0.125)]
    adjacent = adjacency.infer_adjacency(problem, ripples.find_ripples(problem)).adjacent
    assert bool(len(adjacent[0])) == has_ripples
    expected = reference.q_values(
        *((model.onsets.to_dense().T, model.rates(0, 10)) for model in models),
        set(zip(*adjacent, strict=True)),
    )
    found = find_links(problem, scan_speeds(problem))
    links, is_link = found.links, (expected <= fdr) & (found.scores > found.scores.T)
    assert len(links) >= 3
    assert pairs_of(links) == set(zip(*np.nonzero(is_link), strict=True))
    assert_allclose(links["q_value"], expected[links["cause"], links["effect"]], rtol=1e-3)


def test_a_chain_of_ten_is_found_with_its_direction():
    links = solve(as_table(workload(10, 8))).links
    assert pairs_of(links[links["direction_known"]]) >= CHAIN
    assert (links["cause"] < links["effect"]).all()


@pytest.mark.parametrize(("lag", "max_lag"), [(1, 1), (1, 8), (5, 8), (8, 8), (13, 13)])
def test_the_lag_is_found(lag, max_lag):
    found = solve(follower(0, 0.5, lag), max_lag=max_lag)
    assert found.links[["cause", "effect", "lag"]].to_numpy().tolist() == [[0, 1, lag]]
    assert found.observed_by_lag.shape == found.expected_by_lag.shape == (1, max_lag)


def test_a_lag_past_max_lag_is_not_found():
    assert solve(follower(0, 0.5, 5), max_lag=4).links.empty


def test_the_interval_covers_the_planted_probability():
    links = pd.concat([solve(follower(seed, 0.4, 2)).links[:1] for seed in range(20)])
    assert pairs_of(links) == {(0, 1)}
    assert links["probability"].mean() == pytest.approx(0.4, abs=0.04)
    assert ((links["probability_low"] <= 0.4) & (links["probability_high"] >= 0.4)).sum() >= 17


def test_gaps_at_the_effect_do_not_lower_the_probability():
    speeds = follower(0, 0.6, 2, n_weeks=26)
    speeds.iloc[len(speeds) // 2 :, 1] = np.nan
    assert solve(speeds).links["probability"][0] == pytest.approx(0.6, abs=0.15)


@pytest.mark.parametrize("tau", [0, 2])
def test_p_c_is_the_papers(road, tau):
    links = solve(road, tau=tau).links
    _, p_c = nexica.count_pairs(nexica.detect_events(road.to_numpy()), tau=tau).estimate()
    assert_array_equal(links["p_c"], p_c[links["cause"], links["effect"], links["lag"] - 1])


def test_a_links_counts_can_be_checked_by_hand(road, evidence):
    links = evidence.links
    assert links["score"].is_monotonic_decreasing
    assert (links["probability_low"] <= links["probability"]).all()
    assert (links["probability"] <= links["probability_high"]).all()
    for link in links.itertuples():
        onsets = nexica.detect_events(road.to_numpy(), alpha=link.depth)
        lags = onsets[link.effect] - onsets[link.cause][:, None]
        assert link.observed == np.sum((link.first_lag <= lags) & (lags <= link.last_lag))
        window = link.Index, slice(max(link.first_lag - 1, 0), link.last_lag)
        assert link.observed == evidence.observed_by_lag[window].sum()
        assert link.expected == pytest.approx(evidence.expected_by_lag[window].sum(), rel=1e-5)
        assert link.observed > link.expected


@pytest.mark.parametrize("step_minutes", [1, 2, 5])
def test_ripples_tell_the_direction_of_queues_faster_than_a_slot(step_minutes):
    links = solve(rippled_road(step_minutes=step_minutes, delays=(0, 1))).links
    assert pairs_of(links) >= CHAIN
    assert (links["cause"] < links["effect"]).all()


def test_a_direction_that_a_coarse_step_blurs_is_not_called_known():
    links = solve(rippled_road(n_weeks=16, step_minutes=15, delays=(0, 1))).links
    assert {tuple(sorted(pair)) for pair in pairs_of(links)} >= CHAIN
    assert not links["direction_known"][links["cause"] > links["effect"]].any()


def test_ripples_alone_make_no_link():
    found = solve(rippled_road(delays=(3000, 9000)))
    assert found.links.empty
    assert min(found.scores[pair] - found.scores.T[pair] for pair in CHAIN) > 0


def test_no_weight_can_pass_an_adjacent_pair_without_evidence():
    problem = pose(rippled_road(delays=(3000, 9000)))
    model, causes = fit_onset_model(problem), np.arange(9)
    tests = pair_tests.examine_pairs(problem, model, causes, causes + 1, are_adjacent=True)
    is_weak = tests.observed[:, :4].sum(axis=1) <= tests.expected[:, :4].sum(axis=1) + 1
    assert is_weak.any()
    assert np.isinf(tests.p_value[is_weak]).all()


def test_slowdowns_that_run_one_way_overrule_ripples():
    speeds = rippled_road(n_weeks=26, delays=(3000, 9000))
    starts = nexica.detect_events(speeds.to_numpy())[5][:-1]
    speeds.iloc[starts + 2, 4] = 20
    assert pairs_of(solve(speeds).links) == {(5, 4)}


def test_chance_ripples_of_a_twin_detector_delete_no_link():
    for seed in range(12):
        speeds = planted.plant(planted.CHAIN, n_weeks=4, seed=seed)
        speeds[8] = speeds[0]
        assert {(0, 1), (8, 1)} <= pairs_of(solve(speeds).links)


def test_a_link_that_runs_both_ways_has_no_known_direction():
    speeds = unlinked("plain", 0, n_stations=10, n_weeks=12)
    starts = np.random.default_rng(0).integers(len(speeds) - 2, size=(2, 100))
    for first, slots in enumerate(starts):
        speeds.iloc[slots, first] = speeds.iloc[slots + 2, 1 - first] = 20
    (link,) = solve(speeds).links.itertuples()
    assert {link.cause, link.effect} == {0, 1}
    assert not link.direction_known


def test_alpha_and_baseline_say_what_is_slow():
    speeds = follower(0, 0.5, 2)
    assert solve(speeds, alpha=0.8).links.empty
    assert solve(speeds, baseline=np.full((2016, 10), 22, np.float32)).links.empty
    assert pairs_of(solve(speeds, baseline=np.full((2016, 10), 50, np.float32)).links) == {(0, 1)}


def test_the_order_of_columns_does_not_count(road):
    speeds = road.copy()
    speeds[10] = speeds[3]
    order = np.random.default_rng(0).permutation(11)
    plain, shuffled = solve(speeds), solve(speeds[order])
    assert_allclose(shuffled.scores, plain.scores[np.ix_(order, order)], rtol=1e-6)
    links = shuffled.links.assign(cause=order[shuffled.links["cause"]])
    links["effect"] = order[links["effect"]]
    pd.testing.assert_frame_equal(
        *(x.sort_values(["cause", "effect"], ignore_index=True) for x in (links, plain.links))
    )


def test_units_do_not_count(road, evidence):
    assert_allclose(solve(road * 1.609344).scores, evidence.scores, rtol=0.01, atol=0.01)


@pytest.mark.kernel
def test_threads_blocks_and_tiers_do_not_count(road, evidence, tier, monkeypatch):
    monkeypatch.setattr(pair_tests, "BLOCK_SLOTS", 1)
    monkeypatch.setattr("nexica.traffic.series._VALUES_PER_BLOCK", 1)
    for module in (adjacency, scoring):
        monkeypatch.setattr(module, "GROUP_SIZE", 3)
    monkeypatch.setattr(screening, "PANEL", 1)
    found = solve(road, workers=Workers(n_threads=3))
    assert_array_equal(found.scores, evidence.scores)
    assert_array_equal(found.expected_by_lag, evidence.expected_by_lag)
    pd.testing.assert_frame_equal(found.links, evidence.links, check_exact=True)


def test_a_long_record_is_sampled_on_days_that_have_readings(road, monkeypatch):
    monkeypatch.setattr(ripples, "MOST_SLOTS", 4 * 288)
    speeds = road.copy()
    speeds.iloc[288 : 24 * 288] = np.nan
    problem = pose(speeds)
    adjacent = adjacency.infer_adjacency(problem, ripples.find_ripples(problem)).adjacent
    assert set(zip(*adjacent, strict=True)) >= CHAIN


def test_max_km_tests_only_near_pairs():
    speeds = rippled_road(n_stations=80, n_weeks=3).rename(columns=str)
    problem = pose(speeds, stations_of(speeds), max_km=3)
    model = fit_onset_model(problem)
    is_tested = problem.pair_scope.nearby(slice(None)) & ~np.eye(80, dtype=bool)
    found = find_links(problem, scan_speeds(problem))
    assert_array_equal(np.isfinite(found.scores), is_tested)
    assert is_tested[found.links["cause"], found.links["effect"]].all()
    assert (found.links["effect"] - found.links["cause"] == 1).sum() >= 75
    near, every = (
        screening.screen_pairs(p, model).excess for p in (problem, replace(problem, max_km=None))
    )
    assert_array_equal(near[is_tested], every[is_tested])


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda speeds: speeds[[0]], id="one station"),
        pytest.param(lambda speeds: speeds * 0 + 60, id="constant"),
        pytest.param(lambda speeds: speeds[:5], id="five slots"),
        pytest.param(lambda speeds: speeds[::288], id="daily"),
        pytest.param(lambda speeds: speeds.mask(speeds.notna().cumsum() % 2 == 0), id="no run"),
    ],
)
def test_data_with_nothing_to_find(road, evidence, change):
    found = solve(change(road), max_lag=2)
    assert found.links.empty
    assert found.links.dtypes.equals(evidence.links.dtypes)
    assert_array_equal(np.isnan(found.scores), np.eye(len(found.scores), dtype=bool))
