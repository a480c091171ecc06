"""What the page shows, worked out once for its text and for its script."""

from functools import cached_property

from nexica.report.figures.corridors import Corridor, corridors
from nexica.report.figures.coverage import coverage
from nexica.report.figures.matrix import Matrix, matrix
from nexica.report.figures.network import network
from nexica.report.html.blind_spots import BlindSpots
from nexica.report.html.sheets import sheets
from nexica.report.lookup import Lookup


class Content:
    """The parts of the page that both the templates and the payload draw on."""

    def __init__(self, lookup: Lookup) -> None:
        self.lookup = lookup
        self.coverage = coverage(lookup)
        self.n_days = self.coverage.n_days
        self.network = network(lookup)
        self.blind = BlindSpots(lookup)
        self.sheets = sheets(lookup, self.n_days)
        self.corridors: list[Corridor] = corridors(lookup)

    @property
    def has_map(self) -> bool:
        """Whether the stations lie where they do on the earth."""
        return self.network is not None and self.network.kind == "map"

    @cached_property
    def matrix(self) -> Matrix | None:
        """The links as a matrix, if there are some and no distances to draw them by."""
        is_drawn = self.network is not None and self.network.is_to_scale
        return None if is_drawn or self.lookup.found.links.empty else matrix(self.lookup)
