"""The many searches of one experiment."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from multiscale.results.result import Result
from multiscale.scenario.model import Scenario
from optimiser import optimise


class Searches:
    """`search` are arguments of `optimise`. If they set no limit, each makes `default_iterations`, if given."""

    def __init__(
        self, count: int, progress: Callable[[float], None], default_iterations: int | None, search: dict[str, Any]
    ) -> None:
        self._count, self._done, self._progress, self._search = count, 0, progress, dict(search)
        if search.get("time_limit") is None and search.get("iterations") is None:
            self._search["iterations"] = default_iterations
        self.settings: dict[str, Any] = {}  # as the results state them, but for what differs between the searches

    def run(self, scenario: Scenario, job: Callable[..., Result] = optimise, **more: Any) -> Result:
        self._progress(self._done / self._count)
        result = job(scenario, **self._search, **more)
        if result.summary["interrupted"]:
            raise KeyboardInterrupt
        latest = result.summary["settings"]
        earlier = self.settings if self._done else latest
        self.settings = {key: value for key, value in earlier.items() if latest.get(key) == value}
        self._done += 1
        return result
