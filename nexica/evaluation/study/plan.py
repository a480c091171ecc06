"""An experiment that is yet to run: each case is a row, and each measure a column."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from nexica._utils.progress import track
from nexica.errors import InputError
from nexica.evaluation.methods import Method
from nexica.evaluation.study.data_set import Study
from nexica.evaluation.tables import Cell, Column, Figure, Row, Table


@dataclass(frozen=True)
class Case:
    """A method on some data, the words that name it in a table, and the paper's figures for it."""

    keys: Mapping[str, str | float]
    study: Study
    method: Method
    paper: Mapping[str, float] = field(default_factory=dict)


Measure = Callable[[Study, Method], Figure]


@dataclass(frozen=True)
class Plan:
    """What makes a `Table`."""

    title: str
    caption: str
    cases: Sequence[Case]
    measures: Mapping[Column, Measure]
    plotted: Sequence[str] = ()

    def run(self, *, progress: bool) -> Table:
        """Take every measure of every case."""
        rows: list[dict[str, Cell]] = [{} for _ in self.cases]
        steps = list(product(zip(self.cases, rows, strict=True), self.measures.items()))
        for (case, cells), (column, measure) in track(
            steps, self.title, total=len(steps), show=progress
        ):
            try:
                cells[column.name] = measure(case.study, case.method)
            except InputError as error:
                cells[column.name] = str(error)
        return Table(
            self.title,
            self.caption,
            list(self.measures),
            [
                Row(case.keys, cells, case.paper)
                for case, cells in zip(self.cases, rows, strict=True)
            ],
            self.cases[0].study.describe(),
            self.plotted,
        )
