"""The rules for what a train has on board: which systems it may use, and how early it may give track back."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from multiscale.clock import format_clock
from multiscale.results.checker.journey import Journey
from multiscale.results.checker.resources import Resources, Use
from multiscale.results.checker.trajectory import POSITION_M, TIME_S
from multiscale.scenario.network.model import Network
from multiscale.scenario.trains.first_run import equipment_of


def check_equipment(journey: Journey, network: Network, resources: Resources) -> Iterator[str]:
    train, path = journey.train, journey.path
    equipment = equipment_of(train.entry, train.stock)
    for system, stretch in path.systems:
        if lacks := [need for need in system.needs if need not in equipment]:
            yield f"{train.name} runs under {system.name} in {path.section_names[stretch]} without {lacks[0]}"
    if "integrity" not in equipment:
        yield from _check_whole_sections(journey, network, resources)


def _check_whole_sections(journey: Journey, network: Network, resources: Resources) -> Iterator[str]:
    """Only the detectors can tell that such a train has left a virtual section."""
    path, trajectory = journey.path, journey.trajectory
    sections = [network.sections[network.pieces[piece].section] for piece in path.pieces.tolist()]
    for whole, run in groupby(range(len(sections)), lambda stretch: sections[stretch].part_of):
        stretches = [n for n in run if whole >= 0 and path.is_microscopic[n]]
        if not stretches:
            continue
        clears = float(trajectory.reaching(path.clears[stretches[-1]] - POSITION_M)[0])
        entries = trajectory.leaving(path.enters[stretches] + POSITION_M)[0]
        for stretch, end in zip(stretches, journey.holds.latest(path.resources[stretches], entries)[1], strict=True):
            if resources.use(path.resources[stretch]) == Use.ALONE and end < clears - TIME_S:
                what = f"releases {path.section_names[stretch]} at {format_clock(end)} without integrity monitoring"
                yield f"{journey.train.name} {what}, but is in its detection section until {format_clock(clears)}"
