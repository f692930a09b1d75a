"""Read a file of OSRD train schedules, and spell out its paced trains under names that are unique."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import count
from typing import Any
from unicodedata import normalize

from multiscale.errors import InputError
from multiscale.files.entries import parse
from multiscale.files.limits import MAX_TRAINS
from multiscale.files.source import Document, Source
from multiscale.formats.railjson.schedule_schema import Pace, PacedException, TrainSchedule

LISTS = ("train_schedules", "paced_trains", "results")  # in OSRD's exports, and in the answers of its API
TRAIN_KEYS = {"train_name", "rolling_stock_name", "start_time"}


@dataclass(eq=False)
class Service:
    """One entry of `trains`: a single train, or a paced one without exceptions."""

    name: str
    schedule: TrainSchedule
    count: int = 1
    interval: float = 0
    remarks: list[str] = field(default_factory=list)  # on what was assumed for it


class _OneTrain(Source):
    """The part of a file that holds one train."""

    def __init__(self, document: Document, keys: tuple[str | int, ...], data: Any) -> None:
        super().__init__(document.name)
        self._document, self._keys = document, keys
        self._label = f"train '{data['train_name']}': " if isinstance(data, dict) and data.get("train_name") else ""

    def line_of(self, keys: tuple[str | int, ...]) -> int | None:
        return self._document.line_of((*self._keys, *keys))

    def error(self, cause: str, *keys: str | int) -> InputError:
        return super().error(self._label + cause, *keys)


def holds_schedules(data: Any) -> bool:
    if isinstance(data, list):
        return all(isinstance(item, dict) and TRAIN_KEYS & item.keys() for item in data[:1])
    return isinstance(data, dict) and bool(data.keys() & {*LISTS, *TRAIN_KEYS})


def read_schedules(document: Document) -> list[TrainSchedule]:
    data = document.data
    found: list[tuple[tuple[str | int, ...], Any]] = []
    if isinstance(data, list):
        found = [((number,), item) for number, item in enumerate(data)]
    elif TRAIN_KEYS & data.keys():
        found = [((), data)]
    else:
        for key in filter(data.get, LISTS):
            if not isinstance(data[key], list):
                raise document.error(f"{key} should be a list", key)
            found += [((key, number), item) for number, item in enumerate(data[key])]
    return [parse(TrainSchedule, item, _OneTrain(document, keys, item)) for keys, item in found]


def services_of(schedules: Iterable[TrainSchedule], notes: list[str]) -> list[Service]:
    services: list[Service] = []
    trains = 0
    for schedule in schedules:
        name, pace = schedule.train_name or "unnamed", schedule.paced
        if pace is None:
            added = [Service(name, schedule)]
        elif exceptions := schedule.exceptions + pace.exceptions:
            added = _occurrences(name, schedule, pace, exceptions, notes)
        else:
            added = [Service(name, schedule, pace.count, pace.interval)]
        services += added
        trains += sum(service.count for service in added)
        if trains > MAX_TRAINS:
            raise schedule.error(f"a scenario may have at most {MAX_TRAINS:,} trains")
    _name_apart(services)
    return services


def _occurrences(
    name: str, schedule: TrainSchedule, pace: Pace, exceptions: list[PacedException], notes: list[str]
) -> list[Service]:
    """Numbered as a scenario numbers repeats, with the added occurrences last."""
    changed = {item.occurrence_index: item for item in exceptions if item.occurrence_index is not None}
    added = [item for item in exceptions if item.occurrence_index is None]
    if len(changed) + len(added) < len(exceptions):
        raise schedule.error("two exceptions have the same occurrence_index", "exceptions")
    if any(index >= pace.count for index in changed):
        notes.append(f"Train '{name}' has exceptions for occurrences after its time window; they are ignored.")
    services = []
    for index, exception in enumerate([*map(changed.get, range(pace.count)), *added]):
        shift = timedelta(seconds=index * pace.interval if index < pace.count else 0)
        changes = {"start_time": schedule.start_time + shift} | (exception.changes if exception else {})
        own_name = (exception and exception.train_name) or f"{name}/{index + 1}"
        if exception and exception.disabled:
            notes.append(f"Train '{own_name}' is left out: an exception disables it.")
        else:
            services.append(Service(own_name, schedule.model_copy(update=changes)))
    return services


def _name_apart(services: list[Service]) -> None:
    """The first of a name keeps it. A repeated train also takes NAME/1, NAME/2 and so on."""

    def run_names(name: str, runs: int) -> set[str]:
        return {f"{name}/{number + 1}" for number in range(runs)} if runs > 1 else {name}

    taken: set[str] = set()
    suffixes: dict[str, count[int]] = {}
    for service in services:
        service.name = wanted = normalize("NFC", service.name)
        while not taken.isdisjoint(run_names(service.name, service.count)):
            service.name = f"{wanted} #{next(suffixes.setdefault(wanted, count(2)))}"
        taken |= run_names(service.name, service.count)
        if service.name != wanted:
            service.remarks.append("Numbered, since another train has the same name")
