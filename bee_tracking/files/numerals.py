"""Read numbers with a decimal point or comma, and refuse those that could be either."""

from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal, InvalidOperation

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bee_tracking.arrays import Bools
from bee_tracking.files.columns import CellError

_EXPONENT = r"([eE][-+]?\d+)?$"
_SPELLING = {
    ".": r"^[-+]?(([1-9]\d{0,2}([,' ]\d{3})+|\d+)(\.\d*)?|\.\d+)" + _EXPONENT,
    ",": r"^[-+]?(([1-9]\d{0,2}([.' ]\d{3})+|\d+)(,\d*)?|,\d+)" + _EXPONENT,
}
_GROUPING = {".": "[,' ]|^\\+", ",": "[.' ]|^\\+"}
_TYPOGRAPHY = {"[\u2212\u2013]": "-", "[\u00a0\u202f\u2009]": " ", "\u2019": "'"}


def decimal_mark(columns: Iterable[pa.Array]) -> str | None:
    """The mark that most cells which can be read in only one way use, or None if there are no such cells."""
    lead = 0
    for cells in columns:
        sample = _plain(cells)
        lead += int(_matches(sample, ".").sum()) - int(_matches(sample, ",").sum())
    return None if lead == 0 else "." if lead > 0 else ","


def to_floats(cells: pa.Array, mark: str | None) -> pa.Array:
    """Text to float64. Without a `mark`, a point is decimal and a comma is refused as ambiguous."""
    if mark != ",":
        with suppress(pa.ArrowInvalid):
            return cells.cast(pa.float64())
    return _standard(cells, mark).cast(pa.float64())


def to_integers(cells: pa.Array, kind: pa.DataType, mark: str | None) -> pa.Array:
    """Text to int64 or uint64 without passing through floats, which would round long identifiers."""
    with suppress(pa.ArrowInvalid):
        cells.cast(pa.float64())  # Arrow's integers alone would take 0x10 for sixteen.
        return cells.cast(kind)
    texts = _standard(cells, mark).to_pylist()
    limits = np.iinfo(np.int64 if pa.types.is_signed_integer(kind) else np.uint64)
    return pa.array([_whole(row, text, limits.min, limits.max) for row, text in enumerate(texts)], kind)


def is_number(cells: pa.Array) -> Bools:
    plain = _plain(cells)
    return _matches(plain, ".") | _matches(plain, ",")


def _whole(row: int, text: str | None, low: int, high: int) -> int | None:
    if text is None:
        return None
    try:
        number = Decimal(text)
    except InvalidOperation as error:
        raise CellError(row, "is out of range") from error
    if not low <= number <= high:
        raise CellError(row, f"is not between {low} and {high}")
    if number != number.to_integral_value():
        raise CellError(row, "is not a whole number")
    if "e" in text.lower() and number.copy_abs() > 2**53:
        raise CellError(row, "has lost digits, as in a spreadsheet; export the column as text")
    return int(number)


def _plain(cells: pa.Array) -> pa.Array:
    if pc.all(pc.string_is_ascii(cells)).as_py():
        return cells
    for pattern, replacement in _TYPOGRAPHY.items():
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _matches(cells: pa.Array, mark: str) -> Bools:
    found = pc.match_substring_regex(cells, _SPELLING[mark]).fill_null(True)
    return np.asarray(found.to_numpy(zero_copy_only=False))


def _standard(cells: pa.Array, mark: str | None) -> pa.Array:
    """The same numbers with a decimal point and no grouping."""
    cells = _plain(cells)
    for row in np.flatnonzero(~_matches(cells, mark or "."))[:1]:
        mixed = is_number(cells[row : row + 1])[0]
        raise CellError(
            row, "has another decimal mark than the rest; use one" if mixed else "is not a number"
        )
    if mark is None and (row := pc.index(pc.match_substring(cells, ","), True).as_py()) >= 0:
        raise CellError(
            row, "may have a decimal or a thousands comma; write it with a point, or with neither"
        )
    return pc.replace_substring(pc.replace_substring_regex(cells, _GROUPING[mark or "."], ""), ",", ".")
