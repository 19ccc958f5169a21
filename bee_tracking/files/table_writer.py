"""Write CSV tables that spreadsheets open safely."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bee_tracking.arrays import Array
from bee_tracking.errors import OutputError

FORMULA_START = r"'*[=+\-@\t\r]"
"""Text that a spreadsheet would run. It is written behind an apostrophe, which the table reader removes."""

_NEEDS_QUOTES = r'[",\r\n]'


class TableWriter:
    """Appends rows to a new CSV file.

    NaN, None and masked values are written empty, and booleans as 1 and 0. Floats keep every digit unless
    `decimals` says how many to keep, for all columns or by name.
    """

    def __init__(
        self, path: Path | str, names: Sequence[str], decimals: int | Mapping[str, int] | None = None
    ) -> None:
        self.path = Path(path)
        self._names = list(names)
        self._decimals = dict.fromkeys(names, decimals) if isinstance(decimals, int) else dict(decimals or {})
        with writing(self.path):
            self._file = self.path.open("wb")
        self._append([_cells([name], None) for name in names])
        self.flush()

    def write(self, columns: Mapping[str, Any] | Array) -> None:
        """Add the rows of a structured array, or of a mapping from each name to a sequence."""
        if len(columns[self._names[0]]):
            self._append([_cells(columns[name], self._decimals.get(name)) for name in self._names])

    def flush(self, *, to_disk: bool = False) -> None:
        """Make the rows so far survive a kill, and with `to_disk` a power cut too."""
        with writing(self.path):
            self._file.flush()
            if to_disk:
                os.fsync(self._file.fileno())

    def close(self) -> None:
        with writing(self.path):
            self._file.close()

    def __enter__(self) -> "TableWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _append(self, columns: list[pa.Array]) -> None:
        texts = (cells for cells in columns if pa.types.is_string(cells.type))
        quote = any(pc.any(pc.match_substring_regex(cells, _NEEDS_QUOTES)).as_py() for cells in texts)
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="needed" if quote else "none")
        rows = pa.BufferOutputStream()
        pyarrow.csv.write_csv(pa.record_batch(columns, names=self._names), rows, options)
        with writing(self.path):
            self._file.write(rows.getvalue())


def write_table(
    path: Path | str, columns: Mapping[str, Any] | Array, decimals: int | Mapping[str, int] | None = None
) -> None:
    """Write a whole table at once."""
    names = list(columns if isinstance(columns, Mapping) else columns.dtype.names or ())
    with TableWriter(path, names, decimals) as writer:
        writer.write(columns)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a failure to write `path` as an `OutputError`, whose cause is the `OSError`."""
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"{path}: cannot be written ({error.strerror or error}); make room, or choose another folder"
        ) from error


def _cells(values: Any, decimals: int | None) -> pa.Array:
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        return _numbers(np.ma.getdata(values), np.ma.getmaskarray(values), decimals)
    # A file name need not be valid Unicode.
    items = values.tolist() if isinstance(values, np.ndarray) else values
    items = [item.encode(errors="replace").decode() if isinstance(item, str) else item for item in items]
    cells = pa.array(items, from_pandas=True)
    if pa.types.is_string(cells.type):
        return pc.replace_substring_regex(cells, f"^({FORMULA_START})", r"'\1")
    if pa.types.is_floating(cells.type):
        return _cells(cells.to_numpy(zero_copy_only=False), decimals)
    return cells.cast(pa.int8()) if pa.types.is_boolean(cells.type) else cells


def _numbers(values: Array, unknown: Array, decimals: int | None) -> pa.Array:
    if values.dtype.kind == "f":
        unknown = unknown | ~np.isfinite(values)
        if decimals is not None:
            values = values.astype(np.float64).round(decimals) + 0.0  # Adding zero turns -0 into 0.
    elif values.dtype.kind == "b":
        values = values.astype(np.int8)
    return pa.array(values, mask=unknown if unknown.any() else None)
