"""The parts of OSRD's train schedules that the import reads, in the spellings of RailJSON 3.4 and 3.5."""

from __future__ import annotations

import math
import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from multiscale.clock import LATEST_S
from multiscale.files.entries import Name
from multiscale.files.limits import MAX_TRAINS
from multiscale.formats.importing.imported import ForeignEntry
from multiscale.scenario.schema.trains import NotNegative

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
LAST_YEAR = 9000  # leaves room for adding durations
_TIMEDELTA = TypeAdapter(timedelta)
_MARGIN = re.compile(r"(\d{1,9}(?:\.\d+)?) *(%|min/100km)")


class Margin(NamedTuple):
    percent: float = 0
    min_per_100_km: float = 0

    def seconds(self, running_time: float, metres: float) -> float:
        return running_time * self.percent / 100 + 60 * self.min_per_100_km * metres / 100_000


def _duration(value: object) -> float:
    text = str(value).strip()
    try:
        seconds = _TIMEDELTA.validate_python(text).total_seconds() if text.startswith("P") else None
    except ValidationError:
        seconds = None
    if seconds is None:
        raise ValueError(f"'{text[:60]}' is not an ISO 8601 duration such as PT2M30S")
    if seconds > LATEST_S:
        raise ValueError(f"the duration {text} is longer than {LATEST_S // 86_400} days")
    return seconds


def _instant(value: object) -> datetime:
    """ISO 8601, or in the latest files milliseconds since 1970."""
    text = str(value).strip()
    try:
        instant = EPOCH + timedelta(milliseconds=int(text)) if text.isdigit() else datetime.fromisoformat(text.upper())
    except (ValueError, OverflowError):
        instant = None
    if instant is None or not 1 < instant.year <= LAST_YEAR:
        raise ValueError(f"'{text[:60]}' is not a start time such as 2025-03-15T08:30:00+01:00")
    return instant if instant.tzinfo else instant.replace(tzinfo=UTC)


def _margin(value: object) -> Margin:
    text = str(value).strip()
    if text.lower() in ("none", "0"):
        return Margin()
    if not (match := _MARGIN.fullmatch(text)):
        raise ValueError(f"'{text[:60]}' is not a margin such as 5% or 4.5min/100km")
    return Margin(percent=float(match[1])) if match[2] == "%" else Margin(min_per_100_km=float(match[1]))


def _value(group: Any) -> Any:
    return group.get("value") if isinstance(group, dict) else group


def _lifted(data: Any, *keys: str) -> Any:
    """A mapping with the members of the mappings at `keys` as its own. Versions differ in how deep they nest."""
    for key in keys:
        if isinstance(data, dict) and isinstance(data.get(key), dict):
            data = {name: value for name, value in data.items() if name != key} | data[key]
    return data


Duration = Annotated[float, BeforeValidator(_duration)]
Instant = Annotated[datetime, BeforeValidator(_instant)]
TrainName = Annotated[str, Field(max_length=250)]


class PathItem(ForeignEntry):
    id: Name
    deleted: bool = False
    track: Name | None = None
    offset: NotNegative | None = None  # mm
    operational_point: Name | None = None
    uic: int | None = None
    trigram: Name | None = None
    main_code: Name | None = None
    country_code: str = ""
    secondary_code: str = ""
    track_id: str = ""
    track_name: str = ""
    local_track_name: str = ""

    @model_validator(mode="before")
    @classmethod
    def _flattened(cls, data: Any) -> Any:
        return _lifted(data, "location", "operational_point", "track_reference")

    @model_validator(mode="after")
    def _names_a_place(self) -> Self:
        by_point = self.operational_point or self.trigram or self.main_code or self.uic is not None
        if (self.track is None) != (self.offset is None) or not (self.track or by_point):
            raise ValueError("a path item needs track and offset, or operational_point, uic, trigram or main_code")
        return self


class ScheduleItem(ForeignEntry):
    at: Name
    arrival: Duration | None = None  # since the start time
    stop_for: Duration | None = None  # zero is a stop too
    reception_signal: str = "OPEN"
    on_stop_signal: bool = False  # the older spelling


class Margins(ForeignEntry):
    boundaries: list[Name] = Field(default_factory=list)
    values: list[Annotated[Margin, BeforeValidator(_margin)]] = Field(default_factory=list)

    @model_validator(mode="after")
    def _a_value_for_each_part(self) -> Self:
        if not self.boundaries and not self.values:
            self.values = [Margin()]
        if len(self.values) != len(self.boundaries) + 1:
            raise ValueError("margins need one value more than they have boundaries")
        return self


class Itinerary(ForeignEntry):
    path: list[PathItem]
    schedule: list[ScheduleItem] = Field(default_factory=list)
    margins: Margins = Field(default_factory=Margins)
    power_restrictions: list[object] = Field(default_factory=list)


class PacedException(ForeignEntry):
    """Changes one occurrence of a paced train, or without an index adds one."""

    occurrence_index: int | None = Field(None, ge=0)
    disabled: bool = False
    train_name: Annotated[TrainName | None, BeforeValidator(_value)] = None
    start_time: Annotated[Instant | None, BeforeValidator(_value)] = None
    initial_speed: Annotated[NotNegative | None, BeforeValidator(_value)] = None
    speed_limit_tag: Annotated[str | None, BeforeValidator(_value)] = None
    rolling_stock_name: str | None = None
    path_and_schedule: Itinerary | None = None

    @model_validator(mode="before")
    @classmethod
    def _flattened(cls, data: Any) -> Any:
        return _lifted(data, "change_groups", "rolling_stock")

    @property
    def changes(self) -> dict[str, Any]:
        keys = self.model_fields_set & TrainSchedule.model_fields.keys()
        own = {key: value for key, value in self if key in keys and (value is not None or key == "speed_limit_tag")}
        return own | dict(self.path_and_schedule or {})


class Pace(ForeignEntry):
    time_window: Duration
    interval: Duration
    exceptions: list[PacedException] = Field(default_factory=list)

    @model_validator(mode="after")
    def _repeats(self) -> Self:
        if self.interval < 1 or not self.time_window:
            raise ValueError("a paced train needs a time_window, and an interval of at least a second")
        if self.count > MAX_TRAINS:
            raise ValueError(f"a scenario may have at most {MAX_TRAINS:,} trains")
        return self

    @property
    def count(self) -> int:
        """An occurrence at the very end of the window is not in it."""
        return math.ceil(round(self.time_window / self.interval, 9))


class TrainSchedule(Itinerary):
    train_name: TrainName
    rolling_stock_name: str = ""
    start_time: Instant
    initial_speed: NotNegative = 0
    speed_limit_tag: str | None = None
    paced: Pace | None = None
    exceptions: list[PacedException] = Field(default_factory=list)  # later versions have them under `paced`
