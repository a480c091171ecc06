"""Find which places on a road network cause slowdowns elsewhere.

Importing nexica loads NumPy alone. Names that need pandas or more are loaded on first use.
"""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nexica._utils.lazy import load_name
from nexica._version import __version__
from nexica.errors import DataWarning, InputError

if find_spec("nexica._kernels.cpu") is None:
    raise ImportError(
        f"nexica's kernels are not compiled in {Path(__file__).parent.parent}. Run "
        "'pip install -e .' there. If you have already run 'pip install .', start Python in "
        "another folder, so that it finds the installed copy."
    )

if TYPE_CHECKING:
    from nexica import evaluation, plot
    from nexica.core.baseline import median_week
    from nexica.core.config import show_config
    from nexica.core.counts import PairCounts, count_pairs
    from nexica.core.detection import detect_events, leading_edges, slowdowns
    from nexica.core.estimates import estimate
    from nexica.core.events import Events
    from nexica.core.links.find import find_links
    from nexica.core.links.result import Links
    from nexica.discovery.comparison.compare import compare
    from nexica.discovery.comparison.result import Comparison
    from nexica.discovery.discover import discover
    from nexica.discovery.result import Discovery
    from nexica.discovery.storage import load
    from nexica.evaluation.truth import ground_truth
    from nexica.io.distances import read_distances
    from nexica.io.incidents import read_incidents
    from nexica.io.read import read
    from nexica.io.stations import read_stations
    from nexica.report.exports import to_geojson, to_networkx
    from nexica.report.page import write_report
    from nexica.traffic.readings import Readings
    from nexica.traffic.simulator import Simulation, simulate

_HOMES = {
    "Comparison": "discovery.comparison.result",
    "Discovery": "discovery.result",
    "Events": "core.events",
    "Links": "core.links.result",
    "PairCounts": "core.counts",
    "Readings": "traffic.readings",
    "Simulation": "traffic.simulator",
    "compare": "discovery.comparison.compare",
    "count_pairs": "core.counts",
    "detect_events": "core.detection",
    "discover": "discovery.discover",
    "estimate": "core.estimates",
    "evaluation": "evaluation",
    "find_links": "core.links.find",
    "ground_truth": "evaluation.truth",
    "leading_edges": "core.detection",
    "load": "discovery.storage",
    "median_week": "core.baseline",
    "plot": "plot",
    "read": "io.read",
    "read_distances": "io.distances",
    "read_incidents": "io.incidents",
    "read_stations": "io.stations",
    "show_config": "core.config",
    "simulate": "traffic.simulator",
    "slowdowns": "core.detection",
    "to_geojson": "report.exports",
    "to_networkx": "report.exports",
    "write_report": "report.page",
}

__all__ = [
    "Comparison",
    "DataWarning",
    "Discovery",
    "Events",
    "InputError",
    "Links",
    "PairCounts",
    "Readings",
    "Simulation",
    "__version__",
    "compare",
    "count_pairs",
    "detect_events",
    "discover",
    "estimate",
    "evaluation",
    "find_links",
    "ground_truth",
    "leading_edges",
    "load",
    "median_week",
    "plot",
    "read",
    "read_distances",
    "read_incidents",
    "read_stations",
    "show_config",
    "simulate",
    "slowdowns",
    "to_geojson",
    "to_networkx",
    "write_report",
]


def __getattr__(name: str) -> Any:
    return load_name(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return list(__all__)
