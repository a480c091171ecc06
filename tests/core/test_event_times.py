from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nexica import Events, InputError, count_pairs

NOON = np.datetime64("2025-03-01T12:00:00")
SECONDS = np.array([130, 7, 61, 0, 59])
LABELS = ["b", "a", "b", "b", "a"]


def slots_of(events):
    return [slots.tolist() for slots in events]


@pytest.mark.parametrize(
    ("times", "step"),
    [
        (SECONDS, 60),
        (SECONDS.astype(np.uint8), np.int64(60)),
        (SECONDS + 0.5, 60.0),
        (SECONDS - 600, "1min"),
        ((SECONDS / 1000).astype(np.float32), 0.06),
        (SECONDS * 10**9 + 1_740_000_000 * 10**9, 60 * 10**9),
        (SECONDS.astype("m8[s]"), timedelta(minutes=1)),
        (NOON + SECONDS, 60),
        ((NOON + SECONDS).astype("M8[ns]"), "min"),
        ((NOON + SECONDS).tolist(), np.timedelta64(1, "m")),
        ([timedelta(seconds=int(x)) for x in SECONDS], "60000ms"),
        ([date(1500, 1, day) for day in (3, 1, 2, 1, 1)], "1D"),
    ],
)
def test_unsorted_times_of_any_kind(times, step):
    events = Events.from_times(times, LABELS, step=step)
    assert (events.labels.tolist(), slots_of(events)) == (["a", "b"], [[0], [0, 1, 2]])
    assert events.n_times == 3
    assert slots_of(events.between(events.start + events.step)) == [[], [0, 1]]


@given(st.sampled_from([0.1, 0.001, 1 / 30_000]), st.sampled_from([0, 12_345, 1_700_000_000]))
def test_rounding_moves_no_event_to_the_slot_before(step, start):
    events = Events.from_times(start + np.arange(3000) * step, np.zeros(3000, int), step)
    assert slots_of(events) == [list(range(3000))]
    assert events.between(start + 7 * step, start + 29 * step).n_times == 22


def test_zones_become_utc():
    times = [
        datetime(2025, 3, 1, hour, tzinfo=timezone(timedelta(hours=zone)))
        for hour, zone in [(14, 2), (8, -5)]
    ]
    events = Events.from_times(times, [1, 1], "1h")
    assert (events.start, slots_of(events)) == (NOON, [[0, 1]])


def test_a_given_start_and_end():
    events = Events.from_times(
        NOON + SECONDS,
        LABELS,
        "1min",
        start="2025-03-01 11:58:30",
        end=NOON + np.timedelta64(300, "s"),
    )
    assert (events.n_times, slots_of(events)) == (7, [[1, 2], [1, 2, 3]])
    assert Events.from_times([], [], 1, start=0, end=5).n_times == 5


def test_grids_that_differ_are_refused():
    early, late = (Events.from_times(SECONDS + shift, LABELS, 60) for shift in (0, 60))
    assert early != late
    with pytest.raises(InputError, match=r"start at 0 in steps of 60, and effects at 60"):
        count_pairs(early, late)


@pytest.mark.parametrize(
    "labels", [[3, 1, 3], ["x", "b", "x"], [("a", 2), ("a", 1), ("a", 2)], [2.5, 1, 2.5]]
)
def test_labels_are_sorted_and_kept(labels):
    events = Events.from_times([0, 1, 2], labels, 1)
    assert events.labels.tolist() == [labels[1], labels[0]]
    assert slots_of(events.select(labels[:1])) == [[0, 2]]


@pytest.mark.parametrize("times", [[0, 3e7], NOON + np.array([0, 30_000_000])])
def test_too_many_slots_name_a_step_that_fits(times):
    with pytest.raises(InputError, match=r"Give step=0\.02 or more"):
        Events.from_times(times, [0, 0], step=0.001)
    assert Events.from_times(times, [0, 0], step=0.02).n_times == 1_500_000_001


BAD_VALUES = {
    r"times\[1\] is nan": ([0, np.nan], 1),
    r"times\[0\] is -inf": ([-np.inf, 0], 1),
    r"times\[1\] is NaT": (np.array([NOON, "NaT"], "M8[s]"), 1),
    r"times\[1\] is None": ([0, None], 1),
    "masked values": (np.ma.array([0, 1], mask=[0, 1]), 1),
    "3 times and 2 labels": ([0, 1, 2], 1),
    "must be a flat list": ([[0, 1]], 1),
    "times is empty": ([], 1),
    "more than 0, not 0": ([0, 1], 0),
    "more than 0, not nan": ([0, 1], np.nan),
    "float32 is too coarse": (np.array([1.7e9, 1.7e9], np.float32), 1),
    "with and without a time zone": ([datetime(2025, 1, 1), datetime.now(UTC)], 1),
}


@pytest.mark.parametrize("message", BAD_VALUES)
def test_bad_times(message):
    times, step = BAD_VALUES[message]
    with pytest.raises(InputError, match=message):
        Events.from_times(times, ["a", "b"], step)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"labels": ["a", None]}, InputError, r"labels\[1\] is None"),
        ({"labels": np.array([np.nan, 1])}, InputError, r"labels\[0\] is nan"),
        ({"labels": [1, "1"]}, TypeError, "int and str cannot be sorted"),
        ({"labels": "ab"}, TypeError, "must be a list"),
        ({"times": ["2025-01-01", "2025-01-02"]}, TypeError, "Convert text first"),
        ({"step": "1M"}, TypeError, "such as '5s'"),
        ({"start": 6}, InputError, r"times\[0\] is 5, before the start"),
        ({"end": 9}, InputError, r"times\[1\] is 9, not before the end"),
        ({"start": 9, "end": 2}, InputError, "is before the start"),
        ({"start": NOON}, TypeError, "The times are numbers"),
    ],
)
def test_bad_labels_and_bounds(change, error, message):
    with pytest.raises(error, match=message):
        Events.from_times(**{"times": [5, 9], "labels": ["a", "b"], "step": 1, **change})
