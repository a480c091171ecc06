import pandas as pd
import pytest

from nexica import DataWarning, InputError
from nexica.discovery.baseline import check_weeks
from nexica.traffic.readings import as_readings


def mornings(n_days):
    times = pd.date_range("2024-01-01", periods=24 * n_days, freq="h")
    return as_readings(pd.DataFrame(60.0, times, ["a"]).between_time("06:00", "09:00"))


def test_a_working_week_is_enough_for_queues_but_not_for_links():
    with pytest.warns(DataWarning, match="priorities stand"):
        check_weeks(mornings(5), needs_links=False)
    with pytest.raises(InputError, match="fewer than two weeks"):
        check_weeks(mornings(5))
    with pytest.raises(InputError, match="4 days with data"):
        check_weeks(mornings(4), needs_links=False)


@pytest.mark.filterwarnings("error")
def test_some_hours_of_each_day_count_as_whole_weeks():
    readings = mornings(21)
    check_weeks(readings)
    assert readings.completeness.tolist() == [1]
