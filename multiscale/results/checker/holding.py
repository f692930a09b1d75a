"""The rules for a train's authority: it holds the track under it, and on microscopic track the track to stop in."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from multiscale.clock import format_clock
from multiscale.results.checker.journey import Journey
from multiscale.results.checker.resources import Resources
from multiscale.results.checker.trajectory import POSITION_M, TIME_S, Column

BRAKING_DISTANCE_M = 0.2  # the rounding of a speed counts many times over in a braking distance


def check_holding(journey: Journey, resources: Resources) -> Iterator[str]:
    name, passages = journey.train.name, journey.path.over_resources
    for held in journey.holds.unknown:
        yield f"{name} holds {held}, which is no resource at these levels"
    numbers, (enters, _, clears) = passages["resource"], journey.times_of(passages)
    starts, ends = journey.holds.latest(numbers, enters)
    needed, is_judged = _times_needed(journey, passages["enters"]), ~resources.is_counted[numbers]
    faults = {
        "enters {0} at {enters} without holding it": np.isnan(starts) | (is_judged & (ends < enters - TIME_S)),
        "releases {0} at {end}, but is on it until {clears}": is_judged & (ends < clears - TIME_S),
        "releases {0} at {end}, before its release time has passed": (
            is_judged & (ends < clears + resources.release_s[numbers] - TIME_S)
        ),
        "cannot stop before {0} at {needed}, but holds it only from {start}": is_judged & (starts > needed + TIME_S),
    }
    times = {"enters": enters, "clears": clears, "start": starts, "end": ends, "needed": needed}
    for row in np.flatnonzero(np.any(list(faults.values()), axis=0)):
        what = next(words for words, is_wrong in faults.items() if is_wrong[row])
        clocks = {key: format_clock(column[row]) for key, column in times.items() if np.isfinite(column[row])}
        yield f"{name} {what.format(resources.all[numbers[row]].name, **clocks)}"


def _times_needed(journey: Journey, positions: Column) -> Column:
    """When the braking distance first reaches past each position, with the head on microscopic track."""
    steps = journey.steps
    reach = steps.positions + steps.speeds**2 / (2 * journey.train.stock.braking)
    furthest = np.maximum.accumulate(np.where(journey.is_microscopic, np.maximum(reach[1:], reach[:-1]), -np.inf))
    beyond = positions + BRAKING_DISTANCE_M
    found = np.searchsorted(furthest, beyond)
    step = np.minimum(found, len(furthest) - 1)
    # Under constant acceleration the reach is linear in the position.
    share = np.clip((beyond - reach[step]) / np.maximum(reach[step + 1] - reach[step], 1e-9), 0, 1)
    heads = steps.positions[step] + share * (steps.positions[step + 1] - steps.positions[step])
    return np.where(found < len(furthest), steps.leaving(heads + POSITION_M)[0], np.inf)
