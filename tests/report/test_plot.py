import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib.figure import Figure

from nexica import InputError, plot
from tests.report import results


@pytest.fixture
def ax():
    return Figure().subplots()


def drawn(ax, label):
    (artist,) = [artist for artist in ax.get_children() if artist.get_label() == label]
    return artist


def words(ax):
    return [text.get_text() for text in ax.texts]


def times_of(days):
    return pd.DatetimeIndex(dates.num2date(days)).tz_localize(None).round("s")


def every_figure(found):
    source, link = found.sources["station"][0], found.links.iloc[0]
    return [
        (plot.priorities, ()),
        (plot.contour, ()),
        (plot.network, ()),
        (plot.ranking, ()),
        (plot.slowed, (source,)),
        (plot.timing, (source,)),
        (plot.cascade, ()),
        (plot.link, (link["cause"], link["effect"])),
        (plot.week, (source,)),
        (plot.completeness, ()),
    ]


def test_every_figure_draws_on_the_given_axes_and_takes_no_name_for_a_formula():
    found = results.with_stations(results.full(), name="$\\oops{$", road="$\\oops{$")
    figures, settings = every_figure(found), dict(matplotlib.rcParams.copy())
    assert sorted(draw.__name__ for draw, _ in figures) == plot.__all__
    for draw, arguments in figures:
        ax = Figure().subplots()
        assert draw(found, *arguments, ax=ax) is ax
        assert ax.has_data()
        ax.figure.savefig(io.BytesIO(), dpi=30)
    assert dict(matplotlib.rcParams.copy()) == settings


def test_without_axes_it_makes_a_figure():
    matplotlib.use("agg")
    from matplotlib import pyplot

    ax = plot.completeness(results.quiet())
    assert pyplot.gcf() is ax.figure
    pyplot.close(ax.figure)


def test_the_priorities_show_each_saving_and_interval_over_bars_that_add_up_to_the_delay(ax):
    places = results.full().priorities[:4]
    plot.priorities(results.full(), top=4, ax=ax)
    np.testing.assert_allclose(drawn(ax, "Saving from a fix").get_offsets()[:, 0], places["saving"])
    ranges = np.array(drawn(ax, "Its 90% range").get_segments())[..., 0]
    np.testing.assert_allclose(ranges, places[["saving_low", "saving_high"]])
    np.testing.assert_allclose(sum(bars.datavalues for bars in ax.containers), places["delay"])


def test_without_flow_the_priorities_show_delay_alone(ax):
    assert plot.priorities(results.bare(), ax=ax).get_title("left") == "Where most delay begins"
    assert not ax.collections


def test_a_contour_is_of_the_stations_corridor_and_day_with_its_closure(ax):
    found = results.patchy()
    place = found.priorities.iloc[0]
    plot.contour(found, place["station"], day="2024-04-09 13:00", ax=ax)
    assert ax.get_title("left").startswith(f"Route {place['road']} ")
    assert "Tue 9 Apr 2024" in words(ax)
    assert any(
        label.get_text().startswith(f"#1: {place['name']}") for label in ax.get_yticklabels()
    )
    hours = drawn(ax, "Road closed").get_paths()[0].vertices[:, 0]
    assert (hours.min(), hours.max()) == (22, 24)


def test_the_map_has_a_circle_for_each_source_with_its_delay_as_area(ax):
    delays = results.full().sources["delay"]
    areas = drawn(plot.network(results.full(), ax=ax), "Source").get_sizes()
    assert len(areas) == len(delays)
    np.testing.assert_allclose(areas[:3] / areas[0], delays[:3] / delays[0])
    assert f"#1 {results.full().sources['name'][0]}" in words(ax)


def test_a_close_up_is_nearer_than_the_whole_map(ax):
    found = results.full()
    whole = plot.network(found, ax=Figure().subplots())
    plot.network(found, around=found.sources["station"][0], ax=ax)
    assert np.ptp(ax.get_ylim()) < np.ptp(whole.get_ylim()) / 1.5
    assert len(drawn(ax, "Slowed by it").get_offsets())


def test_without_positions_the_network_is_strips_or_a_matrix(ax):
    assert any(
        "drives to the right" in text for text in words(plot.network(results.strips(), ax=ax))
    )
    assert plot.network(results.bare(), ax=Figure().subplots()).get_ylabel() == "Cause"


def test_the_ranking_has_a_bar_for_each_top_source(ax):
    plot.ranking(results.full(), top=4, ax=ax)
    assert [bar.get_width() for bar in ax.patches] == results.full().sources["delay"][:4].tolist()


def test_a_link_shows_its_counts_by_lag(ax):
    found = results.full()
    link = found.links.iloc[5]
    lags = found.lags.query("cause == @link.cause and effect == @link.effect")
    plot.link(found, link["cause"], link["effect"], ax=ax)
    assert [bar.get_height() for bar in ax.containers[0]] == lags["observed"].tolist()
    line = drawn(ax, "Expected by chance")
    np.testing.assert_allclose(line.get_xydata(), np.c_[5 * lags["lag"], lags["expected"]])


def test_a_cascade_begins_at_its_start_with_a_margin_before(ax):
    found = results.full()
    plot.cascade(found, 2, ax=ax)
    (start,) = times_of(drawn(ax, "Start").get_offsets()[:, 0].tolist())
    assert start.floor("5min") == found.cascades["start"][2]
    assert times_of(ax.get_xlim())[0] == found.cascades["start"][2] - pd.Timedelta("30min")


def test_a_week_is_chosen_by_any_time_in_it(ax):
    found = results.full()
    station = found.sources["station"][0]
    plot.week(found, station, when="2024-04-14 23:55", ax=ax)
    days, speeds = drawn(ax, "Speed").get_data()
    true = found.readings.speeds[station]["2024-04-08":"2024-04-14"]
    assert times_of(days).tolist() == true.index.tolist()
    np.testing.assert_array_equal(speeds, true)


@pytest.mark.parametrize(
    ("draw", "arguments"),
    [(plot.priorities, ()), (plot.network, ()), (plot.ranking, ()), (plot.slowed, ("a",))],
)
def test_a_figure_with_nothing_to_show_says_so(ax, draw, arguments):
    draw(results.quiet(), *arguments, ax=ax)
    assert words(ax)[-1].startswith("No ")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda found: plot.week(found, "z"), "no station 'z'.*look like 'a'"),
        (lambda found: plot.week(found, "a", when="2030-01-01"), "from 2024-01-01 to 2024-01-21"),
        (lambda found: plot.week(found, "a", when="soon"), "when must be a time"),
        (lambda found: plot.contour(found, day="monday"), '"weekday", "weekend" or a date from'),
        (lambda found: plot.contour(found, "z"), "no station 'z'"),
        (lambda found: plot.priorities(found, top=0), "top"),
        (lambda found: plot.link(found, "a", "b"), "no link from 'a' to 'b'"),
        (lambda found: plot.cascade(found), "no cascade"),
        (lambda found: plot.network(found, around="a"), "no position or postmile"),
        (lambda found: plot.ranking(found, top=0), "top"),
        (lambda _: plot.cascade(results.full(), 10**6), "row"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call(results.quiet())
