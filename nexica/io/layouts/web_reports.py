"""What PeMS web reports keep outside their table: the quantity and the road."""

import re

from nexica.errors import InputError
from nexica.io.formats.table import Header, Table
from nexica.io.parsing.headings import keys_of


def is_web_report(table: Table, header: Header) -> bool:
    """Return whether a table was downloaded from the PeMS web site."""
    keys = {keys_of(name)[0] for name in header.names}
    return bool(table.about or keys & {"lanepoints", "5minutes", "aggspeed"})


def check_quantity(table: Table) -> None:
    """Refuse a report whose description says that its stations' columns are not speeds."""
    quantity = table.about.get("quantity", "Speed")
    if "speed" not in quantity.lower():
        raise InputError(
            f"{table.name} is a report of {quantity}, with no speed. Download it again with Speed "
            "as the quantity."
        )


def only_road(table: Table) -> tuple[str | None, str | None]:
    """Return the road and direction of a report on one freeway."""
    found = re.fullmatch(r"[A-Z]*(\d+)-([NSEW])", table.about.get("segment name", ""))
    return (found[1], found[2]) if found else (None, None)
