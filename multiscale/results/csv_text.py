"""A sheet as the text of a CSV file. A country's day is millions of cells, so they are spelled a column at a time.

Each column becomes a matrix of bytes, a row for each cell, and padded with a byte that UTF-8 does not have.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from multiscale.engine.tables import Table
from multiscale.files.placing import encoded
from multiscale.files.writing import csv_cell
from multiscale.results.columns import Sheet, numbered

_PAD = b"\xff"
_ROWS_AT_A_TIME = 20_000
_LARGEST = 1e12  # with three decimals that is 15 digits, which a float always keeps


def _padded(texts: list[str]) -> Table:
    cells = [encoded(text) for text in texts]
    width = max(map(len, cells))
    return np.frombuffer(b"".join([cell.ljust(width, _PAD) for cell in cells]), np.uint8).reshape(len(cells), width)


_SIGNS = _padded(["", "-"])
_FRACTIONS = _padded([str(number / 1000)[1:] for number in range(1000)])
_FIRST, _LATER, _UNITS = 0, 1000, 2000  # a group of three digits has its leading zeros only after another group
_GROUPS = _padded([*(str(n or "") for n in range(1000)), *(f"{n:03}" for n in range(1000)), *map(str, range(1000))])


def csv_text(sheet: Sheet) -> bytes:
    """What `as_csv` gives for its rows, encoded."""
    parts = [encoded(",".join(map(csv_cell, sheet)) + "\n")]
    for columns in zip(*map(_spelled, sheet.values()), strict=True):
        comma = np.full((len(columns[0]), 1), ord(","), np.uint8)
        rows = np.hstack([matrix for cells in columns for matrix in (cells, comma)])
        rows[:, -1] = ord("\n")
        parts.append(rows.tobytes().translate(None, _PAD))
    return b"".join(parts)


def _spelled(column: Table) -> Iterator[Table]:
    """Some rows at a time."""
    chunks = [slice(start, start + _ROWS_AT_A_TIME) for start in range(0, len(column), _ROWS_AT_A_TIME)]
    if column.dtype == object and chunks:
        distinct, numbers = numbered(column)
        if all(isinstance(cell, str) for cell in distinct):  # among other values, 1 and 1.0 would count as one
            texts = _padded([*map(csv_cell, distinct)])
            return (texts.take(numbers[rows], axis=0) for rows in chunks)
    return (_values(column[rows]) for rows in chunks)


def _values(cells: Table) -> Table:
    if cells.dtype in (np.int64, np.float64) and ((cells > -_LARGEST) & (cells < _LARGEST)).all():
        thousandths = np.rint(abs(cells) * 1000.0)
        if (thousandths / 1000 == abs(cells)).all():
            wholes, fractions = np.divmod(thousandths.astype(np.int64), 1000)
            decimals = [_FRACTIONS.take(fractions, axis=0)] if cells.dtype == np.float64 else []
            return np.hstack([_SIGNS.take(np.signbit(cells), axis=0), *_digits(wholes), *decimals])
    return _padded([*map(csv_cell, cells.tolist())])


def _digits(numbers: Table) -> list[Table]:
    groups: list[Table] = []
    while not groups or numbers.any():
        numbers, group = np.divmod(numbers, 1000)
        groups.append(_GROUPS.take(group + np.where(numbers, _LATER, _FIRST if groups else _UNITS), axis=0))
    return groups[::-1]
