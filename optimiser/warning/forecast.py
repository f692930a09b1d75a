"""Correct the forecast with what trains have measured, and apply the thresholds (Versluis 5.3.3)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from multiscale.scenario.disturbances.degradations import Degradation
from multiscale.scenario.schema.areas import Thresholds
from optimiser.warning.observations import Observation

_PARAMETERS = ("position_error", "radio_delay")


def corrected(forecast: Sequence[Degradation], observations: Sequence[Observation]) -> list[Degradation]:
    """A measured value holds for its train, and for those that follow for as long as the forecast stays the same."""
    if not observations:
        return list(forecast)
    found = []
    for name in _PARAMETERS:
        others: dict[str, Any] = {other: None for other in _PARAMETERS if other != name}
        items = given = [replace(item, **others) for item in forecast if getattr(item, name) is not None]
        for seen in (item for item in observations if getattr(item, name) is not None):
            pieces = tuple(sorted({piece for item in forecast if item.area == seen.area for piece in item.pieces}))
            values = others | {name: getattr(seen, name)}
            own = Degradation(seen.area, pieces, -math.inf, math.inf, train=seen.train, **values)
            items = [item for item in items if (item.area, item.train) != (seen.area, seen.train)] + [own]
            if not any((item.area, item.train) == (seen.area, seen.train) for item in given):
                general = replace(own, start=seen.time, until=_next_change(given, seen), train=None)
                items = [*(part for item in items for part in _outside(item, general)), general]
        found += items
    return found


def _next_change(forecast: Sequence[Degradation], seen: Observation) -> float:
    general = (item for item in forecast if (item.area, item.train) == (seen.area, None))
    return min((time for item in general for time in (item.start, item.until) if time > seen.time), default=math.inf)


def _outside(item: Degradation, newer: Degradation) -> Iterator[Degradation]:
    """What is left of a forecast beside a newer one."""
    if (item.area, item.train) != (newer.area, newer.train):
        yield item
        return
    if item.start < newer.start:
        yield replace(item, until=min(item.until, newer.start))
    if newer.until < item.until:
        yield replace(item, start=max(item.start, newer.until))


def critical(forecast: Sequence[Degradation], thresholds: Thresholds) -> list[Degradation]:
    """The other values become 0, so that a train's own still replace the general ones."""

    def above(value: float | None, threshold: float) -> float | None:
        return value if value is None or value > threshold else 0.0

    return [
        replace(
            item,
            position_error=above(item.position_error, thresholds.position_error_m),
            radio_delay=above(item.radio_delay, thresholds.radio_delay_s),
        )
        for item in forecast
    ]
