"""Which detectors are not to be believed, and when a road was closed."""

from nexica.traffic.health.closures import find_closures
from nexica.traffic.health.suspects import find_suspects

__all__ = ["find_closures", "find_suspects"]
