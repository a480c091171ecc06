"""The result of `evaluate`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from nexica.evaluation.output.page import Page
from nexica.evaluation.output.summary import summarize
from nexica.evaluation.settings import Settings
from nexica.evaluation.tables import Table


class Evaluation:
    """The tables of a study, as `evaluate` returns them.

    Attributes
    ----------
    tables : dict of DataFrame
        By name. A figure that the data cannot give is pd.NA, and the column notes says why.
    notes : tuple of str
        Which data was studied, what the ground truth rests on, and what was left out.
    settings : Settings
        Those that the study ran with.

    Examples
    --------
    >>> import nexica
    >>> simulated = nexica.simulate(n_weeks=3)
    >>> speeds = simulated.speeds.iloc[:, :12]
    >>> from nexica.evaluation import evaluate
    >>> study = evaluate(speeds, simulated.stations, experiments=[])
    >>> study.tables["ground_truth"]["set"].tolist()
    ['1 to 1', '1 to 2', '1 to 5', '1 to 20', '1 to 100', 'full']
    """

    def __init__(
        self, tables: Mapping[str, Table], notes: Sequence[str], settings: Settings
    ) -> None:
        self._tables = dict(tables)
        self.tables: dict[str, pd.DataFrame] = {
            name: table.to_frame() for name, table in tables.items()
        }
        self.notes = tuple(notes)
        self.settings = settings

    def summary(self) -> list[str]:
        """Say what the main tables show.

        Returns
        -------
        list of str
            Sentences on the paper's figure and its controls, the rankings and the later weeks.
        """
        return summarize(self._tables)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write evaluation.md, one CSV file per table, and the ROC and precision-recall plots."""
        Page(self._tables, self.notes, self.settings).write(Path(folder), self._tables)

    def __repr__(self) -> str:
        return f"<Evaluation: {', '.join(self.tables)}>"

    def _repr_markdown_(self) -> str:
        return Page(self._tables, self.notes, self.settings).to_markdown(with_files=False)
