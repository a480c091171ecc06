from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica._utils.words import amount, counted, percent
from tests import simulated


def text_of(found):
    return " ".join(found.summary())


def independent_speeds(rate):
    times = pd.date_range("2024-04-01", periods=4 * 2016, freq="5min")
    slow = np.random.default_rng(0).random((len(times), 3)) < rate
    return pd.DataFrame(np.where(slow, 20.0, 65.0), times)


def test_it_opens_with_the_top_source_by_name_place_and_delay():
    found = simulated.found()
    top = found.sources.iloc[0]
    first = found.summary()[0]
    assert first.startswith("The top source is Lantern Hill (21 N, postmile 37.6).")
    assert f"{top['delay']:,.0f} vehicle-hours" in first
    assert f"in {top['n_cascades']} cascades" in first
    assert f"{len(found.links)} links" in text_of(found)
    assert f"start of {found.incident_match['n_matched']:.0f} of" in text_of(found)


@pytest.mark.parametrize(
    ("rank_high", "n_cascades", "words"),
    [(1, 9, "keeps that rank when the days are resampled."), (4, 9, "1 to 4."), (4, 2, "one-off.")],
)
def test_it_says_how_sure_the_rank_is(rank_high, n_cascades, words):
    found = simulated.found()
    sources = found.sources.assign(rank_low=1, rank_high=rank_high, n_cascades=n_cascades)
    assert replace(found, sources=sources).summary()[0].endswith(words)


def test_a_source_at_the_end_of_the_detectors_comes_with_a_caution():
    found = simulated.found()
    at_edge = replace(found, sources=found.sources.assign(at_edge=True))
    assert "may lie farther on" not in found.summary()[0]
    assert "may lie farther on" in at_edge.summary()[0]


def test_without_stations_or_flow_it_gives_labels_and_explains_the_unit():
    text = text_of(nexica.discover(simulated.corridor().speeds))
    assert "The top source is station 921025." in text
    assert "vehicle-hours need flow" in text


def test_a_station_with_a_place_and_no_name_is_called_a_station():
    stations = simulated.city().stations.drop(columns="name")
    first = nexica.discover(simulated.corridor().speeds, stations).summary()[0]
    assert first.startswith("The top source is station 921025 (21 N, postmile 37.6).")


def test_simulated_data_is_called_simulated_and_bottlenecks_are_named():
    found = nexica.discover(simulated.city().readings)
    assert "simulated" in found.summary()[0]
    assert "2 bottlenecks recur" in text_of(found)
    assert f"The worst is {found.recurring['name'][0]}" in text_of(found)


def test_the_papers_links_come_with_a_caution():
    assert "no control of errors" in text_of(nexica.discover(simulated.corridor(), method="paper"))


@pytest.mark.parametrize(
    ("speeds", "options", "why"),
    [
        (independent_speeds(0), {}, "no speed fell more than 25% below"),
        (independent_speeds(0.0005), {}, "too few to tell cause from chance"),
        (independent_speeds(0.02), {}, "within 40 minutes more often than chance"),
        (independent_speeds(0.02), {"method": "paper"}, "reached a p_c of 0.1"),
        (independent_speeds(0.02), {"fdr": 0}, "at an fdr of 0."),
        (independent_speeds(0.02)[::12], {}, "60 minutes may be too coarse"),
        (independent_speeds(0.02)[[0]], {}, "a link needs two stations"),
    ],
)
def test_with_nothing_significant_it_says_why(speeds, options, why):
    first = nexica.discover(speeds, **options).summary()[0]
    assert first.startswith("No significant link was found")
    assert why in first


def test_a_limit_on_distance_is_given_as_a_reason():
    found = nexica.discover(simulated.corridor(), method="paper", max_km=0.1)
    assert "within 0.1 km" in found.summary()[0]


def test_amounts_are_rounded_for_reading():
    assert list(map(amount, [0, 2.54, 9.99, 12345.6])) == ["0", "2.5", "10", "12,346"]
    assert list(map(percent, [0, 0.004, 0.25, 0.996, 1])) == ["0%", "<1%", "25%", ">99%", "100%"]
    assert [counted(1, "day"), counted(1200, "day")] == ["1 day", "1,200 days"]
