"""The HTML report: one file that opens with no network."""

import os
from typing import Any

from markupsafe import Markup
from plotly.offline import get_plotlyjs

from nexica._utils.atomic import atomic_path
from nexica.discovery.result import Discovery
from nexica.report.figures.matrix import Matrix, matrix
from nexica.report.figures.network import Network, network
from nexica.report.formats import day
from nexica.report.html import audit, tables
from nexica.report.html.document import render
from nexica.report.html.payload import payload
from nexica.report.lookup import Lookup
from nexica.traffic.grid import format_step
from nexica.traffic.quality import SIMULATED_NOTE

_MAX_BYTES = 9_500_000
_N_HEADLINE_SOURCES = 5
# The data goes here last, as it takes the room that the rest of the page leaves.
_DATA_ELEMENT = b'<script type="application/json" id="data">'


def write_report(found: Discovery, path: str | os.PathLike[str]) -> None:
    """Write a result as one HTML file that opens with no network.

    The page reads from the answer down to the evidence: findings, map, ranking, evidence and data
    quality. It stays under 10 MB: on a large network it holds evidence for the leading sources.

    Parameters
    ----------
    found : Discovery
        What `discover` or `load` returned.
    path : path
        The file to write. It is replaced only once the new page is whole.
    """
    page = _render(Lookup(found))
    with atomic_path(path) as scratch:
        scratch.write_bytes(page)


def _render(lookup: Lookup) -> bytes:
    overview = network(lookup) or matrix(lookup)
    page = render("report.html", _context(lookup, overview) | {"plotly": Markup(get_plotlyjs())})
    before, opening, after = page.partition(_DATA_ELEMENT)
    return b"".join([before, opening, payload(lookup, overview, _MAX_BYTES - len(page)), after])


def _context(lookup: Lookup, overview: Network | Matrix) -> dict[str, Any]:
    found, grid = lookup.found, lookup.grid
    findings, n_more_findings = audit.findings(lookup)
    top = found.sources.head(_N_HEADLINE_SOURCES)
    return {
        "found": found,
        "lookup": lookup,
        "period": f"{day(grid.start)} to {day(lookup.time(grid.n_times - 1))}",
        "step": format_step(grid.step),
        "n_routes": len(set(lookup.routes) - {""}),
        "simulated": SIMULATED_NOTE in set(found.quality["reason"]),
        "summary": found.summary(),
        "leaders": list(zip(lookup.sources.tolist(), top.to_dict("records"), strict=False)),
        "network": overview if isinstance(overview, Network) else None,
        "ranking": tables.ranking(lookup),
        "recurring": tables.recurring(lookup),
        "incident_links": tables.incident_links(lookup),
        "findings": findings,
        "n_more_findings": n_more_findings,
        "completeness": audit.completeness(lookup),
        "settings": audit.settings(lookup),
    }
