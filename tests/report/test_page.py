import re
from dataclasses import replace
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica.discovery.queues.tuning import VALUE_OF_TIME
from nexica.discovery.summary import money
from nexica.report import page
from nexica.report.colors import AMOUNT_RAMP, COLORS, SCORE_RAMP, SPEED_RAMP
from nexica.report.formats import dated, rounded
from nexica.report.incident_codes import in_plain_words
from scenarios import roadworks
from tests.report import results


def words_in(markup, section):
    """The text of the first element with this id or class, up to the end of its section."""
    opening = rf'(?:id|class)="[^"]*\b{section}\b[^>]*>'
    part = re.search(f"{opening}(.*?)</(?:section|article)>", markup, re.S)
    return " ".join(unescape(re.sub("<[^>]+>", " ", part[1])).split())


def test_it_reads_from_the_answer_down_to_the_data(write):
    found = results.patchy()
    markup, data = write(found)
    assert re.findall(r'<section id="([\w-]+)"', markup) == [
        *("summary", "map", "sheets", "speeds", "ranking", "blind-spots", "evidence", "quality")
    ]
    text = unescape(markup)
    for expected in (*found.quality["reason"], nexica.__version__, "max_lag"):
        assert expected in text
    assert "What logged incidents do" in text
    assert "resampled" not in text
    assert len(data["profiles"]) == len(found.sources)
    assert len(data["links"]) == len(found.links)
    assert len(data["days"]) == 28 * len(data["corridors"]) == 14 * len(data["typicalDays"])
    assert len(data["network"]["arrows"]) == found.links["direct"].sum()


def test_the_first_screen_gives_the_delay_its_cost_its_causes_and_the_top_places(write):
    found = results.full()
    markup, _ = write(found)
    summary, places = words_in(markup, "summary"), found.priorities
    assert re.search(r"<h1>Where to spend on Routes \d+, \d+ and \d+</h1>", markup)
    assert "1 Apr 2024 to 28 Apr 2024" in markup
    assert "Simulated data" in markup
    assert f"{rounded(found.total_delay)} vehicle-hours in 28 days" in summary
    yearly = places["yearly_delay"].sum() / places["share"].sum()
    assert f"{money(yearly * VALUE_OF_TIME, found.settings)} a year" in summary
    by_incidents = places["delay_incident"].sum() / found.total_delay
    assert f"{by_incidents:.0%} logged incidents" in summary
    top = places.head(5)
    together = found.saving(top["station"]) * top["yearly_value"].sum() / top["saving"].sum()
    assert f"All 5 together: {money(together, found.settings)} a year" in summary
    for place in top.itertuples():
        worth = re.escape(money(place.yearly_value, found.settings))
        assert re.search(f"{place.rank} {place.name} [^$]* {worth} ", summary)


def test_a_value_of_time_of_the_users_own_has_no_dollar_sign(write):
    found = results.full()
    markup, _ = write(replace(found, settings={**found.settings, "value_of_time": 15}))
    assert "at 15.00 per vehicle-hour" in words_in(markup, "summary")
    assert "$" not in words_in(markup, "summary") + words_in(markup, "sheet")


def test_the_first_screen_names_its_blind_spots(write):
    found = results.patchy()
    summary, n_dropped = words_in(write(found)[0], "summary"), len(found.readings.dropped)
    n_north = (found.readings.dropped["area"] == "North County").sum()
    assert f"{n_dropped} of 108 stations had too little data" in summary
    assert f"{n_north} of {n_north} in North County" in summary
    assert "mi of road is unwatched" in summary
    assert "1 detector may be faulty" in summary
    assert "on Tue 9 Apr 2024" in summary


def test_a_sheet_answers_each_question_from_its_own_row(write):
    found = results.full()
    following = found.priorities["station"][1]
    found = replace(found, priorities=found.priorities.assign(next_station=following, one_off=True))
    markup, data = write(found)
    sheet, place = words_in(markup, "sheet"), found.priorities.iloc[0]
    station = found.readings.stations.set_index("station").loc[place["station"]]
    queues = found.queues[found.queues["station"] == place["station"]]
    worst = queues.groupby(queues["start"].dt.normalize())["delay"].sum().idxmax()
    assert len(data["sheets"]) == 10
    assert sheet.startswith(f"1 {place['name']} ")
    assert f"It would save {rounded(place['yearly_saving'])} vehicle-hours" in sheet
    assert f"It queued on {place['n_days']} of 28 days" in sheet
    assert f"Its worst day: {dated(worst)}" in sheet
    assert "one or two days" in sheet
    assert re.search(f"would queue at {found.priorities['name'][1]} .* ranked 2", sheet)
    assert f"?mlat={station['latitude']:.5f}&amp;mlon={station['longitude']:.5f}" in markup


