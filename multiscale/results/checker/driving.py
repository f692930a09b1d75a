"""The rules for driving: speed limits over a train's whole length, tractive effort and braking."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from multiscale.results.checker.journey import Journey
from multiscale.results.checker.trajectory import POSITION_M, SPEED_MS, Column
from multiscale.scenario.disturbances.blockages import Restriction
from multiscale.units import KMH

ACCELERATION_MS2 = 0.005  # forces may be tabulated by speed


def check_driving(journey: Journey, restrictions: Mapping[int, list[Restriction]]) -> Iterator[str]:
    """`restrictions` are by piece."""
    yield from _check_speeds(journey, _limits(journey, restrictions))
    yield from _check_forces(journey)


def _limits(journey: Journey, restrictions: Mapping[int, list[Restriction]]) -> Column:
    """A block is granted between the start of its occupation and the train's entry; the tables do not say when."""
    path = journey.path
    limits = np.minimum(path.limits, journey.train.max_speed)
    restricted = [n for n, piece in enumerate(path.pieces.tolist()) if piece in restrictions] if restrictions else []
    if restricted:
        entries = journey.trajectory.leaving(path.enters[restricted] + POSITION_M)[0]
        starts = np.nan_to_num(journey.holds.latest(path.resources[restricted], entries)[0])
        for stretch, entered, held_from in zip(restricted, entries, starts, strict=True):
            for restriction in restrictions[path.pieces[stretch]]:
                if restriction.start <= held_from and entered < restriction.until:
                    limits[stretch] = min(limits[stretch], restriction.speed)
    return limits


def _check_speeds(journey: Journey, limits: Column) -> Iterator[str]:
    trajectory, path = journey.trajectory, journey.path
    starts, ends = path.enters + POSITION_M, path.clears - POSITION_M
    first, last = np.searchsorted(trajectory.positions, (starts, ends))
    inside = np.maximum.reduceat(np.append(trajectory.speeds, 0), np.column_stack([first, last]).ravel())[::2]
    times, entering = trajectory.leaving(starts)
    fastest = np.maximum.reduce([inside * (first < last), entering, trajectory.reaching(ends)[1]])
    for stretch in np.flatnonzero((fastest > limits + SPEED_MS) & (starts < ends)):
        what = f"runs at {fastest[stretch] / KMH:.1f} km/h where {limits[stretch] / KMH:.1f} km/h is its limit"
        yield journey.finding(what, starts[stretch], times[stretch])


def _check_forces(journey: Journey) -> Iterator[str]:
    """On coarse track a train stops and starts at once, so only microscopic track is judged."""
    if not journey.is_microscopic.any():
        return
    steps, stock = journey.steps, journey.train.stock
    seconds, gained = np.diff(steps.times), np.diff(steps.speeds)
    slopes = [stock.gravity * journey.path.gradients[stretches] for stretches in journey.stretches_of_steps]
    pull = stock.acceleration(steps.speeds)
    pull_between = stock.acceleration(steps.speeds[1:] - gained / 2)
    # A step that was cut at a border has the mean acceleration of the whole.
    rows = journey.trajectory
    pull_before = stock.acceleration(rows.speeds[np.searchsorted(rows.times, steps.times[:-1], side="right") - 1])
    most = np.maximum.reduce([pull[1:], pull[:-1], pull_between, pull_before]) - np.minimum(*slopes)
    drag = stock.resistance(np.maximum(steps.speeds[1:], steps.speeds[:-1])) / (stock.mass * stock.rotating_mass)
    least = -np.maximum(stock.braking, drag + np.maximum(*slopes))
    slack = SPEED_MS + ACCELERATION_MS2 * seconds
    is_judged = journey.is_microscopic & (steps.speeds[1:] + steps.speeds[:-1] > 0)
    for is_wrong, what in (
        (gained > most * seconds + slack, "runs faster than its tractive effort allows"),
        (gained < least * seconds - slack, "slows down faster than its brakes allow"),
    ):
        for step in np.flatnonzero(is_wrong & is_judged)[:1]:
            change = f"{steps.speeds[step] / KMH:.1f} to {steps.speeds[step + 1] / KMH:.1f} km/h"
            yield journey.finding(
                f"{what} ({change} in {seconds[step]:.2f} s)", steps.positions[step], steps.times[step]
            )
