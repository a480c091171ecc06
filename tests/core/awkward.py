"""One source of awkward arrays for every kernel test."""

import numpy as np
from hypothesis import strategies as st

# Sizes on both sides of a vector, a word, a strip and a sorting run.
BOUNDARIES = [1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 128, 129, 255, 257]


def _strided(array):
    wide = np.zeros((2 * array.shape[0], 3 * array.shape[1]), array.dtype)
    wide[::2, ::3] = array
    return wide[::2, ::3]


def _rows_of_taller(array):
    return np.asfortranarray(np.concatenate([array, array]))[: len(array)]


def _unaligned(array):
    moved = np.empty(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    moved[:] = array
    return moved


LAYOUTS = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "strided": _strided,
    "rows of a taller table": _rows_of_taller,
    "time reversed": lambda array: array[::-1].copy()[::-1],
    "stations reversed": lambda array: np.asfortranarray(array[:, ::-1])[:, ::-1],
    "unaligned": _unaligned,
    "byte-swapped": lambda array: array.astype(array.dtype.newbyteorder()),
}


def laid_out(array, layout):
    """Return the same values, read-only, in another layout in memory."""
    result = LAYOUTS[layout](array.copy())
    result.flags.writeable = False
    return result


def random_speeds(rng, n_times, n_stations, *, missing=0.1, dtype=np.float32):
    """Speeds in tenths, from so few values that ties at the threshold are common."""
    levels = [15.0, 30.0, 30.3, 40.0, 40.4, 44.9, 45.0, 45.1, 48.3, 60.0, 64.4, 64.5, 80.0]
    speeds = rng.choice(levels, (n_times, n_stations))
    if np.dtype(dtype).kind == "f":
        speeds[rng.random(speeds.shape) < missing] = np.nan
    return speeds.astype(dtype)


layouts = st.sampled_from(["C", "Fortran"]) | st.sampled_from(list(LAYOUTS))
generators = st.integers(0, 2**32).map(np.random.default_rng)


@st.composite
def speed_tables(draw):
    """Draw (speeds, period)."""
    period = draw(st.sampled_from(BOUNDARIES))
    n_times = draw(st.integers(0, 40)) * period + draw(st.integers(0, period - 1))
    speeds = random_speeds(
        draw(generators),
        n_times,
        draw(st.sampled_from([1, 2, 3, 17, 64, 67] if n_times < 1000 else [1, 2, 5])),
        missing=draw(st.sampled_from([0.1, 0.0, 0.5, 0.95, 1.0])),
        dtype=draw(st.sampled_from(["f4", "f8"]) | st.sampled_from(["f2", "i2", "i8", "u1"])),
    )
    return laid_out(speeds, draw(layouts)), period


@st.composite
def flag_tables(draw, n_times, n_stations):
    density = draw(st.sampled_from([0.05, 0.3, 0.9, 0.0, 1.0]))
    return laid_out(draw(generators).random((n_times, n_stations)) < density, draw(layouts))
