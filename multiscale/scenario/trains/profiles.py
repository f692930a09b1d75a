"""Check that the running times of speed profiles are given for real stretches."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise

from multiscale.errors import InputError, unknown
from multiscale.scenario.network.model import Network
from multiscale.scenario.network.routing import Route
from multiscale.scenario.schema.trains import ONWARDS, SpeedProfile, stretch_name


def check_running_times(trains: Iterable[tuple[Sequence[SpeedProfile], Route]], network: Network) -> None:
    """A profile may serve many routes, so a stretch that none of them touches is no fault. Raises `InputError`."""
    users: dict[int, tuple[SpeedProfile, list[list[str]]]] = {}
    for profiles, route in trains:
        for profile in (profile for profile in profiles if profile.running_s):
            users.setdefault(id(profile), (profile, []))[1].append([call.station for call in route])
    stations = {stretch_name(station) for station in network.stations}
    for profile, routes in users.values():
        stretches = {stretch_name(*ends) for route in routes for ends in pairwise(route)}
        for key in (key for key in profile.running_s if key not in stations and key not in stretches):
            _check_stretch(profile, key, routes, network)


def _check_stretch(profile: SpeedProfile, key: str, routes: list[list[str]], network: Network) -> None:
    start, is_pair, end = key.partition(ONWARDS)
    for station in (start, end) if is_pair else (start,):
        if station not in network.stations:
            hint = "" if is_pair else f"running_s is by station or by 'FROM{ONWARDS}TO'; "
            raise profile_error(profile, hint + unknown("station", station, network.stations), key)
    for route in routes:
        if start in route and end in (onward := route[route.index(start) :])[1:]:
            stretches = [f"'{stretch_name(*ends)}'" for ends in pairwise(onward[: onward.index(end, 1) + 1])]
            listed = ", ".join(stretches[:5] + ["..."] * (len(stretches) > 5))
            raise profile_error(profile, f"'{key}' is more than one stretch; give a time for each of {listed}", key)


def profile_error(profile: SpeedProfile, cause: str, key: str) -> InputError:
    return profile.error(f"speed profile '{profile.name}': {cause}", "running_s", key)
