"""Latitude and longitude, in whichever columns a table holds them."""

import re

import numpy as np

from nexica._utils.doubts import warn
from nexica._utils.types import Doubles
from nexica.io.parsing.headings import keys_of
from nexica.io.parsing.records import Records
from nexica.traffic.stations import END_COLUMNS

POSITION_ROLES = frozenset({"latitude", "start_latitude", "y", "geometry"})

_NUMBER = re.compile(r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?")
_BRACKETED = re.compile(r"\[([^\[\]]*)\]")
_WELL_KNOWN_TEXT = re.compile(r"(?:POINT|LINESTRING)[ ZM]*\((.*)", re.I)
# No network is this wide, but a drawing's own units may well be.
_WIDEST_DEGREES = 30


def read_positions(records: Records) -> dict[str, Doubles]:
    """Return latitude, longitude and the `END_COLUMNS`. A segment stands at its middle."""
    start, end = records.positions("start_"), records.positions("end_")
    point = records.positions()
    if "latitude" not in records.roles and "start_latitude" not in records.roles:
        if "geometry" in records.roles:
            point, start, end = _from_geometry(records)
        elif {"x", "y"} <= records.roles.keys():
            point = _in_degrees(records, "y", np.column_stack([*map(records.numbers, "yx")]))
    middle = (np.where(np.isnan(start), end, start) + np.where(np.isnan(end), start, end)) / 2
    columns = np.column_stack([np.where(np.isnan(point), middle, point), start, end])
    return dict(zip(("latitude", "longitude", *END_COLUMNS), columns.T, strict=True))


def _from_geometry(records: Records) -> tuple[Doubles, Doubles, Doubles]:
    """Return the points, and the starts and ends of the lines, of GeoJSON, WKT or bare pairs."""
    cells = records.cells("geometry")
    places = np.full((len(cells), 3, 2), np.nan)
    for row, cell in enumerate(cells):
        if len(points := _points_in(cell)) == 1:
            places[row, 0] = points[0]
        elif points:
            places[row, 1:] = points[0], points[-1]
    key = keys_of(records.heading("geometry"))[0]
    is_standard = any("[" in cell or _WELL_KNOWN_TEXT.search(cell) for cell in cells)
    is_latitude_first = key.startswith("lat") or not (is_standard or key.startswith(("lon", "lng")))
    can_be_latitude = ~(np.abs(places) > 90).any(axis=(0, 1))
    if can_be_latitude.sum() == 1:
        is_latitude_first = bool(can_be_latitude[0])
    elif not is_standard and key.startswith("coord") and can_be_latitude.all():
        warn(
            f"{records.table.name}: column {records.heading('geometry')!r} is taken to have the "
            'latitude first. If not, head it "lon_lat".'
        )
    ordered = places if is_latitude_first else places[:, :, ::-1]
    places = _in_degrees(records, "geometry", ordered.reshape(-1, 2)).reshape(-1, 3, 2)
    return places[:, 0], places[:, 1], places[:, 2]


def _points_in(cell: str) -> list[list[float]]:
    """Return the first two numbers of each point; a third is its height."""
    if "[" in cell:
        points = [_NUMBER.findall(point) for point in _BRACKETED.findall(cell)]
    elif text := _WELL_KNOWN_TEXT.search(cell):
        points = [_NUMBER.findall(point) for point in text[1].split(",")]
    else:
        numbers = [] if re.search("[a-zA-Z]", cell) else _NUMBER.findall(cell)
        points = [numbers[at : at + 2] for at in range(0, len(numbers), 2)]
    return [[float(number) for number in point[:2]] for point in points if len(point) > 1]


def _in_degrees(records: Records, role: str, points: Doubles) -> Doubles:
    """Return rows of latitude and longitude, or none with a warning if they are something else."""
    points = np.where((points == 0).all(axis=1, keepdims=True), np.nan, points)
    known = points[~np.isnan(points).any(axis=1)]
    if not any(records.texts(role)):
        return points
    is_on_earth = (np.abs(known) <= (90, 180)).all() and (known % 1).any()
    if is_on_earth and np.ptp(known[:, 0]) <= _WIDEST_DEGREES:
        return points
    warn(
        f"{records.table.name}: column {records.heading(role)!r} is not in degrees, so the "
        "positions are left out. Add columns latitude and longitude to have them."
    )
    return np.full_like(points, np.nan)
