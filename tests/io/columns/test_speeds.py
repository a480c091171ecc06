import pytest

import nexica
from nexica import DataWarning, InputError
from nexica.io.parsing.units import units_of
from tests.io.samples import as_long, assert_same, counts, morning, reasons, write

SPEEDS = morning()
SPELLINGS = {
    "km/h": [
        *("Speed (km/h)", "speed_kmh", "SpeedKPH", "speedkmph", "Speed(km/hour)", "speed km/hr"),
        *("speed_km_h", "Speed [km h-1]", "speed (kilometres per hour)", "snelheid (km/u)"),
        *("Vitesse moyenne (km/h)", "kmh_mean_speed", "Avg kph", "speed_km_per_hour"),
    ],
    "mph": ["Speed(miles/hour)", "speed_mph_mean", "Speed (mi/h)", "Avg mph", "speed (MPH)"],
}


@pytest.mark.parametrize(("units", "heading"), [(u, h) for u in SPELLINGS for h in SPELLINGS[u]])
def test_any_usual_spelling_states_the_unit(units, heading):
    readings = nexica.read(as_long(SPEEDS, speed=heading).assign(speed_limit=50, free_flow_speed=9))
    assert_same(readings.speeds, SPEEDS)
    assert (readings.units, reasons(readings)) == (units, "")


@pytest.mark.parametrize("name", ["Triumph Rd", "km 12", "length_km", "mph_and_kmh", "Smith"])
def test_other_names_state_no_unit(name):
    assert units_of(name) is None


def test_a_unit_may_stand_in_a_name_a_column_or_a_wide_heading(tmp_path):
    assert nexica.read(write(tmp_path / "town_kmh.csv", SPEEDS.to_csv())).units == "km/h"
    assert nexica.read(as_long(SPEEDS).assign(unit="km/h")).units == "km/h"
    readings = nexica.read(SPEEDS.add_suffix(" [km/hr]"))
    assert (readings.units, list(readings.speeds)) == ("km/h", list(SPEEDS))
    for table in (as_long(SPEEDS).assign(unit="m/s"), as_long(SPEEDS, speed="speed_ms")):
        with pytest.raises(InputError, match="neither mph nor km/h"):
            nexica.read(table)


def test_files_that_are_named_for_other_quantities_are_skipped(tmp_path):
    text = SPEEDS["901"].rename("value").to_csv()
    for name in ("speed_901", "occupancy_901", "TravelTime_902", "density/901"):
        write(tmp_path / f"{name}.csv", text)
    wide = write(tmp_path / "occupancy.csv", SPEEDS.to_csv())
    readings = nexica.read(tmp_path)
    assert list(readings.speeds) == ["speed_901"]
    assert counts(readings, "skipped", "files") == {"not speeds": 4}
    with pytest.warns(DataWarning, match="named for occupancy"):
        assert_same(nexica.read(wide).speeds, SPEEDS)
