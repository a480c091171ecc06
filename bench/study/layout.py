"""Join the tables of several data sets, with the paper as one more data set."""

from dataclasses import replace

from nexica.evaluation.tables import Column, Figure, Row, Table


def stacked(tables, caption):
    """Return Markdown with a row for each row and data set."""
    first = next(iter(tables.values()))
    columns = {column.name: column for table in tables.values() for column in table.columns}
    shared = [name for name in columns if all(name in t.rows[0].cells for t in tables.values())]
    order = [*shared, *sorted(columns.keys() - shared)]
    rows = []
    for alike in zip(*(table.rows for table in tables.values()), strict=True):
        keys, paper = alike[0].keys, alike[0].paper
        rows += [
            Row({**keys, "data": name}, row.cells) for name, row in zip(tables, alike, strict=True)
        ]
        if paper:
            rows.append(
                Row({**keys, "data": "paper"}, {k: _as_printed(v) for k, v in paper.items()})
            )
    return Table(first.title, caption, [columns[name] for name in order], rows).to_markdown()


def side_by_side(tables, caption, headings):
    """Return Markdown with a column for each data set and each of `headings`, without spreads."""
    first = next(iter(tables.values()))
    styles = {column.name: column.style for column in first.columns}
    columns, cells = [], [{} for _ in first.rows]
    for name, heading in headings.items():
        sources = {data: [row.cells[name] for row in table.rows] for data, table in tables.items()}
        if name in first.rows[0].paper:
            sources["paper"] = [_as_printed(row.paper[name]) for row in first.rows]
        for data, found in sources.items():
            key = f"{heading}: {data}"
            columns.append(Column(key, key, styles[name]))
            for row, cell in zip(cells, found, strict=True):
                row[key] = replace(cell, sd=None) if isinstance(cell, Figure) else cell
    rows = [Row(row.keys, found) for row, found in zip(first.rows, cells, strict=True)]
    return Table(first.title, caption, columns, rows).to_markdown()


def _as_printed(value):
    return Figure(value, style=".4f" if value <= 1 else ",.0f")
