"""The decisions that fix a train's track at a station."""

from __future__ import annotations

from collections.abc import Callable

from multiscale.errors import InputError, unknown
from multiscale.scenario.network.model import Network
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.schema.trains import Decision, Stop, Train
from multiscale.scenario.trains.runs import TrainRun


def fixed_tracks(file: ScenarioFile, runs: dict[str, TrainRun], network: Network) -> dict[str, list[Decision]]:
    """By train. The trains and stations of all other decisions are checked on the way."""
    fixed: dict[str, list[Decision]] = {}
    for item in file.decisions:
        for key, name in (("train", item.train), ("before", item.before), ("waits_for", item.waits_for)):
            if name and name not in runs:
                raise item.error(unknown("train", name, runs), key)
        if item.station and item.station not in network.stations:
            raise item.error(unknown("station", item.station, network.stations), "station")
        if item.fixes_track:
            _check_fixed_track(item, runs[item.train], fixed.setdefault(item.train, []), network)
            fixed[item.train].append(item)
    return fixed


def _check_fixed_track(item: Decision, run: TrainRun, earlier: list[Decision], network: Network) -> None:
    station, stations = item.station or "", [call.station for call in run.route]
    tracks = [network.station_tracks[track].name for track in network.stations[station]]
    if item.track not in tracks:
        raise item.error(f"{station}: {unknown('track', item.track or '', tracks)}", "track")
    if station not in stations:
        raise item.error(f"train '{run.name}': {station} is not on its way ({' - '.join(stations)})", "station")
    for other in earlier:
        if other.station == station and other.track != item.track:
            raise item.error(f"{item.words} contradicts {other.words}")
    stop = run.entry.stops.get(station)
    if stop and stop.tracks and item.track not in stop.tracks:
        permitted = " or ".join(stop.tracks)
        raise item.error(f"{item.words} contradicts the train ({run.entry.origin}), which may use track {permitted}")


def on_fixed_tracks(run: TrainRun, decisions: list[Decision], first_run: Callable[[Train], TrainRun]) -> TrainRun:
    stops = dict(run.entry.stops)
    for item in decisions:
        stop = stops.get(item.station or "", Stop(passes=True))
        stops[item.station or ""] = stop.model_copy(update={"tracks": [item.track]})
    entry = run.entry.model_copy(update={"name": run.name, "stops": stops})
    try:
        return first_run(entry).shifted(run.name, run.departure - entry.departure)
    except InputError as error:
        words = " and ".join(item.words for item in decisions)
        raise decisions[-1].error(f"{words} cannot be kept: {error.cause}") from None
