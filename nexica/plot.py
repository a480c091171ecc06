"""The report's figures in matplotlib.

Each function takes a `Discovery`, draws on `ax` or else on a new figure, and returns the axes.
Stations are given by their labels.
"""

from collections.abc import Hashable
from datetime import date

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nexica._utils.options import check_integer
from nexica.discovery.result import Discovery
from nexica.errors import InputError
from nexica.report.drawing import evidence, overview, sources
from nexica.report.lookup import Lookup

__all__ = ["cascade", "completeness", "link", "network", "ranking", "slowed", "timing", "week"]


def network(found: Discovery, *, around: Hashable = None, ax: Axes | None = None) -> Axes:
    """Draw the roads, the sources sized by delay, and the direct links as arrows.

    Without positions each road is a strip, and without postmiles the links are a matrix.

    Parameters
    ----------
    found : Discovery
    around : label, optional
        A station on which to close in, with those that it slows.
    ax : Axes, optional
    """
    lookup = Lookup(found)
    return overview.draw(lookup, None if around is None else lookup.position(around), ax)


def ranking(found: Discovery, *, top: int = 10, ax: Axes | None = None) -> Axes:
    """Draw the `top` sources as bars of the delay that they start elsewhere."""
    return sources.draw_ranking(Lookup(found), check_integer("top", top, minimum=1), ax)


def slowed(found: Discovery, source: Hashable, *, top: int = 10, ax: Axes | None = None) -> Axes:
    """Draw the `top` stations that a source slows, as bars of the delay at each."""
    lookup, top = Lookup(found), check_integer("top", top, minimum=1)
    return sources.draw_slowed(lookup, lookup.position(source), top, ax)


def timing(found: Discovery, source: Hashable, *, ax: Axes | None = None) -> Axes:
    """Draw how many of a source's cascades began in each hour of the week."""
    lookup = Lookup(found)
    return sources.draw_timing(lookup, lookup.position(source), ax)


def cascade(found: Discovery, row: int = 0, *, ax: Axes | None = None) -> Axes:
    """Draw a time-space diagram of speeds, with the onsets of one cascade.

    Parameters
    ----------
    found : Discovery
    row : int
        The cascade's row in `Discovery.cascades`, where 0 is the worst.
    ax : Axes, optional
    """
    lookup = Lookup(found)
    if found.cascades.empty:
        raise InputError("This result has no cascade to draw. found.summary() says why.")
    row = check_integer("row", row, minimum=0, maximum=len(found.cascades) - 1)
    return evidence.draw_cascade(lookup, row, ax)


def link(found: Discovery, cause: Hashable, effect: Hashable, *, ax: Axes | None = None) -> Axes:
    """Draw the effect's onsets at each lag after the cause's, against those due by chance."""
    lookup = Lookup(found)
    ends = lookup.position(cause), lookup.position(effect)
    rows = np.flatnonzero((lookup.causes == ends[0]) & (lookup.effects == ends[1]))
    if not rows.size:
        is_reversed = ((lookup.causes == ends[1]) & (lookup.effects == ends[0])).any()
        way_out = "There is one the other way." if is_reversed else "found.links lists the links."
        raise InputError(f"There is no link from {cause!r} to {effect!r}. {way_out}")
    return evidence.draw_link(lookup, int(rows[0]), ax)


def week(
    found: Discovery, station: Hashable, *, when: str | date | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a week of a station's speeds over its median week, with its onsets.

    Parameters
    ----------
    found : Discovery
    station : label
    when : str, date or datetime, optional
        Any local time in the week, which runs from Monday. By default, a week with one of the
        station's worst cascades, or else with most of its onsets.
    ax : Axes, optional
    """
    lookup = Lookup(found)
    slot = None if when is None else _slot_at(lookup, when)
    return evidence.draw_week(lookup, lookup.position(station), slot, ax)


def completeness(found: Discovery, *, ax: Axes | None = None) -> Axes:
    """Draw the share of speeds that are present on each day."""
    return evidence.draw_coverage(Lookup(found), ax)


def _slot_at(lookup: Lookup, when: str | date) -> int:
    grid = lookup.grid
    first, last = grid.start, lookup.time(grid.n_times - 1)
    try:
        time = pd.Timestamp(when).tz_localize(None)
    except (TypeError, ValueError):
        time = None
    if time is None or not first.date() <= time.date() <= last.date():
        raise InputError(
            f"when must be a time from {first:%Y-%m-%d} to {last:%Y-%m-%d}, not {when!r}."
        )
    return max((time - first) // grid.step, 0)
