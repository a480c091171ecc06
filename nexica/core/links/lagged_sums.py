"""The former home of `aligned_zeros`."""

from nexica.core.contiguous import aligned_zeros

__all__ = ["aligned_zeros"]
