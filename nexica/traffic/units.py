"""The unit of speed: mph or km/h, as stated or else as the speeds suggest."""

from nexica._utils.doubts import warn
from nexica._utils.types import Floats
from nexica.traffic.free_flow import network_free_flow
from nexica.traffic.quality import ASSUMED_UNITS, QualityLog

UNITS = ("mph", "km/h")

# No road's traffic runs this fast in mph for a seventh of the time; every motorway's does in km/h.
_FASTEST_FREE_FLOW_MPH = 88
_SLOWEST_FREE_FLOW = 3


def settle_units(speed: Floats, stated: str | None, log: QualityLog) -> str:
    """Return the unit of (n_stations, n_times) speeds, and note it if it is only assumed."""
    free_flow = network_free_flow(speed)
    if free_flow < _SLOWEST_FREE_FLOW:
        warn(
            f"Most speeds are under {free_flow:.2g}, so they may be occupancies or scaled values. "
            "Check them, or name the speeds with columns= (--column) or channel= (--channel)."
        )
    if stated:
        return stated
    units = "km/h" if free_flow > _FASTEST_FREE_FLOW_MPH else "mph"
    detail = f"traffic flows freely at about {free_flow:.0f}; units= (--units) overrides this"
    log.add("note", ASSUMED_UNITS[units], len(speed), detail=detail)
    return units
