import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

from nexica import Events
from nexica.core.events import select_stations
from tests.core import awkward


@given(st.data(), st.sampled_from([0, *awkward.BOUNDARIES, 17_000]), st.sampled_from([0, 1, 3, 70]))
def test_dense_and_index_forms_agree(data, n_times, n_stations):
    flags = data.draw(awkward.flag_tables(n_times, n_stations))
    events = Events.from_dense(flags)
    assert (events.n_times, events.n_stations, len(events)) == (n_times, n_stations, n_stations)
    for slots, column in zip(events, flags.T, strict=True):
        assert_array_equal(slots, np.flatnonzero(column))
    assert_array_equal(Events.from_indices(events, n_times=n_times).to_dense(), flags)


def test_indexing():
    events = Events.from_indices([[1, 4], [], range(3)], n_times=5)
    assert events[-1].tolist() == [0, 1, 2]
    assert events.offsets.tolist() == [0, 2, 2, 5]
    assert repr(events) == "<Events: 5 events at 3 stations over 5 slots>"
    with pytest.raises(IndexError, match="no station 3"):
        events[3]


def test_zeros_and_ones_are_flags():
    assert Events.from_dense([[0, 1], [1, 1]])[1].tolist() == [0, 1]


def test_cannot_be_changed_through_input_output_or_a_pickle():
    slots = np.array([1, 2], np.int32)
    events = Events.from_indices([slots], n_times=3)
    slots[0] = 99
    for copy in (events, pickle.loads(pickle.dumps(events))):
        assert copy[0].tolist() == [1, 2]
        with pytest.raises(ValueError, match="read-only"):
            copy[0][0] = 99


def test_select_stations():
    events = Events.from_indices([[1, 4], [], [0]], n_times=5)
    chosen = select_stations(events, np.array([2, 1, 0, 2]))
    assert [slots.tolist() for slots in chosen] == [[0], [], [1, 4], [0]]
    assert_array_equal(select_stations(events, slice(1, 3)).to_dense(), events.to_dense()[:, 1:])


@given(st.data(), st.sampled_from(awkward.BOUNDARIES), st.integers(0, 200), st.integers(0, 200))
def test_slices_equal_those_of_the_table(data, n_times, first, length):
    observed = data.draw(awkward.flag_tables(n_times, 4))
    flags, labels = observed & data.draw(awkward.flag_tables(n_times, 4)), np.array(list("wxyz"))
    events, slots = Events.from_dense(flags, observed, labels=labels), slice(first, first + length)
    for series in (slice(None, None, -2), [3, -4], labels > "w", []):
        tables = flags[slots, series], observed[slots, series]
        expected = Events.from_dense(*tables, labels=labels[series])
        assert events[series].between(slots.start, slots.stop) == expected
        assert events.select(labels[series]) == events[series]


def test_equality_is_by_value():
    flags = np.eye(3, dtype=bool)
    events = Events.from_dense(flags)
    same = Events.from_dense(flags, np.ones_like(flags), labels=[0, 1, 2])
    assert events == same
    assert hash(events) == hash(same)
    assert events != Events.from_dense(flags[::-1])
    assert events != Events.from_dense(flags, flags)
    assert events != Events.from_dense(flags, labels=list("abc"))
    assert events != Events.from_indices(events, n_times=4)
    assert events != "events"


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_sparse_matrices(kind):
    counts = np.random.default_rng(0).poisson(0.4, (50, 4))
    assert Events.from_sparse(kind(counts)) == Events.from_dense(counts > 0)
    assert Events.from_sparse(kind(counts > 0)) == Events.from_dense(counts > 0)


def test_a_sparse_matrix_may_be_very_long_and_store_zeros():
    matrix = sparse.coo_array(([1, 0, 1], ([10**9, 5, 10**9], [1, 0, 1])), (2 * 10**9, 2))
    assert [slots.tolist() for slots in Events.from_sparse(matrix)] == [[], [10**9]]
