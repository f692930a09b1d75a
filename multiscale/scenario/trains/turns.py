"""A train that turns into its return service. The services of one unit become one run, which stops at each turn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from multiscale.clock import format_clock
from multiscale.errors import unknown
from multiscale.files.limits import MAX_ROUTE_POINTS
from multiscale.scenario.network.model import Network
from multiscale.scenario.network.routing import Router
from multiscale.scenario.network.wayfinding import NoRouteError
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.trains.call_times import least_dwell
from multiscale.scenario.trains.first_run import equipment_of, route_request
from multiscale.scenario.trains.options import Options
from multiscale.scenario.trains.reach import Reach
from multiscale.scenario.trains.runs import Timing, TrainRun

Runs = dict[str, TrainRun]


def join_turns(file: ScenarioFile, network: Network, router: Router, services: list[TrainRun]) -> list[TrainRun]:
    """The runs of the units, by rank. Each has the name of its first service."""
    runs = {run.name: run for run in services}
    onward = _return_services(runs)
    if not onward:
        return services
    returning = {run.name for run in onward.values()}
    _refuse_late_starts(file, runs, returning)
    options, reach = Options(network, router.legs), Reach(network, router.legs)
    units = []
    for chain in _chains(runs, onward, returning):
        for run, following in pairwise(chain):
            _check_turn(run, following)
        units.append(_joined(chain, router, options) if len(chain) > 1 else chain[0])
        reach.check_end(units[-1], chain[-1].entry)
    return units


def _return_services(runs: Runs) -> Runs:
    """By the name of the service that turns into each."""
    onward: Runs = {}
    earlier: Runs = {}
    for run in runs.values():
        if following := _return_service(run, runs):
            if (other := earlier.setdefault(following.name, run)) is not run:
                cause = f"it turns into '{following.name}', and so does '{other.name}' ({other.entry.origin})"
                raise run.error(f"{cause}; trains cannot be coupled", "turns_into")
            onward[run.name] = following
    return onward


def _return_service(run: TrainRun, runs: Runs) -> TrainRun | None:
    """The key names that of the first repeat. Each later repeat turns into the next one, while there is one."""
    if (name := run.entry.turns_into) is None:
        return None
    first = runs.get(name) or runs.get(f"{name}/1")
    if first is None:
        raise run.error(f"it turns into an {unknown('train', name, runs)}", "turns_into")
    if first.entry.every_min is None:
        return first
    return runs.get(f"{first.name.rpartition('/')[0]}/{_repeat(first) + _repeat(run) - 1}")


def _repeat(run: TrainRun) -> int:
    return 1 if run.entry.every_min is None else int(run.name.rpartition("/")[2])


def _refuse_late_starts(file: ScenarioFile, runs: Runs, returning: set[str]) -> None:
    late = [(run.name, run.entry) for run in runs.values() if run.entry.delay_s]
    for name, entry in [
        *late,
        *((item.train, item) for item in file.disturbances if item.delay_s and not item.station),
    ]:
        if name in returning:
            advice = f"delay the train that turns into it, or give it extra_dwell_s at {runs[name].route[0].station}"
            raise entry.error(f"train '{name}': a return service has no late start of its own; {advice}", "delay_s")


def _chains(runs: Runs, onward: Runs, returning: set[str]) -> list[list[TrainRun]]:
    def chain_from(first: TrainRun) -> list[TrainRun]:
        chain = [first]
        while (following := onward.get(chain[-1].name)) and following is not first:
            chain.append(following)
        return chain

    chains = [chain_from(run) for run in runs.values() if run.name not in returning]
    reached = {run.name for chain in chains for run in chain}
    if stray := next((run for run in runs.values() if run.name not in reached), None):
        circle = chain_from(stray)
        names = " > ".join([*(run.name for run in circle[:10]), *["..."] * (len(circle) > 10), stray.name])
        raise circle[-1].error(f"the turns form a circle ({names}); one service must be the first", "turns_into")
    return chains


def _unit(run: TrainRun) -> dict[str, object]:
    """What a unit keeps when it turns, by the key that sets it."""
    return {
        "type": run.stock.name,
        "length_m": run.length,
        "max_speed_kmh": run.max_speed,
        "weight": run.weight,
        "supplement_percent": run.supplement,
        "equipment": equipment_of(run.entry, run.stock),
        "speed_profiles": [profile.model_dump() for profile in run.profiles],
    }


def _check_turn(run: TrainRun, following: TrainRun) -> None:
    turns, ends, starts = f"it turns into '{following.name}'", run.route[-1].station, following.route[0].station
    if ends != starts:
        raise run.error(f"it ends at {ends}, but {turns}, which starts at {starts}", "turns_into")
    other = _unit(following)
    for key, value in _unit(run).items():
        if value != other[key]:
            raise run.error(f"{turns} ({following.entry.origin}), so both need the same {key}", "turns_into")
    latest = max(time for timing in run.timings for time in (timing.arrival, timing.departure) if time is not None)
    if following.departure < latest:
        times = f"{format_clock(following.departure)}, before its own {format_clock(latest)}"
        raise run.error(f"{turns}, which leaves at {times}; after midnight write 24:05 and so on", "turns_into")


def _joined(chain: list[TrainRun], router: Router, options: Options) -> TrainRun:
    first = chain[0]
    if sum(len(run.entry.route) - 1 for run in chain) >= MAX_ROUTE_POINTS:
        raise first.error(f"its services may name at most {MAX_ROUTE_POINTS:,} points in all", "turns_into")
    requests = tuple(route_request(run.entry, run.stock) for run in chain)
    for (run, following), pair in zip(pairwise(chain), pairwise(requests), strict=True):
        try:
            router.joined(pair)
        except NoRouteError as error:
            raise run.error(f"it cannot turn into '{following.name}': {error}", "turns_into") from None
    try:
        route = options.route(router.joined(requests), equipment_of(first.entry, first.stock), first.route[1].profiles)
    except NoRouteError as error:
        raise first.error(f"with the services that it turns into, {error}", "turns_into") from None
    timings = list(first.timings)
    for run, following in pairwise(chain):
        timings[-1] = _turn(run, following, route[len(timings) - 1].reverses)
        timings += (replace(timing, service=following.name) for timing in following.timings[1:])
    return replace(first, route=route, timings=tuple(timings), returns=tuple(run.entry for run in chain[1:]))


def _turn(run: TrainRun, following: TrainRun, reverses: bool) -> Timing:
    """The stop at which one service ends and the next starts. The dwells and tracks of both hold."""
    station, arriving, leaving = run.route[-1].station, run.timings[-1], following.timings[0]
    stops = [entry.stops[station] for entry in (run.entry, following.entry) if station in entry.stops]
    given = max((stop.dwell_s for stop in stops if stop.dwell_s is not None), default=None)
    dwell = least_dwell(given or 0.0, run.stock if reverses and given is None else None)
    most = min((stop.max_dwell_s for stop in stops if stop.max_dwell_s is not None), default=math.inf)
    if most < dwell:
        cause = f"max_dwell_s {most:g} at {station} is less than the {dwell:g} s that it needs to turn"
        raise run.error(f"{cause} into '{following.name}'", "turns_into")
    both = tuple(track for track in arriving.tracks if track in leaving.tracks)
    tracks, longer = both or arriving.tracks or leaving.tracks, arriving.extra_dwell + following.delay
    return Timing(True, dwell, longer, arriving.arrival, following.departure, most, following.name, tracks)


def unknown_unit(name: str, units: Sequence[TrainRun]) -> str:
    """Word the complaint about a train's name where only the name of a whole unit will do."""
    if unit := next((unit for unit in units if name in unit.services), None):
        return f"'{name}' is a return service; name its unit, '{unit.name}', which stands for all its services"
    return unknown("train", name, [unit.name for unit in units])
