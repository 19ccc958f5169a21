"""Turn the cells of a table into NumPy arrays of the kind that each column asks for."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bee_tracking.arrays import Array
from bee_tracking.files import numerals
from bee_tracking.files.columns import CellError, Column
from bee_tracking.files.dates import DateReader
from bee_tracking.files.table_writer import FORMULA_START

log = logging.getLogger(__name__)

_UNKNOWN = pa.array(
    [
        spelling
        for word in ("", "-", "--", "---", "NaN", "NA", "N/A", "#N/A", "<NA>", "NaT", "Null", "None")
        for spelling in (word, word.lower(), word.upper())
    ]
)
_FALSE = ("0", "0.0", "false", "f", "no", "n")
_TRUE = ("1", "1.0", "true", "t", "yes", "y")
_INTEGERS = {"int": pa.int64(), "uint": pa.uint64()}
_MARK_SAMPLE_ROWS = 2000
# The year 2286. A larger time is in milliseconds, or is a date without separators.
_LAST_SECOND = 1e10
# The year 1973. Where a date is expected, a smaller number is a spreadsheet's count of days.
_FIRST_SECOND = 1e8


class CellReader:
    """Reads the blocks of one table, and remembers how that table spells numbers and dates."""

    def __init__(self, path: Path, delimiter: str = ",") -> None:
        self._path = path
        self._delimiter = delimiter
        self._mark: str | None = None
        self._dates: dict[Column, DateReader] = {}

    def learn_decimal_mark(self, columns: Sequence[Column], block: Sequence[pa.Array]) -> None:
        """All columns of a table share one mark, so 0,5 in one explains 1,250 in another."""
        numeric = [
            pc.utf8_trim_whitespace(cells)
            for column, cells in zip(columns, block, strict=True)
            if self._mark is None and column.kind != "text" and _is_text(cells)
        ]
        self._mark = (
            self._mark
            or numerals.decimal_mark(cells[:_MARK_SAMPLE_ROWS] for cells in numeric)
            or numerals.decimal_mark(numeric)
        )
        # Semicolons part the values where the comma is taken.
        if self._mark is None and self._delimiter == ";":
            marks = {
                mark for mark in ".," for cells in numeric if pc.any(pc.match_substring(cells, mark)).as_py()
            }
            self._mark = "," if marks == {","} else None

    def read(self, column: Column, cells: pa.Array) -> Array:
        if column.kind == "text":
            return _filled(column, _text(cells), "")
        if pa.types.is_timestamp(cells.type) and column.kind == "time":
            if cells.type.tz:
                return _filled(column, _seconds(cells), np.nan)
        elif column.kind in ("float", "time") and pa.types.is_floating(cells.type):
            return _finite(column, cells.cast(pa.float64()))
        cells = _known(cells)
        if column.kind == "bool":
            return _filled(column, _booleans(cells), None if column.blank is None else bool(column.blank))
        if column.kind in _INTEGERS:
            return _filled(
                column, numerals.to_integers(cells, _INTEGERS[column.kind], self._mark), column.blank
            )
        if column.kind == "time" and not numerals.is_number(cells.drop_null()[:1]).all():
            return _filled(column, self._times(column, cells), np.nan)
        return _finite(column, numerals.to_floats(cells, self._mark))

    def _times(self, column: Column, cells: pa.Array) -> pa.Array:
        try:
            return _seconds(cells.cast(pa.timestamp("ns", "UTC")))
        except pa.ArrowInvalid:
            dates = self._dates.setdefault(column, DateReader(column.zone))
        warned = dates.assumed_utc
        seconds = dates.read(cells.to_pylist())
        if dates.assumed_utc and not warned:
            log.warning(
                "%s: the times in column %s name no time zone; UTC is assumed", self._path, column.name
            )
        return pa.array(seconds, pa.float64(), from_pandas=True)


def _is_text(cells: pa.Array) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def _trimmed(cells: pa.Array) -> pa.Array:
    try:
        return pc.utf8_trim_whitespace(cells.cast(pa.string()))
    except pa.ArrowException as error:
        raise CellError(0, f"is a {cells.type}, not a single value") from error


def _text(cells: pa.Array) -> pa.Array:
    text = pc.replace_substring_regex(_trimmed(cells), f"^'({FORMULA_START})", r"\1")
    return pc.if_else(pc.equal(text, ""), None, text)


def _known(cells: pa.Array) -> pa.Array:
    """Trimmed text, and null for each way of writing "unknown"."""
    text = _trimmed(cells)
    return pc.if_else(pc.is_in(text, _UNKNOWN), None, text)


def _booleans(cells: pa.Array) -> pa.Array:
    word = pc.index_in(pc.utf8_lower(cells), pa.array(_FALSE + _TRUE))
    if word.null_count > cells.null_count:
        row = pc.index(pc.and_(word.is_null(), cells.is_valid()), True).as_py()
        raise CellError(row, "is neither true nor false; write 1 or 0")
    return pc.greater_equal(word, len(_FALSE))


def _seconds(stamps: pa.Array) -> pa.Array:
    microseconds = stamps.cast(pa.timestamp("us", "UTC"), safe=False).cast(pa.int64())
    return pc.divide(microseconds.cast(pa.float64(), safe=False), 1e6)


def _finite(column: Column, numbers: pa.Array) -> Array:
    if (row := pc.index(pc.is_inf(numbers), True).as_py()) >= 0:
        raise CellError(row, "is infinite; leave the cell empty if the value is unknown")
    if column.kind == "time" and (row := pc.index(pc.greater(numbers, _LAST_SECOND), True).as_py()) >= 0:
        raise CellError(row, "is too large for seconds since 1970; write seconds, or 2025-06-30 14:05:00Z")
    if column.zone and (row := pc.index(pc.less(numbers, _FIRST_SECOND), True).as_py()) >= 0:
        raise CellError(row, "is not a date; if a spreadsheet wrote it, format the column as date and time")
    return _filled(column, pc.if_else(pc.is_nan(numbers), None, numbers), np.nan)


def _filled(column: Column, values: pa.Array, blank: float | str | None) -> Array:
    if values.null_count:
        if column.filled or blank is None:
            raise CellError(
                pc.index(values.is_null(), True).as_py(), "is no value; fill it in or remove the row"
            )
        values = values.fill_null(blank)
    return np.asarray(values.to_numpy(zero_copy_only=False, writable=True))
