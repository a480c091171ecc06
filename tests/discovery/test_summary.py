import re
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


def with_top_place(**columns):
    found = simulated.found()
    return replace(found, priorities=found.priorities.assign(**columns))


def test_it_opens_with_all_the_delay_and_the_place_that_saves_most():
    found = simulated.found()
    top = found.priorities.iloc[0]
    total, first = found.summary()[:2]
    assert total.startswith(f"Traffic lost {found.total_delay:,.0f} vehicle-hours: ")
    assert "at logged incidents" in total
    assert first.startswith("The first place to look at is Lantern Hill (21 N, postmile 37.6).")
    assert f"cost {top['delay']:,.0f} vehicle-hours" in first
    assert f"about {top['saving']:,.0f} ({top['saving_low']:,.0f} to " in first
    assert "checked in simulation only" in text_of(found)


def test_it_gives_the_evidence_after_that():
    found = simulated.found()
    text = text_of(found)
    assert "the top source is Lantern Hill" in text
    assert f"began {found.sources['n_cascades'][0]} such cascades" in text
    assert f"{len(found.links)} links" in text
    assert f"start of {found.incident_match['n_matched']:.0f} of" in text


def test_it_counts_the_links_that_need_a_milder_slowdown():
    found = simulated.found()
    depth = np.where(np.arange(len(found.links)) < 2, 0.125, 0.25)
    text = text_of(replace(found, links=found.links.assign(depth=depth)))
    assert "2 show only in milder slowdowns, of 12.5% under" in text
    assert "milder" not in text_of(replace(found, links=found.links.assign(depth=0.25)))


@pytest.mark.parametrize(
    ("flag", "words"), [("at_edge", "may lie farther on"), ("one_off", "one or two days")]
)
def test_a_doubtful_place_comes_with_a_caution(flag, words):
    assert words in with_top_place(**{flag: True}).summary()[1]
    assert words not in with_top_place(**{flag: False}).summary()[1]


def test_it_names_the_place_that_would_queue_next():
    assert "then queue at Kiln Rd" in with_top_place(next_station="921023").summary()[1]
    assert "then queue" not in with_top_place(next_station=None).summary()[1]


def test_money_is_in_dollars_only_at_the_default_value_of_time():
    found = with_top_place(yearly_value=1_234_567.0)
    assert "worth $1,200,000 a year" in text_of(found)
    own = replace(found, settings={**found.settings, "value_of_time": 30.0})
    assert "worth 1,200,000 a year" in text_of(own)
    assert "$" not in text_of(own)


def test_without_stations_or_flow_it_gives_labels_and_explains_the_units():
    text = text_of(nexica.discover(simulated.corridor().speeds))
    assert "The first place to look at is station 921025." in text
    assert "Vehicle-hours and savings need flow" in text
    assert "taken to be in mph" in text
    assert "Mending" not in text


def test_a_station_with_a_place_and_no_name_is_called_a_station():
    stations = simulated.city().stations.drop(columns="name")
    text = text_of(nexica.discover(simulated.corridor().speeds, stations, units="mph"))
    assert "look at is station 921025 (21 N, postmile 37.6)." in text
    assert "taken to be in" not in text


def test_simulated_data_is_called_simulated_and_daily_queues_get_their_hours():
    found = nexica.discover(simulated.city().readings)
    assert "simulated" in found.summary()[0]
    assert "in recurring queues" in found.summary()[1]
    assert re.search(r"\(weekdays \d\d:\d\d to \d\d:\d\d", text_of(found))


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
    summary = nexica.discover(speeds, **options).summary()
    (reason,) = (each for each in summary if each.startswith("No significant link was found"))
    assert why in reason


def test_a_limit_on_distance_is_given_as_a_reason():
    found = nexica.discover(simulated.corridor(), method="paper", max_km=0.1)
    assert "within 0.1 km" in text_of(found)


def test_amounts_are_rounded_for_reading():
    assert list(map(amount, [0, 2.54, 9.99, 12345.6])) == ["0", "2.5", "10", "12,346"]
    assert list(map(percent, [0, 0.004, 0.25, 0.996, 1])) == ["0%", "<1%", "25%", ">99%", "100%"]
    assert [counted(1, "day"), counted(1200, "day")] == ["1 day", "1,200 days"]
