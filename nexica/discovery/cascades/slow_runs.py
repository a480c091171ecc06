"""Slowdowns as runs of slots, each with its delay."""

from nexica.core.links.slow_runs import SlowRuns, list_slow_runs

__all__ = ["SlowRuns", "list_slow_runs"]
