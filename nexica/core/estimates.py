"""The maximum-likelihood estimate from the four counts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexica._kernels import likelihood
from nexica._utils.memory import require_memory
from nexica._utils.threads import resolve_threads, run_blocks, split
from nexica.core.checks import as_numbers
from nexica.core.config import current_tier
from nexica.errors import InputError

Estimates = tuple[NDArray[np.float64], NDArray[np.float64]]

BLOCK_SIZE = 2**19
_BUFFER_SIZE = 2**13
_MAX_COUNT = 2.0**63


def estimate(
    a00: ArrayLike, a01: ArrayLike, a10: ArrayLike, a11: ArrayLike, *, n_threads: int | None = None
) -> Estimates:
    """Estimate the probabilities of a spontaneous and of a caused event.

    Parameters
    ----------
    a00, a01, a10, a11 : arrays that broadcast together
        The slots with no event, one at the effect only, at the cause only, and at both.
    n_threads : int, optional
        By default, the CPUs that this process may use.

    Returns
    -------
    p_s, p_c : ndarray of float64
        The maximum of the likelihood on the unit square. `p_c` is NaN where the counts say nothing
        of it: the cause has no event, or every slot has both. With no slots, `p_s` is NaN too.

    References
    ----------
    The Nexica paper, section 4.2, "Probability of Cause".

    Examples
    --------
    >>> import nexica
    >>> p_s, p_c = nexica.estimate(a00=900, a01=10, a10=5, a11=5)
    >>> print(f"{p_s:.3f} {p_c:.3f}")
    0.011 0.494
    """
    given = {"a00": a00, "a01": a01, "a10": a10, "a11": a11}
    counts = [as_numbers(name, values) for name, values in given.items()]
    n_threads, tier = resolve_threads(n_threads), current_tier()
    try:
        size = np.broadcast(*counts).size
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in counts)
        raise InputError(f"The four counts must have matching shapes, not {shapes}.") from None
    require_memory(16 * size, "The estimates", "Estimate for fewer causes or lags at a time.")
    for name, array in zip(given, counts, strict=True):
        _check_counts(name, array)

    # NumPy's iterator casts in small buffers, and lays the results out like the counts.
    access: Any = [["readonly", "aligned"]] * 4 + [["writeonly", "allocate"]] * 2
    walk: Any = np.nditer(
        [*counts, None, None],
        ["buffered", "delay_bufalloc", "external_loop", "ranged", "zerosize_ok"],
        access,
        op_dtypes=[np.float64] * 6,
        casting="same_kind",
        buffersize=_BUFFER_SIZE,
    )

    def fill(block: slice) -> None:
        with walk.copy() as part:
            part.iterrange = (block.start, block.stop)
            for *cells, p_s, p_c in part:
                # The iterator's own "contig" flag hands out wrong values in NumPy 1.26.
                found = np.empty((2, len(p_s)))
                likelihood.from_counts(tier, *map(np.ascontiguousarray, cells), *found)
                p_s[...], p_c[...] = found

    with walk:
        run_blocks(fill, split(size, BLOCK_SIZE), n_threads)
        return walk.operands[4], walk.operands[5]


def _check_counts(name: str, counts: NDArray[Any]) -> None:
    if counts.size == 0:
        return
    for extreme in (counts.min(), counts.max()):
        if not 0 <= float(extreme) <= _MAX_COUNT:
            raise InputError(f"{name} holds {extreme}, but counts are finite and not negative.")
