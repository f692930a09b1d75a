"""How the rows of the kernels' tables are declared: a field to a line, with its unit as its type."""

from __future__ import annotations

from typing import Any

import numpy as np

METRES = SPEED = ACCELERATION = PER_MILLE = SECONDS = REAL = np.float64  # m, m/s, m/s2, a gradient, s, no unit
WHOLE_SECONDS = TICKS = np.int64
ROW = COUNT = CODE = HASH = np.int64  # an index into a table, or NONE; a number of things; one of some constants
SHORT, TINY = np.int32, np.int16  # for any of those, where they fill the room that the flags leave in a row
FLAG = np.bool_
ADDRESS = np.intp


def record(**fields: type) -> np.dtype[Any]:
    """The fields lie in memory in this order, so the widest should come first."""
    return np.dtype(list(fields.items()), align=True)