def test_from_speeds_alone_it_ranks_by_delay_and_says_what_more_data_would_add(write):
    found = results.bare()
    markup, data = write(found)
    summary = words_in(markup, "summary")
    assert f"1 station {found.priorities['station'][0]} " in summary
    for wanted in ("A stations table would", "Traffic counts would", "An incident log would"):
        assert wanted in summary
    assert not re.search(r"\$|\bnan\b", summary + words_in(markup, "sheet"))
    assert "openstreetmap" not in markup
    assert data["typicalDays"]


def test_the_first_screen_says_which_days_and_hours_the_data_lack(write):
    found = results.quiet()
    assert "would add their delay" not in words_in(write(found)[0], "summary")
    speeds, times = found.readings.speeds.copy(), found.readings.speeds.index
    speeds[(times.day_of_week >= 5) | (times.hour < 6) | (times.hour >= 10)] = np.nan
    markup, _ = write(replace(found, readings=replace(found.readings, speeds=speeds)))
    assert "Weekends and hours outside 06:00 to 10:00 would add" in words_in(markup, "summary")


def test_other_tiles_take_the_place_of_openstreetmaps_with_their_own_credit(write):
    tiles = "https://tiles.example:8080/{z}/{y}/{x}.png?key=1"
    markup, data = write(results.full(), tiles=tiles, tiles_credit="<County GIS>")
    assert data["tiles"] == tiles
    assert 'img-src data: blob: https://tiles.example:8080"' in markup
    assert "&lt;County GIS&gt;" in markup
    assert "contributors" not in markup


@pytest.mark.parametrize(
    "tiles", ["", "https://tiles.example/a.png", "https://{s}.example/{z}/{x}/{y}", "/{z}/{x}/{y}"]
)
def test_a_bad_address_of_tiles_is_refused(write, tiles):
    with pytest.raises(nexica.InputError, match="tiles must be a web address"):
        write(results.quiet(), tiles=tiles)


@pytest.mark.parametrize(
    ("logged", "meant"),
    [
        ("1183-Trfc Collision-Unkn Inj", "Crash, injuries unknown"),
        ("1125A-Animal Hazard", "Animal on the road"),
        ("SIG Alert", "Unplanned lane closure of 30 minutes or more"),
        ("9999-New Code", "9999-New Code"),
        ("Stalled vehicle", "Stalled vehicle"),
        (None, "Incident"),
    ],
)
def test_incident_codes_are_put_in_plain_words(logged, meant):
    assert in_plain_words(logged) == meant


def test_a_saved_result_gives_the_same_page(write, tmp_path):
    results.full().save(tmp_path / "saved")
    assert write(nexica.load(tmp_path / "saved")) == write(results.full())


def test_a_result_saved_in_the_first_format_still_has_a_report(write):
    found = nexica.load(Path(__file__).parents[1] / "discovery" / "saved" / "version-1")
    _, data = write(found)
    assert len(data["links"]) == len(found.links) > 0
    assert len(data["profiles"]) == len(found.sources) > 0


def test_a_source_at_the_edge_of_the_network_is_marked(write):
    found = results.full()
    sources = found.sources.assign(at_edge=found.sources["rank"] == 2)
    markup, data = write(replace(found, sources=sources))
    evidence = markup.partition('id="evidence"')[2]
    assert re.findall(r">([^<>]+)\xa0\N{DAGGER}<", evidence) == [sources["name"][1]]
    noted = [
        "downstream" in data["profiles"][str(at)]["facts"] for at in data["sources"]["stations"]
    ]
    assert noted == sources["at_edge"].tolist()


def test_hostile_names_reach_the_data_unchanged_and_the_markup_escaped(write):
    markup, data = write(results.hostile())
    assert set(data["names"]) == set(results.HOSTILE_NAMES)
    assert not re.search("<img|<a href='|<!--|<i>[$]", markup)


def test_odd_characters_and_long_names_are_tamed(write):
    names = np.resize(
        np.array(["a\0b\nc", "\u9053\u8def", "x" * 9000], object), len(results.full().scores)
    )
    _, data = write(results.with_stations(results.full(), name=names))
    assert data["names"][:3] == ["a b c", "\u9053\u8def", "x" * 79 + "\N{HORIZONTAL ELLIPSIS}"]


def test_stations_that_cannot_be_placed_are_counted(write):
    stations = results.full().readings.stations
    unknown = stations.index < 3
    zeroed = {name: stations[name].mask(unknown, 0) for name in ("latitude", "longitude")}
    markup, data = write(results.with_stations(results.full(), **zeroed))
    assert "cannot be placed: 3 stations" in markup
    assert data["network"]["points"][0] == [None, None]


