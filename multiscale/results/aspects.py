"""The restrictive aspects that trains met at lineside signals."""

from __future__ import annotations

import numpy as np

from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import DOUBLE_YELLOW, RED, SEES, YELLOW
from multiscale.results.columns import Sheet, text_column

ASPECTS = {"double_yellow": DOUBLE_YELLOW, "yellow": YELLOW, "red": RED}


def has_aspects(simulator: Simulator) -> bool:
    state = simulator.state
    return bool(state.systems["aspects"][state.edges["signal_system"][state.edges["has_signal"]]].any())


def aspect_sheet(simulator: Simulator) -> Sheet:
    """How often each was met, by signal."""
    rows = simulator.manoeuvres()
    rows = rows[rows["kind"] == SEES]
    edges, signal = np.unique(rows["signal"], return_inverse=True)
    counts = {name: np.bincount(signal[rows["aspect"] == code], minlength=len(edges)) for name, code in ASPECTS.items()}
    return {"signal": text_column(simulator.scenario.network.signals[edge].name for edge in edges.tolist())} | counts


def aspect_totals(sheet: Sheet) -> dict[str, int]:
    return {name: int(sheet[name].sum()) for name in ASPECTS}
