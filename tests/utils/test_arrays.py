import numpy as np
import pytest
from numpy.testing import assert_array_equal

from nexica._utils.joining import join_fields
from nexica._utils.sorting import largest_first


@pytest.mark.parametrize("seed", range(12))
def test_largest_first_is_the_stable_order(seed):
    rng = np.random.default_rng(seed)
    amounts = rng.choice([0.0, -0.0, 1e-300, 1, 5, 1e9, np.inf], [0, 1, 2, 1024, 5000][seed % 5])
    # Amounts that differ only in their last bits tie in the first sort.
    amounts *= 1 + rng.integers(3, size=len(amounts)) * 2.0**-52
    assert_array_equal(largest_first(amounts), np.argsort(-amounts, kind="stable"))


@pytest.mark.parametrize("sizes", [[0], [3], [0, 0, 7], [1, 100, 0, 10_000, 2], [50, 1, 1]])
def test_fields_are_joined_however_uneven_their_parts(sizes):
    rng = np.random.default_rng(0)
    parts = [(rng.random(size), rng.integers(9, size=(2, 3), dtype=np.int8)) for size in sizes]
    joined = join_fields(iter(parts), len(parts))
    for field, pieces in zip(joined, zip(*parts, strict=True), strict=True):
        assert_array_equal(field, np.concatenate(pieces), strict=True)