def test_a_long_quality_table_is_summed_by_reason(write):
    found = results.quiet()
    quality = pd.DataFrame({"station": range(5000), "count": 2, "detail": "why"}).assign(
        action="masked", reason="imputed", unit="slots"
    )
    markup, _ = write(replace(found, readings=replace(found.readings, quality=quality)))
    assert "10,000 slots" in markup
    assert "and 4,000 more" in markup


def test_at_8600_stations_all_are_placed_and_the_leading_sources_have_evidence(write, tmp_path):
    found = results.tiled(8600)
    _, data = write(found)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    assert len(data["network"]["points"]) == len(found.scores)
    assert len(data["weeks"]) < len(found.scores)
    assert len(data["sheets"]) == 10
    assert all(f"{corridor} weekday" in data["typicalDays"] for corridor in range(50))
    for source in map(str, data["sources"]["stations"][:10]):
        assert source in data["weeks"]
        assert str(data["profiles"][source]["cascades"][0]["id"]) in data["diagrams"]


def test_a_failure_leaves_the_earlier_report(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    path = tmp_path / "report.html"
    path.write_text("earlier")
    monkeypatch.setattr(page, "payload", interrupt)
    with pytest.raises(KeyboardInterrupt):
        nexica.write_report(results.quiet(), path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        (path.name, "earlier")
    ]


def test_anything_but_a_result_is_refused(tmp_path):
    with pytest.raises(TypeError, match="result of discover or load, not DataFrame"):
        nexica.write_report(results.quiet().links, tmp_path / "report.html")


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISIONS = {
    "typical": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def as_seen(colors, vision):
    """CIE L*a*b* of colours, to a reader with this vision."""
    rgb = np.array([list(bytes.fromhex(color[1:])) for color in colors]) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    to_xyz = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])
    x, y, z = np.cbrt(to_xyz @ (VISIONS[vision] @ linear.T).clip(0, 1))
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
def test_colours_stay_apart_with_any_colour_vision(vision):
    on_map = as_seen(
        [COLORS[name] for name in ("source", "link", "road_up", "road_down", "ink", "blind")],
        vision,
    )
    apart = np.linalg.norm(on_map[:, None] - on_map, axis=2)
    assert apart[np.triu_indices(len(on_map), 1)].min() > 20
    for light_to_dark in (SPEED_RAMP[::-1], AMOUNT_RAMP, SCORE_RAMP):
        assert np.diff(as_seen(light_to_dark, vision)[:, 0]).max() < -8


@pytest.mark.parametrize("name", ["la-2012", "i5-2025", "orange-2022"])
def test_on_real_roads_each_corridor_and_leading_source_has_its_figures(write, data_dir, name):
    stations = nexica.read_stations(data_dir / name / "stations.csv")
    found = nexica.discover(nexica.read(data_dir / name / "speeds.parquet"), stations, n_threads=1)
    markup, data = write(found)
    assert "Simulated data" not in markup
    assert data["network"]["kind"] == "map"
    assert all(f"{index} weekday" in data["typicalDays"] for index in range(len(data["corridors"])))
    for source in map(str, data["sources"]["stations"][:10]):
        assert source in data["weeks"]
        assert str(data["profiles"][source]["cascades"][0]["id"]) in data["diagrams"]


def test_namesakes_are_told_apart_by_their_labels(write):
    found = results.with_stations(results.full(), name="Main St", postmile=np.nan)
    markup, _ = write(found)
    top = found.priorities["station"]
    for label in top[:5]:
        assert f"Main St [{label}]" in words_in(markup, "summary")
    assert f"station {top[0]}" not in words_in(markup, "sheet")
    assert f"Main St [{top[0]}]" in " ".join(found.summary())


@pytest.mark.parametrize(
    ("scale", "columns", "basis", "needed"),
    [
        (0.002, {}, ", for a sample of the traffic", "counts of all vehicles"),
        (None, {"aadt": 48_000}, ", estimated from AADT", "traffic counts"),
        (1, {"postmile": np.nan}, "", "postmiles or lengths"),
    ],
)
def test_the_first_screen_says_what_its_delay_rests_on(write, scale, columns, basis, needed):
    speeds, flow = roadworks.record([4])
    stations = roadworks.STATIONS.drop(columns="length").assign(**columns)
    markup, _ = write(nexica.discover(speeds, stations, flow=scale and scale * flow))
    summary = words_in(markup, "summary")
    assert re.search(rf"Time lost in queues{basis} \d", summary)
    assert f"{needed.capitalize()} would give what each fix saves" in summary
    assert f"A saving needs {needed}" in words_in(markup, "sheet")
    assert (f"What that costs{basis}" in summary) == bool(basis)
    assert ("is taken to be mph" in summary) == bool(basis)
