"""A result for other tools: GeoJSON for a GIS, and a NetworkX graph."""

import json
import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nexica._utils.atomic import atomic_path
from nexica._utils.json_values import to_json_value
from nexica._utils.optional import import_optional
from nexica.discovery.result import Discovery
from nexica.errors import InputError
from nexica.report.lookup import Lookup

if TYPE_CHECKING:
    import networkx

_GEOJSON_VERSION = 1


def to_geojson(
    found: Discovery, path: str | os.PathLike[str] | None = None, *, direct_only: bool = True
) -> dict[str, Any]:
    """Return stations as points and links as lines, in GeoJSON for QGIS and web maps.

    Each feature has a property ``kind``, "station" or "link". A station has its columns of the
    stations table and of `Discovery.sources`. Those of `Discovery.priorities` have ``priority_``
    in front, so a place's delay and saving are ``priority_delay`` and ``priority_saving``. Those of
    `Discovery.recurring` have ``recurring_``. A link runs from cause to effect and has its columns
    of `Discovery.links`. What is not known is null, as is the geometry of a feature that lacks a
    position.

    Parameters
    ----------
    found : Discovery
        Its stations need latitude and longitude.
    path : path, optional
        A file to write too. It is replaced only once the new one is whole.
    direct_only : bool, default True
        Whether to leave out the links that other links explain.

    Returns
    -------
    dict
        A FeatureCollection. Its member ``nexica`` has format_version, method and delay_unit.

    Examples
    --------
    >>> import nexica
    >>> found = nexica.discover(nexica.simulate(n_weeks=3).readings)
    >>> station = nexica.to_geojson(found)["features"][0]
    >>> station["geometry"]["type"], "priority_saving" in station["properties"]
    ('Point', True)
    """
    lookup = Lookup(found)
    degrees = lookup.degrees[: len(lookup.labels)].tolist()
    places = [None if math.isnan(place[0]) else place for place in degrees]
    if not any(places):
        raise InputError(
            "GeoJSON needs positions, and no station has one. Give discover a stations table "
            "with latitude and longitude, or use to_networkx."
        )
    features = [
        _feature("station", station, "Point", place)
        for station, place in zip(_station_records(lookup), places, strict=True)
    ]
    for cause, effect, link in _link_records(lookup, direct_only):
        ends = [places[cause], places[effect]]
        features.append(_feature("link", link, "LineString", ends if all(ends) else None))
    collection = {
        "type": "FeatureCollection",
        "nexica": {"format_version": _GEOJSON_VERSION, **_about(found)},
        "features": features,
    }
    if path is not None:
        with atomic_path(path) as scratch:
            scratch.write_text(json.dumps(collection, allow_nan=False), "ascii")
    return collection


def to_networkx(found: Discovery, *, direct_only: bool = True) -> "networkx.DiGraph[Any]":
    """Return the links as a directed graph, from cause to effect.

    Every station is a node, under its own label. Nodes and edges have the attributes that
    `to_geojson` gives its features. What is not known is left out, so that the graph can be
    written as GraphML.

    Parameters
    ----------
    found : Discovery
    direct_only : bool, default True
        Whether to leave out the links that other links explain.

    Returns
    -------
    networkx.DiGraph
        It needs the ``graph`` extra.

    Examples
    --------
    >>> import nexica
    >>> found = nexica.discover(nexica.simulate(n_weeks=3).readings)
    >>> graph = nexica.to_networkx(found, direct_only=False)
    >>> graph.number_of_edges() == len(found.links)
    True
    """
    lookup = Lookup(found)
    module = import_optional("networkx", extra="graph", purpose="to_networkx")
    graph: networkx.DiGraph[Any] = module.DiGraph(**_about(found))
    labels = lookup.labels.tolist()
    for label, station in zip(labels, _station_records(lookup), strict=True):
        graph.add_node(label, **_known(station, but={"station"}))
    for cause, effect, link in _link_records(lookup, direct_only):
        graph.add_edge(labels[cause], labels[effect], **_known(link, but={"cause", "effect"}))
    return graph


def _about(found: Discovery) -> dict[str, str]:
    return {"method": found.settings["method"], "delay_unit": found.delay_unit}


def _station_records(lookup: Lookup) -> list[dict[str, Any]]:
    found = lookup.found
    ranking = found.sources.drop(columns=lookup.stations.columns, errors="ignore")
    recurring = found.recurring.drop(columns="station").add_prefix("recurring_")
    places = found.priorities.drop(columns=lookup.stations.columns, errors="ignore")
    parts = [
        lookup.stations,
        # As objects, or the gaps that the join makes would turn ranks and counts into floats.
        ranking.astype(object).set_axis(pd.Index(lookup.sources)),
        recurring.astype(object).set_axis(pd.Index(lookup.bottlenecks)),
        places.add_prefix("priority_").astype(object).set_axis(pd.Index(lookup.places)),
    ]
    return _records(pd.concat(parts, axis=1).sort_index())


def _link_records(lookup: Lookup, direct_only: bool) -> list[tuple[int, int, dict[str, Any]]]:
    rows = np.flatnonzero(lookup.direct | (not direct_only))
    links = _records(lookup.found.links.iloc[rows])
    return list(
        zip(lookup.causes[rows].tolist(), lookup.effects[rows].tolist(), links, strict=True)
    )


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    rows = table.to_dict("records")
    return [{str(name): to_json_value(value) for name, value in row.items()} for row in rows]


def _feature(kind: str, properties: dict[str, Any], shape: str, at: object) -> dict[str, Any]:
    geometry = None if at is None else {"type": shape, "coordinates": at}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}


def _known(record: dict[str, Any], *, but: set[str]) -> dict[str, Any]:
    return {name: value for name, value in record.items() if value is not None and name not in but}
