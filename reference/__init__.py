"""Slow, plain twins of the kernels, written to read like the method."""
