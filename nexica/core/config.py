"""Which tier of vector code runs, and a report of the set-up."""

import os
import platform

import numpy as np

from nexica._kernels.cpu import BEST_TIER
from nexica._utils.threads import resolve_threads
from nexica._version import __version__
from nexica.errors import InputError

_TIERS = ("portable", "avx2", "avx512")  # in the order of csrc/simd/cpu.h
AVAILABLE_TIERS = _TIERS[: BEST_TIER + 1]


def current_tier() -> int:
    """Return the number of the tier that NEXICA_SIMD names, or else of the best one."""
    wanted = os.environ.get("NEXICA_SIMD", "").strip().lower()
    if not wanted:
        return BEST_TIER
    if wanted not in AVAILABLE_TIERS:
        cause = "which this CPU cannot run" if wanted in _TIERS else "which is not a tier"
        raise InputError(
            f"NEXICA_SIMD is {wanted!r}, {cause}. "
            f"Unset it, or choose from {', '.join(AVAILABLE_TIERS)}."
        )
    return _TIERS.index(wanted)


def show_config() -> None:
    """Print the versions, the tier of vector code in use, and the default number of threads.

    Examples
    --------
    >>> import nexica
    >>> nexica.show_config()  # doctest: +ELLIPSIS
    nexica ...
    platform: ...
    SIMD tier: ...
    threads: ...
    """
    print(f"nexica {__version__}, NumPy {np.__version__}, Python {platform.python_version()}")
    print(f"platform: {platform.system()} {platform.machine()}")
    print(f"SIMD tier: {_TIERS[current_tier()]}")
    print(f"threads: {resolve_threads(None)}")
