"""Delimited text, read the plain way."""

import csv
import io


def read_rows(text, delimiter):
    """Return the line and the trimmed cells of each row that is not empty."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    for cells in reader:
        if cells:
            rows.append((line, [cell.strip() for cell in cells]))
        line = reader.line_num + 1
    return rows
