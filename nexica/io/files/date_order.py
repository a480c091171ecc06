"""Settles, over all the files together, whether 01/02/2024 is in January or in February."""

from collections.abc import Sequence

from nexica.errors import InputError
from nexica.io.files.part import Part
from nexica.io.parsing.timestamps import OpenDate


def settle_orders(parts: Sequence[Part], day_first: bool | None) -> dict[int, bool]:
    """Return the parts that were read in the wrong order, by position, with the right one.

    A file's own dates come first, then the option, then the other files, then the habit of PeMS.
    """
    shown = {order for part in parts for order in part.order.shown}
    undecided = [part for part in parts if part.order.open_dates and not part.order.shown]
    if day_first is None and len(shown) == 1:
        (day_first,) = shown
    if day_first is None and undecided:
        dates = {date for part in parts for date in part.order.open_dates | part.order.alike_dates}
        # PeMS puts the month first, but not if that turns days in a row into firsts of months.
        is_american = all(part.is_from_pems for part in undecided) and not shown
        if not is_american or _span(dates, day_first=True) < _span(dates, day_first=False) / 8:
            raise InputError(
                f"{undecided[0].order.example} is ambiguous: it could have the day or the month "
                "first, and no other date tells which. Say so with day_first=True or False "
                "(--day-first or --month-first)."
            )
    right = [next(iter(part.order.shown), bool(day_first)) for part in parts]
    return {
        number: order
        for number, (part, order) in enumerate(zip(parts, right, strict=True))
        if part.order.open_dates and order != part.order.day_first
    }


def _span(dates: set[OpenDate], *, day_first: bool) -> int:
    days = [date.day(day_first) or 0 for date in dates]
    return max(days) - min(days)
