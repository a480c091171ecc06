"""Tables of figures, as DataFrames and as Markdown."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# The labels of a fold's test rows, and the scores that they were given.
Tested = tuple[NDArray[np.bool_], NDArray[np.floating[Any]]]

# An underscore inside a word, as in p_c, is not markup.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True, eq=False)
class Figure:
    """A number in a table.

    Attributes
    ----------
    sd : float or None
        Its standard deviation over folds.
    interval : pair of floats or None
        Its 95% interval.
    note : str
        What a reader must know about it.
    tested : sequence
        For an AUC, the labels and scores of each fold.
    negative_weight : float
        How many negatives of the set each tested one stands for.
    style : str
        Its format, if that is not its column's.
    """

    value: float
    sd: float | None = None
    interval: tuple[float, float] | None = None
    note: str = ""
    tested: Sequence[Tested] = ()
    negative_weight: float = 1.0
    style: str = ""


# A string says why there is no figure.
Cell = Figure | str


@dataclass(frozen=True)
class Column:
    """A column's name in CSV, its heading in Markdown, and the format of its figures."""

    name: str
    heading: str
    style: str = ".3f"


@dataclass(frozen=True)
class Row:
    """What a row is about, its cells by column name, and the paper's figures where it has any."""

    keys: Mapping[str, str | float]
    cells: Mapping[str, Cell]
    paper: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    """A finished experiment. `plotted` names the columns whose curves are drawn."""

    title: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    data: str = ""
    plotted: Sequence[str] = ()

    def to_frame(self) -> pd.DataFrame:
        """Return the figures. An absent figure is pd.NA, and the column notes says why."""
        frame = pd.DataFrame([dict(row.keys) for row in self.rows])
        for column in self.columns:
            numbers = [_numbers(row, column.name) for row in self.rows]
            for suffix in ("", "_sd", "_low", "_high", "_paper"):
                values = [found.get(suffix) for found in numbers]
                if not suffix or any(value is not None for value in values):
                    frame[column.name + suffix] = pd.array(values, dtype="Float64")
            if column.style == ",.0f":
                frame[column.name] = frame[column.name].round().astype("Int64")
        frame["data"] = self.data
        frame["notes"] = [
            " ".join(f"{name}: {_note(cell)}" for name, cell in row.cells.items() if _note(cell))
            for row in self.rows
        ]
        return frame

    def to_markdown(self) -> str:
        """Return the caption, the table and its footnotes."""
        notes = [_note(cell) for row in self.rows for cell in row.cells.values()]
        marks = {note: k for k, note in enumerate(dict.fromkeys(filter(None, notes)), start=1)}
        headings = [*self.rows[0].keys, *(column.heading for column in self.columns)]
        lines = [[escape(heading) for heading in headings], ["---"] * len(headings)]
        for row in self.rows:
            cells = [_as_text(row, column, marks) for column in self.columns]
            lines.append([*(escape(str(key)) for key in row.keys.values()), *cells])
        grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        footnotes = "\n".join(f"{mark}. {escape(note)}" for note, mark in marks.items())
        return "\n\n".join(filter(None, (escape(self.caption), grid, footnotes)))


def escape(text: str) -> str:
    """Return one line of Markdown that shows `text` as it is."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))


def _note(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell.note


def _numbers(row: Row, name: str) -> dict[str, float | None]:
    cell, numbers = row.cells[name], {"_paper": row.paper.get(name)}
    if isinstance(cell, Figure):
        low, high = cell.interval or (None, None)
        numbers |= {"": cell.value, "_sd": cell.sd, "_low": low, "_high": high}
    return numbers


def _as_text(row: Row, column: Column, marks: Mapping[str, int]) -> str:
    cell, style, text = row.cells.get(column.name), column.style, "n/a"
    if cell is None:
        return ""
    if isinstance(cell, Figure):
        text = format(cell.value, cell.style or style)
        if cell.sd is not None:
            text += f" ± {cell.sd:{style}}"
        if cell.interval is not None:
            text += f" ({cell.interval[0]:{style}} to {cell.interval[1]:{style}})"
    if _note(cell):
        text += f"<sup>{marks[_note(cell)]}</sup>"
    if column.name in row.paper:
        text += f" *(paper {row.paper[column.name]:,g})*"
    return text
