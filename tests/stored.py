"""Speeds that behave as if they were still in their file, and whether results are the same."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from pandas.testing import assert_frame_equal

from nexica.traffic.series import StoredSeries


@dataclass
class Layer:
    values: np.ndarray

    def load(self, positions):
        return np.ascontiguousarray(self.values[positions])


def left_in_a_file(series):
    return StoredSeries(Layer(series), series.shape)


def assert_same_tables(found, expected):
    for name in (field.name for field in fields(expected)):
        if isinstance(table := getattr(expected, name), pd.DataFrame):
            assert_frame_equal(getattr(found, name), table, check_exact=True, obj=name)
    assert found.total_delay == expected.total_delay
    assert_frame_equal(found.quality, expected.quality)
