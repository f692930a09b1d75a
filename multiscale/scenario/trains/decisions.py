"""A dispatcher's own decisions, which every run and every solver keeps. Trains and calls are given by number."""

from __future__ import annotations

from typing import NamedTuple


class Order(NamedTuple):
    """`second` gets none of these places before `first` has got it. It holds for each train's first visit."""

    first: int
    second: int
    places: tuple[int, ...]
    words: str  # with file and line, for messages
    starts: tuple[int, ...] = ()  # the tracks that `second` may not start on while `first` is yet to start there


class Connection(NamedTuple):
    """`train` leaves its call no sooner than `transfer` seconds after `feeder` has arrived at its own."""

    feeder: int
    feeder_call: int
    train: int
    call: int
    transfer: int
    words: str


class FixedTrack(NamedTuple):
    """The train's route already has no other track at that station."""

    train: int
    track: int  # among the network's station tracks
    words: str
    calls: slice = slice(None)  # those of the service that it names
