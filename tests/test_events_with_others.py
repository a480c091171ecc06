"""The array API beside other libraries. tests/core must run without any of them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import nexica
from nexica import Events, InputError
from scenarios.event_series import f1, load_alarms, pairs_of, plant, unlinked


@pytest.fixture(scope="module")
def log():
    """A chain of three series, as rows of a time and a name, across a change of the clocks."""
    slots, series = np.nonzero(plant(unlinked("steady", 0, 4)[0], [(0, 1), (1, 2)], 0.7, 0, [2]))
    times = pd.Timestamp("2025-10-26", tz="Europe/Berlin") + pd.to_timedelta(slots, "s")
    return pd.DataFrame({"time": times, "name": np.array(list("abcd"))[series], "slot": slots})


@pytest.mark.parametrize("dtype", [str, object, "category", "string"])
@pytest.mark.parametrize("step", ["1s", pd.Timedelta(seconds=1), 1])
def test_columns_of_a_table(log, dtype, step):
    shuffled = log.sample(frac=1, random_state=0)
    events = Events.from_times(shuffled["time"], shuffled["name"].astype(dtype), step)
    assert events.labels.tolist() == list("abcd")
    assert_array_equal(events[1], log["slot"][log["name"] == "b"] - log["slot"].min())
    assert events == Events.from_times(log["time"].tolist(), log["name"].tolist(), step)
    assert events.between(log["time"][10], log["time"][10] + pd.Timedelta("1h")).n_times == 3600


@pytest.mark.parametrize(
    ("times", "labels", "message"),
    [
        (pd.to_datetime(["2025-01-01", None], utc=True), [0, 1], r"times\[1\] is NaT"),
        ([pd.Timestamp("2025-01-01"), pd.NaT], [0, 1], r"times\[1\] is NaT"),
        (pd.Series([1, None], dtype="Int64"), [0, 1], r"times\[1\] is"),
        ([0, 1], pd.Series(["a", None], dtype="string"), r"labels\[1\] is <NA>"),
        ([0, 1], pd.Series(["a", None], dtype="category"), r"labels\[1\] is nan"),
    ],
)
def test_missing_cells(times, labels, message):
    with pytest.raises(InputError, match=message):
        Events.from_times(times, labels, 1)


def test_a_tables_columns_become_labels():
    table = pd.DataFrame({"z": [60, 60, 10], "a": [60, 60, 60]})
    assert nexica.detect_events(table, period=1).labels.tolist() == ["z", "a"]
    assert Events.from_dense(table < 20).select(["z"])[0].tolist() == [2]


def test_links_as_a_table_and_a_graph(log):
    links = nexica.find_links(Events.from_times(log["time"], log["name"], "1s"))
    table = links.to_frame().set_index(["cause", "effect"])
    assert table["direct"].to_dict() == {("a", "b"): True, ("b", "c"): True, ("a", "c"): False}
    assert table["lag_time"]["a", "c"] == pd.Timedelta(seconds=4)
    pytest.importorskip("networkx")
    assert links.to_networkx()["a"]["c"]["lag"] == 4
    graph = links.to_networkx(direct_only=True)
    assert (list(graph), sorted(graph.edges)) == (list("abcd"), [("a", "b"), ("b", "c")])


def test_a_graph_does_not_merge_different_series():
    pytest.importorskip("networkx")
    causes, effects = (Events.from_indices([[slot]], n_times=9) for slot in (1, 2))
    with pytest.raises(InputError, match="Two different series have the label 0"):
        nexica.find_links(causes, effects).to_networkx()


def test_counts_equal_phylibs():
    correlograms = pytest.importorskip("phylib.stats.ccg").correlograms
    series, slots = np.nonzero(unlinked("self-exciting", 0, 5)[0].T)
    order = np.argsort(slots, kind="stable")
    theirs = correlograms(slots[order], series[order], np.arange(5), bin_size=1, window_size=16)
    ours = nexica.count_pairs(Events.from_times(slots, series, 1), min_lag=0).a11
    assert_array_equal(ours[:, :, 1:], theirs[:, :, 9:])


@pytest.mark.filterwarnings("ignore")
def test_counts_from_seconds_equal_elephants():
    correlation = pytest.importorskip("elephant.spike_train_correlation")
    from elephant.conversion import BinnedSpikeTrain
    from neo import SpikeTrain
    from quantities import ms

    seconds = np.sort(np.random.default_rng(0).uniform(0, 20, (3, 2000)))
    events = Events.from_times(seconds.ravel(), np.repeat(range(3), 2000), "1ms", start=0, end=20)
    ours = nexica.count_pairs(events, min_lag=0).a11
    trains = [BinnedSpikeTrain(SpikeTrain(row, 20, "s"), bin_size=1 * ms) for row in seconds]
    for i, j in np.ndindex(3, 3):
        theirs, _ = correlation.cross_correlation_histogram(
            trains[i], trains[j], window=[-8, 8], binary=True
        )
        assert_array_equal(ours[i, j], np.rint(theirs.magnitude.ravel()[8:]))


def test_real_alarms(data_dir):
    events, true = load_alarms(data_dir)
    assert f1(pairs_of(nexica.find_links(events, max_lag=12)), true) >= 0.5
