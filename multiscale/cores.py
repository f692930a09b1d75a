"""How many things to do at once."""

from __future__ import annotations

import os
from typing import Annotated

from pydantic import Field

Jobs = Annotated[int, Field(ge=1, le=256)]


def usable_jobs(jobs: int | None) -> int:
    """By default, one for each core that this process may use."""
    return jobs or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
