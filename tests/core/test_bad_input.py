import numpy as np
import pytest
from scipy import sparse

import nexica
from nexica import Events, InputError
from nexica._utils import memory
from tests.core import awkward

SPEEDS = np.full((20, 2), 60.0)
FLAGS = np.eye(3, dtype=bool)
EVENTS = Events.from_dense(FLAGS)

BAD_VALUES = {
    r"speeds\[:, None\]": lambda: nexica.median_week(SPEEDS[:, 0]),
    r"not of shape \(1, 20, 2\)": lambda: nexica.detect_events(SPEEDS[None]),
    "not a rectangular array": lambda: nexica.median_week([[1, 2], [3]]),
    "more than 2,147,483,647 rows": lambda: nexica.detect_events(np.broadcast_to(1, (2**31, 1))),
    "period must be at least 1": lambda: nexica.median_week(SPEEDS, period=0),
    "n_threads must be at least 1": lambda: nexica.median_week(SPEEDS, n_threads=-1),
    "between 0 and 1, not 25": lambda: nexica.detect_events(SPEEDS, alpha=25),
    "between 0 and 1, not -0.1": lambda: nexica.slowdowns(SPEEDS, SPEEDS, alpha=-0.1),
    "between 0 and 1, not nan": lambda: nexica.detect_events(SPEEDS, alpha=np.nan),
    r"baseline has shape \(20, 1\)": lambda: nexica.slowdowns(SPEEDS, SPEEDS[:, :1]),
    r"baseline has shape \(0, 2\)": lambda: nexica.slowdowns(SPEEDS, SPEEDS[:0]),
    "baseline has an infinite": lambda: nexica.slowdowns(SPEEDS, SPEEDS * np.inf),
    "only True and False": lambda: nexica.leading_edges(SPEEDS),
    "observed must have the shape": lambda: nexica.leading_edges(FLAGS, FLAGS[:2]),
    "not observed": lambda: Events.from_dense(FLAGS, ~FLAGS),
    "1 follows 2": lambda: Events.from_indices([[2, 1]], n_times=3),
    "2 follows 2": lambda: Events.from_indices([np.array([2, 2], np.uint8)], n_times=3),
    "slot 3, out of the range": lambda: Events.from_indices([[], [3]], n_times=3),
    "slot -1, out of the range": lambda: Events.from_indices([[-1, 0]], n_times=3),
    "slot 4294967296": lambda: Events.from_indices([np.array([2**32], np.int64)], n_times=3),
    "a list of slot numbers": lambda: Events.from_indices([1, 2], n_times=3),
    "n_times must be at most": lambda: Events.from_indices([], n_times=2**31),
    "one time grid": lambda: nexica.count_pairs(EVENTS, Events.from_dense(FLAGS[:2])),
    "max_lag must be at least 1": lambda: nexica.count_pairs(EVENTS, max_lag=0),
    "tau must be at least 0": lambda: nexica.count_pairs(EVENTS, tau=-1),
    "min_lag must be at most 8": lambda: nexica.count_pairs(EVENTS, min_lag=9),
    "direction must be one of": lambda: nexica.detect_events(SPEEDS, direction="up"),
    "at least 0, not -1": lambda: nexica.detect_events(SPEEDS, alpha=-1, direction="rise"),
    "2 labels for 3 series": lambda: Events.from_dense(FLAGS, labels=["a", "b"]),
    "No series have the label 'a'": lambda: EVENTS.select(["a"]),
    "2 series have the label 1": lambda: EVENTS[[1, 1]].select([1]),
    "The end, 1, is before the start": lambda: EVENTS.between(2, 1),
    "0.5 in row 0, column 1": lambda: Events.from_sparse(sparse.coo_array([[1, 0.5]])),
    "a01 holds -1": lambda: nexica.estimate(1, -1, 1, 1),
    "a10 holds nan": lambda: nexica.estimate(1, 1, [1, np.nan], 1),
    "a11 holds inf": lambda: nexica.estimate(1, 1, 1, [1, np.inf]),
    "matching shapes": lambda: nexica.estimate([1, 2], [1, 2, 3], 1, 1),
}
BAD_TYPES = {
    "not <U2": lambda: nexica.median_week([["60"]]),
    "not complex128": lambda: nexica.detect_events(SPEEDS * 1j),
    "not object": lambda: nexica.detect_events(None),
    "not bool": lambda: nexica.detect_events(FLAGS),
    "period must be a whole number": lambda: nexica.median_week(SPEEDS, period=7.0),
    "alpha must be a number": lambda: nexica.detect_events(SPEEDS, alpha="0.25"),
    "masked values": lambda: Events.from_dense(np.ma.array(FLAGS, mask=FLAGS)),
    "must hold integers": lambda: Events.from_indices([[0.5]], n_times=3),
    "must be Events, not ndarray": lambda: nexica.count_pairs(FLAGS),
    "True or False": lambda: nexica.count_pairs(EVENTS, skip_gaps="no"),
    "Use Events.from_sparse": lambda: Events.from_dense(sparse.coo_array(FLAGS)),
    "must be from scipy.sparse": lambda: Events.from_sparse(FLAGS),
    "For labels use events.select": lambda: EVENTS["a"],
    "Make Events with": lambda: Events([0, 1], [5], 3),
    "come from count_pairs": lambda: nexica.PairCounts(1, 2, 3, 4),
}


@pytest.mark.parametrize("message", BAD_VALUES)
def test_bad_values(message):
    with pytest.raises(InputError, match=message):
        BAD_VALUES[message]()


@pytest.mark.parametrize("message", BAD_TYPES)
def test_bad_types(message):
    with pytest.raises(TypeError, match=message):
        BAD_TYPES[message]()


@pytest.mark.usefixtures("tier")
@pytest.mark.parametrize("layout", ["C", "Fortran", "strided"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("row", "value"), [(0, np.inf), (77, -np.inf), (204, np.inf)])
def test_an_infinite_speed_is_placed(layout, dtype, row, value):
    speeds = awkward.random_speeds(np.random.default_rng(0), 205, 3, missing=0.5, dtype=dtype)
    speeds[row, 2] = value
    speeds = awkward.laid_out(speeds, layout)
    for call in (
        lambda: nexica.median_week(speeds, period=50),
        lambda: nexica.detect_events(speeds, period=50),
        lambda: nexica.slowdowns(speeds, [[60, 60, 60]]),
    ):
        with pytest.raises(InputError, match=f"infinite value in row {row}, column 2"):
            call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: nexica.count_pairs(Events.from_indices([[]] * 3000, n_times=9), max_lag=10**6),
        lambda: nexica.median_week(np.ones((1, 1000)), period=2**31 - 1),
        lambda: nexica.estimate(np.broadcast_to(1, (10**6, 10**6)), 1, 1, 1),
        lambda: Events.from_indices([[]] * 1000, n_times=2**31 - 1).to_dense(),
    ],
)
def test_a_result_too_large_for_memory(call, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 16 * 10**9)
    with pytest.raises(MemoryError, match=r"would take [\d,.]+ GB, and this machine has 16.0 GB"):
        call()


def test_the_tables_that_are_held_count_against_the_next(monkeypatch):
    counts = nexica.count_pairs(Events.from_indices([[]] * 2000, n_times=9))
    monkeypatch.setattr(memory, "memory_limit", lambda: 18 * counts.a11.size)
    with pytest.raises(MemoryError, match="The counts and their estimates"):
        counts.estimate()
