import numpy as np
from numpy.typing import NDArray

PADDING: int

class Scanner:
    line: int
    @property
    def n_rows(self) -> int: ...
    @property
    def n_odd_cells(self) -> int: ...
    def __init__(
        self,
        delimiter: int,
        decimal_mark: int,
        is_width: NDArray[np.uint8],
        spans: NDArray[np.int64],
        number_fields: NDArray[np.int64],
        starts: NDArray[np.int64],
        lines: NDArray[np.int64],
        codes: NDArray[np.int32],
        numbers: NDArray[np.float64],
        odd_cells: NDArray[np.int64],
    ) -> None: ...
    def words(self, number: int) -> list[bytes]: ...
    def scan(self, text: bytes, start: int) -> tuple[int, int]: ...
