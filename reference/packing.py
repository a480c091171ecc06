"""Floats as 16-bit whole numbers."""

import numpy as np

MISSING = -(2**15)


def as_whole(values, scale):
    """Return the values times `scale`, or None unless dividing gives back each one's bits."""
    whole = []
    for value in values:
        if np.isnan(value):
            whole.append(MISSING)
            continue
        if not abs(float(value) * scale) < 2**15 - 0.5:
            return None
        whole.append(round(float(value) * scale))
        if (values.dtype.type(whole[-1]) / values.dtype.type(scale)).tobytes() != value.tobytes():
            return None
    return whole
