"""The result of `evaluate`."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

import pandas as pd

from nexica._utils.csv_writer import write_csv
from nexica._utils.staging import Writer, write_together
from nexica._version import __version__
from nexica.evaluation import published
from nexica.evaluation.curves import KINDS, draw_curves
from nexica.evaluation.settings import Settings
from nexica.evaluation.tables import Figure, Table, escape

PAGE = "evaluation.md"


class Evaluation:
    """The tables of a study, as `evaluate` returns them.

    Attributes
    ----------
    tables : dict of DataFrame
        By name. A figure that the data cannot give is pd.NA, and the column notes says why.
    notes : tuple of str
        Which data was studied, what the ground truth rests on, and what was left out.
    settings : Settings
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
        """Return the paper's figure, its controls and the best ranking as plain sentences."""
        sentences = []
        if "methods" in self._tables:
            sentences += _about_the_forest(self._tables["methods"])
        if "pairs" in self._tables:
            sentences += _about_the_ranking(self._tables["pairs"])
        return sentences

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write evaluation.md, a CSV file a table, and the ROC and precision-recall plots."""
        write_files(self, Path(folder), self._tables)

    def __repr__(self) -> str:
        return f"<Evaluation: {', '.join(self.tables)}>"

    def _repr_markdown_(self) -> str:
        return _page(self, with_files=False)


def write_files(
    evaluation: Evaluation, folder: Path, names: Collection[str], pending: Sequence[str] = ()
) -> None:
    """Write the files of the tables in `names`, and the page, which lists what is `pending`."""
    writers: dict[str, Writer] = {}
    for name in names:
        table = evaluation._tables[name]
        writers[f"{name}.csv"] = partial(write_csv, table.to_frame())
        for file, kind in _plots(name, table).items():
            writers[file] = draw_curves(table, KINDS[kind]).savefig
    page = _page(evaluation, with_files=True, pending=pending)
    writers[PAGE] = lambda path: path.write_text(page, encoding="utf-8")
    write_together(folder, writers)


def _page(evaluation: Evaluation, *, with_files: bool, pending: Sequence[str] = ()) -> str:
    settings = ", ".join(f"{name}={value}" for name, value in asdict(evaluation.settings).items())
    facts = [
        *evaluation.notes,
        f"Made by nexica {__version__} with {settings}.",
        "A figure after ± is one standard deviation over the folds.",
        f"The paper's figures are from other data: {published.DATA}. Its times are elapsed seconds "
        "on its own machine.",
    ]
    blocks = [
        "# Evaluation",
        f"**Not finished: {escape(', '.join(pending))}.**" if pending else "",
        escape(" ".join(evaluation.summary())),
        "\n".join(f"- {escape(fact)}" for fact in facts),
    ]
    for name, table in evaluation._tables.items():
        blocks += [f"## {table.title}", table.to_markdown()]
        if with_files:
            blocks.append(f"[{name}.csv]({name}.csv)")
            blocks += [f"![{file}]({file})" for file in _plots(name, table)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _plots(name: str, table: Table) -> dict[str, str]:
    return {f"{name}_{kind}.png": kind for kind in KINDS if table.plotted}


def _about_the_forest(methods: Table) -> list[str]:
    wording = {
        "balanced_auc": "The paper's forest on the four counts has a balanced AUC of {:.3f}.",
        "shifted_auc": "With stations shifted in time, which leaves no causality, it has {:.3f}.",
        "unseen_auc": "On stations that it never saw, it has {:.3f}.",
    }
    cells = {words: methods.rows[0].cells[name] for name, words in wording.items()}
    sentences = (
        words.format(cell.value) if isinstance(cell, Figure) else cell
        for words, cell in cells.items()
    )
    return list(dict.fromkeys(sentences))


def _about_the_ranking(pairs: Table) -> list[str]:
    cells = {row.keys["method"]: row.cells["average_precision"] for row in pairs.rows}
    values = {method: cell.value for method, cell in cells.items() if isinstance(cell, Figure)}
    ranked = sorted(values, key=values.__getitem__, reverse=True)
    listed = ", ".join(f"{method} {values[method]:.2f}" for method in ranked)
    return [f"Average precision over pairs, with no training: {listed}."] if ranked else []
