"""The cruising speeds of the profiles that are given by their running times, such as a metro's ATO levels."""

from __future__ import annotations

import numpy as np

from multiscale.engine.kernels.loop import simulate
from multiscale.engine.tables import ALONE, State, Table
from multiscale.scenario.model import Scenario
from multiscale.scenario.schema.trains import stretch_name
from multiscale.scenario.trains.profiles import profile_error

SLOWEST_MS = 0.5
HALVINGS = 24
TOLERANCE_S = 0.5


def running_times(calls: Table) -> Table:
    """Unhindered, from the call before. The figure at a train's first call means nothing."""
    return np.diff(calls["free_arrival"], prepend=0) - np.roll(calls["dwell"], 1)


def fit_running_times(scenario: Scenario, state: State, planned: Table) -> None:
    """Set `cruise` in the options, by bisection on the planned tracks. Raises `InputError`."""
    if not state.options["running_time"].any():
        return
    routes = [call for train in scenario.trains for call in train.route]
    tracks, profiles = np.array([(call.tracks, call.profiles) for call in routes]).T
    state.clock["mode"] = ALONE
    for profile in range(profiles.max()):
        first = state.calls["first_option"] + tracks * np.minimum(profile, profiles - 1)
        choices, wanted = first - state.calls["first_option"] + planned, state.options["running_time"][first]
        timed = np.flatnonzero((wanted > 0) & (profile < profiles))
        low, high = np.full(len(timed), SLOWEST_MS), np.full(len(timed), state.trains["max_speed"].max())
        for _ in range(HALVINGS if len(timed) else 0):
            speeds = (low + high) / 2
            for track in range(tracks[timed].max()):
                state.options["cruise"][first[timed] + np.minimum(track, tracks[timed] - 1)] = speeds
            state.trains["is_laid"] = False
            simulate(state, choices, 0)
            is_slow = running_times(state.calls)[timed] > wanted[timed]
            low, high = np.where(is_slow, speeds, low), np.where(is_slow, high, speeds)
        for call in timed[abs(running_times(state.calls)[timed] - wanted[timed]) > TOLERANCE_S][:1]:
            train, station = (
                scenario.trains[np.searchsorted(state.trains["end_call"], call, "right")],
                routes[call].station,
            )
            takes = f"the nearest is {running_times(state.calls)[call]:.1f} s"
            cause = f"train '{train.name}' cannot run to {station} in {wanted[call]:g} s; {takes}"
            given, stretch = train.profiles[profile], stretch_name(routes[call - 1].station, station)
            raise profile_error(given, cause, stretch if stretch in given.running_s else station)
    state.trains["is_laid"] = False
