"""Inputs whose truth is known, and how to judge a result on them. For tests and benchmarks."""
