"""The HTML report: one file that opens with no network."""

import os
import re
from typing import Any

from markupsafe import Markup
from plotly.offline import get_plotlyjs

from nexica._utils.atomic import atomic_path
from nexica.discovery import summary
from nexica.discovery.comparison.result import Comparison
from nexica.discovery.result import Discovery
from nexica.errors import InputError
from nexica.report import captions
from nexica.report.colors import SPEED_RAMP
from nexica.report.comparison.page import render_comparison
from nexica.report.formats import WEEKDAYS, day
from nexica.report.html import audit, headline, rankings
from nexica.report.html.content import Content
from nexica.report.html.document import render
from nexica.report.html.payload import payload
from nexica.report.lookup import Lookup
from nexica.traffic.grid import format_step
from nexica.traffic.quality import SIMULATED_NOTE

_MAX_BYTES = 9_700_000
# The data goes here last, as it takes the room that the rest of the page leaves.
_DATA_ELEMENT = b'<script type="application/json" id="data">'
_STREET_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_TILE_ADDRESS = re.compile(r"(https?://[A-Za-z0-9.-]+(?::\d+)?)/\S*")


def write_report(
    found: Discovery | Comparison,
    path: str | os.PathLike[str],
    *,
    tiles: str | None = None,
    tiles_credit: str | None = None,
) -> None:
    """Write a result as one HTML file that opens with no network.

    The page begins with the total delay, the places where a fix would save most and what the data
    cannot see. Then come a map, a printable sheet for each top place, speed contours, tables that
    download as CSV, and the evidence. It stays under 10 MB: on a large network it holds figures
    for the worst corridors and the leading sources.

    Parameters
    ----------
    found : Discovery or Comparison
        What `discover` or `load` returned. What `compare` returned gets a page of its own, which
        has no map.
    path : path
        The file to write. It is replaced only once the new page is whole.
    tiles : str, optional
        Where the "Street map" button gets its tiles: an address with ``{z}``, ``{x}`` and ``{y}``.
        By default, from OpenStreetMap. The page requests nothing until that button is pressed.
    tiles_credit : str, optional
        The credit shown on those tiles. By default, the name of their server.

    Examples
    --------
    >>> import nexica
    >>> found = nexica.discover(nexica.simulate(n_weeks=3).readings)
    >>> nexica.write_report(found, "report.html")
    """
    if isinstance(found, Comparison):
        page = render_comparison(found)
    else:
        page = _render(Lookup(found), tiles, tiles_credit)
    with atomic_path(path) as scratch:
        scratch.write_bytes(page)


def _render(lookup: Lookup, tiles: str | None, tiles_credit: str | None) -> bytes:
    address = _STREET_TILES if tiles is None else tiles
    server = _server_of(address)
    content = Content(lookup)
    credit = tiles_credit or (tiles and f"Map tiles from {server.partition('//')[2]}")
    context = {"tile_server": server, "tiles_credit": credit, "plotly": Markup(get_plotlyjs())}
    page = render("report.html", _context(content) | context)
    before, opening, after = page.partition(_DATA_ELEMENT)
    data = payload(content, address, _MAX_BYTES - len(page))
    return b"".join([before, opening, data, after])


def _server_of(tiles: str) -> str:
    address = _TILE_ADDRESS.fullmatch(tiles) if isinstance(tiles, str) else None
    if address is None or not all(part in tiles for part in ("{z}", "{x}", "{y}")):
        raise InputError(
            "tiles must be a web address with one fixed server, and {z}, {x} and {y} after it, "
            f"such as {_STREET_TILES}. It is {tiles!r}."
        )
    return address[1]


def _context(content: Content) -> dict[str, Any]:
    lookup, n_days = content.lookup, content.n_days
    found, grid = lookup.found, lookup.grid
    findings, n_more_findings = audit.findings(lookup)
    leaders = headline.leaders(lookup)
    return {
        "found": found,
        "lookup": lookup,
        "network": content.network,
        "has_map": content.has_map,
        "has_matrix": content.matrix is not None,
        "speed_ramp": SPEED_RAMP,
        "weekdays": WEEKDAYS,
        "roads": headline.roads_in_words(lookup),
        "period": f"{day(grid.start)} to {day(lookup.time(grid.n_times - 1))}",
        "n_days": n_days,
        "step": format_step(grid.step),
        "simulated": SIMULATED_NOTE in set(found.quality["reason"]),
        "figures": headline.figures(lookup, n_days),
        "causes": headline.causes(found.priorities, found.total_delay),
        "leaders": leaders,
        "leaders_key": captions.caution_key([leader.mark for leader in leaders]),
        "unit_note": headline.unit_note(lookup),
        "assumptions": summary.units(found),
        "spread": summary.spread(found),
        "joint_value": headline.joint_value(lookup),
        "price_source": headline.price_source(lookup),
        "wanted_data": list(
            headline.wanted_data(lookup, content.coverage, has_map=content.has_map)
        ),
        "blind": content.blind,
        "cautions": list(content.blind.cautions()),
        "sheets": content.sheets,
        "priorities": rankings.priorities(lookup),
        "sources": rankings.sources(lookup),
        "incident_links": rankings.incident_links(lookup),
        "findings": findings,
        "n_more_findings": n_more_findings,
        "completeness": audit.completeness(lookup),
        "settings": audit.settings(lookup),
    }
