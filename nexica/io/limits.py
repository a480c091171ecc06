"""Sizes far beyond real use. A file that passes one is refused before memory is spent on it."""

MAX_LINE_BYTES = 2**23

# Traffic data packs about tenfold. Small files may pack as well as they like.
MAX_PACKING_RATIO = 250
FREE_UNPACKED_BYTES = 2**28

# Workbooks, and binary files inside an archive, are unpacked into memory.
MAX_BYTES_IN_MEMORY = 2**31
MAX_SHEET_CELLS = 10**8

MAX_ARCHIVE_DEPTH = 3
MAX_MATRIX_STATIONS = 30_000
