"""The front door for scenarios."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from multiscale.arguments import checked
from multiscale.files.entries import parse
from multiscale.files.source import Source
from multiscale.formats.scenario_file import read_scenario_file
from multiscale.scenario.building import build_scenario
from multiscale.scenario.model import Scenario
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.trains.reversals import reversal_notices, unasked_reversals


@checked
def load(source: str | os.PathLike[str] | Mapping[str, Any], *, signalling: str | None = None) -> Scenario:
    """Read and check a scenario file, or a mapping with the same keys.

    `signalling` names a system that replaces all others. Raises `InputError`.
    """
    files: tuple[Path, ...] = ()
    if isinstance(source, Mapping):
        name = str(source.get("name", "scenario"))
        file = parse(ScenarioFile, dict(source), Source(name))
        if file.include or file.timetable or file.delays:
            raise file.error("only a scenario file can refer to other files")
    else:
        name = Path(source).stem
        file, files = read_scenario_file(Path(source))
    scenario = replace(build_scenario(file, file.name or name, signalling), files=files)
    for line in reversal_notices(unasked_reversals(scenario.trains)):
        logging.getLogger("railscale").info(line)
    return scenario
