from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from nexica.report.figures.blind_spots import dropped_areas, unwatched_stretches
from nexica.report.figures.contour import Contours
from nexica.report.figures.corridors import GAP, around, corridors
from nexica.report.lookup import Lookup
from tests.report import results


def line_of(stations, km=1.0):
    return [(a, a + 1, km, "given") for a in stations[:-1]]


def contours_at(lookup, station):
    (corridor,) = (line for line in corridors(lookup) if station in line.stations)
    return Contours(lookup, corridor)


@pytest.mark.parametrize("make", [results.patchy, results.bare, results.quiet])
def test_each_station_is_in_one_corridor_in_driving_order(make):
    lookup = Lookup(make())
    lines = corridors(lookup)
    assert sorted(np.concatenate([line.stations for line in lines])) == [*range(len(lookup.labels))]
    for line in (line for line in lines if line.is_ordered):
        np.testing.assert_array_equal(
            lookup.graph.next_station[line.stations[:-1]], line.stations[1:]
        )


def test_rows_are_to_scale_but_an_unwatched_stretch_is_cut_short():
    edges = [(a, a + 1, km, "given") for a, km in enumerate([1, 1, 3, 3, 80, 1])]
    line = corridors(Lookup(results.with_roads(results.full(), *edges)))[0]
    heights = np.diff(line.edges)
    assert line.rows.tolist() == [0, 1, 2, 3, 4, GAP, 5, 6]
    assert line.gap_labels == ["49.7 mi unwatched"]
    assert heights[3] == pytest.approx(3 * heights[1])
    assert heights[5] < heights[3]


def test_a_very_long_road_is_cut_into_parts():
    found = results.with_roads(results.tiled(400), *line_of(range(400)))
    parts = [line.stations for line in corridors(Lookup(found)) if line.is_ordered]
    assert max(map(len, parts)) <= 150
    assert np.concatenate(sorted(parts, key=min)).tolist() == [*range(400)]


def test_the_road_around_a_place_follows_a_merge_and_goes_round_a_ring_once():
    edges = *line_of(range(4)), (3, 0, 1, "given"), (8, 9, 1, "given"), (9, 2, 1, "merge")
    lookup = Lookup(results.with_roads(results.full(), *edges))
    assert around(lookup, 9, 1).rows.tolist() == [8, 9, 2, 3, 0, 1]
    assert sorted(around(lookup, 1, 1).rows) == [0, 1, 2, 3]


@pytest.mark.parametrize("day", ["weekday", "weekend"])
def test_a_typical_day_is_the_median_of_its_kind_though_the_data_begin_mid_morning(day):
    found = results.paper_in_kmh()
    contours = contours_at(Lookup(found), 0)
    speeds = found.readings.speeds.iloc[:, contours.corridor.stations]
    speeds = speeds[(speeds.index.day_of_week >= 5) == (day == "weekend")]
    medians = speeds.groupby(speeds.index.time).median()
    np.testing.assert_allclose(contours.of(day).speeds, medians.T, rtol=1e-6)


def test_a_day_is_cut_to_its_hours_with_speeds_and_one_with_none_has_no_contour():
    found = results.paper_in_kmh()
    speeds = found.readings.speeds.copy()
    speeds[speeds.index.day_of_week >= 5] = np.nan
    contours = contours_at(
        Lookup(replace(found, readings=replace(found.readings, speeds=speeds))), 0
    )
    first = contours.of(0)
    assert first.first_minute == 450
    true = speeds.loc["2024-04-03"].iloc[:, contours.corridor.stations]
    np.testing.assert_array_equal(first.speeds, true.T)
    assert contours.of(3) is contours.of("weekend") is None


def test_a_day_marks_its_worst_queue_and_the_incident_behind_it():
    found = results.full()
    lookup, queue = Lookup(found), found.queues[found.queues["incident"] >= 0].iloc[0]
    station, incident = lookup.position(queue["station"]), found.incidents.iloc[queue["incident"]]
    contours, midnight = contours_at(lookup, station), queue["start"].normalize()
    shown = contours.of((midnight - lookup.date(0)).days)
    start, logged = (
        (time - midnight) / pd.Timedelta("1min") for time in (queue["start"], incident["start"])
    )
    row = contours.corridor.rows.tolist().index(station)
    assert (row, start, start + queue["duration_minutes"]) in [head[:3] for head in shown.heads]
    (mark,) = (mark for mark in shown.incidents if mark.start == logged)
    assert abs(mark.row - row) <= 1
    assert mark.text.endswith(incident["description"])


def test_a_usual_queue_is_marked_on_its_kind_of_day_even_across_midnight():
    found = results.full()
    shares = dict.fromkeys(found.peaks.columns[-7:], 1.0) | {"saturday": 0, "sunday": np.nan}
    peaks = found.peaks[:1].assign(start="23:00", end="01:30", **shares)
    lookup = Lookup(replace(found, peaks=peaks))
    contours = contours_at(lookup, lookup.position(peaks["station"].iloc[0]))
    assert [head[1:3] for head in contours.of("weekday").heads] == [(1380, 1440), (0, 90)]
    assert contours.of("weekend").heads == []


def test_unwatched_stretches_run_through_dropped_stations_and_past_the_last_kept():
    lookup = Lookup(results.patchy())
    past_the_end, hole = unwatched_stretches(lookup)
    miles = lookup.all_stations["postmile"].to_numpy()
    assert (lookup.roads[hole.stations[0]], lookup.roads[past_the_end.stations[0]]) == (
        "48 E",
        "21 N",
    )
    assert miles[past_the_end.stations[-1]] == 41.55
    assert (hole.n_dropped, past_the_end.n_dropped) == (6, 10)
    for stretch in (hole, past_the_end):
        assert stretch.km == pytest.approx(np.ptp(miles[stretch.stations]) * 1.609344)
    assert [area.name for area in dropped_areas(lookup)] == ["North County", "South County"]


def test_long_segments_that_touch_leave_nothing_unwatched():
    found = results.with_roads(results.full(), *line_of(range(3), km=9))
    assert len(unwatched_stretches(Lookup(found))) == 2
    assert unwatched_stretches(Lookup(results.with_stations(found, length=9 / 1.609344))) == []
