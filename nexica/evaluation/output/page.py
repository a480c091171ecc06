"""A study as one page of Markdown, and the files that go beside it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from nexica._utils.csv_writer import write_csv
from nexica._utils.staging import Writer, write_together
from nexica._version import __version__
from nexica.evaluation.output.curves import KINDS, draw_curves
from nexica.evaluation.output.summary import summarize
from nexica.evaluation.settings import Settings
from nexica.evaluation.study import published
from nexica.evaluation.tables import Table, escape

PAGE = "evaluation.md"


@dataclass(frozen=True)
class Page:
    """The finished tables of a study by name, and the names of those that are `pending`."""

    tables: Mapping[str, Table]
    notes: Sequence[str]
    settings: Settings
    pending: Sequence[str] = ()

    def write(self, folder: Path, names: Collection[str]) -> None:
        """Write the page, and the CSV files and plots of the tables in `names`."""
        writers: dict[str, Writer] = {}
        for name in names:
            table = self.tables[name]
            writers[f"{name}.csv"] = partial(write_csv, table.to_frame())
            for file, kind in _plots(name, table).items():
                writers[file] = draw_curves(table, KINDS[kind]).savefig
        text = self.to_markdown(with_files=True)
        writers[PAGE] = lambda path: path.write_text(text, encoding="utf-8")
        write_together(folder, writers)

    def to_markdown(self, *, with_files: bool) -> str:
        """Return the page, with or without links to the files that `write` puts beside it."""
        settings = ", ".join(f"{name}={value}" for name, value in asdict(self.settings).items())
        facts = [
            *self.notes,
            f"Made by nexica {__version__} with {settings}.",
            "A figure after ± is one standard deviation over the folds.",
            f"The paper's figures are from other data: {published.DATA}. Its times are elapsed "
            "seconds on its own machine.",
        ]
        blocks = [
            "# Evaluation",
            f"**Not finished: {escape(', '.join(self.pending))}.**" if self.pending else "",
            escape(" ".join(summarize(self.tables))),
            "\n".join(f"- {escape(fact)}" for fact in facts),
        ]
        for name, table in self.tables.items():
            blocks += [f"## {table.title}", table.to_markdown()]
            if with_files:
                blocks.append(f"[{name}.csv]({name}.csv)")
                blocks += [f"![{file}]({file})" for file in _plots(name, table)]
        return "\n\n".join(filter(None, blocks)) + "\n"


def _plots(name: str, table: Table) -> dict[str, str]:
    return {f"{name}_{kind}.png": kind for kind in KINDS if table.plotted}
