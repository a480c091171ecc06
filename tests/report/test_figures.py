from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from nexica.report.figures.cascade import diagram
from nexica.report.figures.coverage import coverage
from nexica.report.figures.link import lag_profiles, lag_window
from nexica.report.figures.matrix import matrix
from nexica.report.figures.network import network
from nexica.report.figures.source import slowed_by
from nexica.report.figures.week import week
from nexica.report.lookup import Lookup, window
from nexica.traffic.roads import straight_km
from tests.report import results


def test_the_delay_at_those_that_a_source_slows_adds_up_to_its_own_figure():
    lookup = Lookup(results.full())
    totals = [slowed_by(lookup, source).delay.sum() for source in lookup.sources]
    np.testing.assert_allclose(totals, lookup.found.sources["delay"], rtol=1e-5)


@pytest.mark.parametrize("make", [results.full, results.bare, results.paper_in_kmh])
def test_diagrams_show_the_true_speeds_and_onsets(make):
    found = make()
    lookup, speeds = Lookup(found), found.readings.speeds
    for row, cascade in found.cascades.head(25).iterrows():
        shown = diagram(lookup, row)
        times = pd.date_range(shown.start, periods=shown.speeds.shape[1], freq="5min")
        labels = speeds.columns[shown.stations]
        np.testing.assert_array_equal(shown.speeds.T, speeds[labels].reindex(times))
        root = times[shown.root[0]], labels[shown.root[1]]
        assert root == (cascade["start"], cascade["root"])
        members = found.slowdowns[found.slowdowns["cascade"] == row]
        members = members[members["station"].isin(labels) & members["start"].isin(times)]
        marked = {(times[slot], labels[at]) for slot, at in shown.onsets}
        assert marked == set(zip(members["start"], members["station"], strict=True)) - {root}


def test_a_diagram_has_downstream_at_the_top():
    lookup = Lookup(results.full())
    shown = diagram(lookup, 0)
    along = shown.stations[: shown.n_along]
    assert len(along) > 3
    assert (lookup.graph.next_station[along[1:]] == along[:-1]).all()


def test_a_cascade_whose_root_has_no_slowdown_starts_at_the_root():
    found = results.full()
    slowdowns = found.slowdowns.reset_index(drop=True)
    at_root = (slowdowns["cascade"] == 0) & (slowdowns["station"] == found.cascades["root"][0])
    orphans = slowdowns["parent"].isin(slowdowns.index[at_root])
    slowdowns.loc[at_root, "cascade"] = slowdowns.loc[orphans, "parent"] = -1
    shown = diagram(Lookup(replace(found, slowdowns=slowdowns)), 0)
    assert found.scores.index[shown.stations[shown.root[1]]] == found.cascades["root"][0]
    assert (shown.steps[:, 0] == shown.root).all(axis=1).any()


@pytest.mark.parametrize("make", [results.full, results.paper_in_kmh])
def test_the_bars_in_a_links_window_add_up_to_its_count(make):
    found = make()
    rows = np.arange(len(found.links))[::-3]
    counts = lag_profiles(Lookup(found), rows)
    for bars, link in zip(counts.observed, found.links.iloc[rows].to_dict("records"), strict=True):
        first, last = lag_window(link)
        assert bars[max(first, 1) - 1 : last].sum() == link["observed"]


def test_a_week_runs_from_monday_though_the_data_begin_on_wednesday():
    found = results.paper_in_kmh()
    lookup = Lookup(found)
    speeds = found.readings.speeds.iloc[:, lookup.sources[0]]
    shown = week(lookup, lookup.sources[0], 0)
    assert shown.start == pd.Timestamp("2024-04-01")
    times = pd.date_range(shown.start, periods=2016, freq="5min")
    np.testing.assert_array_equal(shown.speeds, speeds.reindex(times))
    medians = speeds.groupby([speeds.index.day_of_week, speeds.index.time]).median()
    np.testing.assert_allclose(shown.baseline, medians, rtol=1e-6)
    starts = found.slowdowns["start"][found.slowdowns["station"] == speeds.name]
    assert times[shown.onsets].tolist() == sorted(starts[starts <= times[-1]])


def test_a_week_is_drawn_over_the_users_own_prediction():
    found = results.quiet()
    predicted = found.readings.speeds + 7
    shown = week(Lookup(replace(found, baseline=predicted)), 1, 7 * 96 + 5)
    np.testing.assert_array_equal(shown.baseline, predicted["b"].iloc[7 * 96 : 14 * 96])


def test_coverage_is_by_calendar_day():
    found = results.paper_in_kmh()
    present = found.readings.speeds.notna().mean(axis=1).resample("D").mean()
    days = coverage(Lookup(found))
    assert days.start == present.index[0]
    np.testing.assert_allclose(days.shares, present)


def test_the_map_keeps_distances_and_parts_the_carriageways():
    lookup = Lookup(results.full())
    layout = network(lookup)
    true = straight_km(lookup.all_stations, 0, np.arange(len(lookup.all_stations)))
    np.testing.assert_allclose(np.hypot(*(layout.points - layout.points[0]).T), true, rtol=0.005)
    for direction, right in {"N": (1, 0), "S": (-1, 0), "E": (0, -1), "W": (0, 1)}.items():
        assert (
            layout.sides[np.flatnonzero(lookup.stations["direction"] == direction)] @ right > 0.5
        ).all()


def test_strips_give_each_carriageway_a_row_on_which_traffic_drives_right():
    lookup = Lookup(results.strips())
    layout = network(lookup)
    assert layout.kind == "strips"
    assert len(np.unique(layout.points[layout.placed, 1])) == 6
    for (_, direction), road in lookup.stations.groupby(["road", "direction"]):
        miles = road["postmile"] * (1 if direction in "NE" else -1)
        np.testing.assert_allclose(layout.points[road.index, 0], (miles - miles.min()) * 1.609344)


def test_the_map_closes_a_ring_and_draws_a_merge():
    ring = [(0, 1, 1, "given"), (1, 2, 1, "given"), (2, 0, 1, "given")]
    layout = network(Lookup(results.with_roads(results.full(), *ring, (5, 1, 1, "merge"))))
    assert [run.tolist() for run in layout.roads[-1].runs] == [[0, 1, 2], [2, 0]]
    assert layout.joins.tolist() == [[5, 1]]


def test_the_matrix_is_cause_by_effect():
    found = results.bare()
    assert not network(Lookup(found)).is_to_scale
    shown = matrix(Lookup(found))
    rows, columns = np.nonzero(shown.links >= 0)
    links, labels = found.links.iloc[shown.links[rows, columns]], found.scores.index[shown.stations]
    assert len(links) > 10
    assert links["cause"].tolist() == labels[rows].tolist()
    assert links["effect"].tolist() == labels[columns].tolist()


@pytest.mark.parametrize("first", range(-6, 6))
def test_a_window_is_nan_outside_the_series(first):
    series = pd.Series([1, 2, 3], dtype="float32")
    expected = series.reindex(range(first, first + 4))
    np.testing.assert_array_equal(window(series.to_numpy(), first, 4), expected)
