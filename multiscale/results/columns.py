"""A sheet is a table kept as columns. Each becomes one CSV file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from multiscale.engine.tables import Table

Sheet = dict[str, Table]  # columns by name

_ROWS_AT_A_TIME = 50_000


def rows_of(sheet: Sheet) -> Iterator[tuple[Any, ...]]:
    for start in range(0, max(map(len, sheet.values())), _ROWS_AT_A_TIME):
        yield from zip(*(column[start : start + _ROWS_AT_A_TIME].tolist() for column in sheet.values()), strict=True)


def sheet_of(header: Iterable[str], rows: Sequence[Sequence[Any]]) -> Sheet:
    columns = {name: [row[number] for row in rows] for number, name in enumerate(header)}
    return {
        name: text_column(cells) if cells and isinstance(cells[0], str) else np.array(cells)
        for name, cells in columns.items()
    }


def sheet_of_mappings(rows: Sequence[Mapping[str, Any]]) -> Sheet:
    return sheet_of(rows[0] if rows else (), [list(row.values()) for row in rows])


def text_column(texts: Iterable[str]) -> Table:
    return np.array(list(texts), object)


def numbered(column: Table) -> tuple[list[Any], Table]:
    """The distinct values in the order in which they first come, and each cell's number among them."""
    cells = column.tolist()
    numbers = {value: number for number, value in enumerate(dict.fromkeys(cells))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, cells), np.int64, len(cells))


def tidy(values: Table, decimals: int = 2) -> Table:
    return values.round(decimals) + 0.0  # adding zero turns -0.0 into 0.0


def slices_of(keys: Table) -> dict[Any, slice]:
    """The rows of each key, in a column that lists equal keys together."""
    starts = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist()] if len(keys) else []
    return dict(zip(keys[starts].tolist(), map(slice, starts, [*starts[1:], len(keys)]), strict=False))
