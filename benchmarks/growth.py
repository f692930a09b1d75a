"""Time and memory of whole commands on a network ten times as large. It needs Linux."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Figure, growth_figures
from reference_cases.catalogue import write_case


def ten_times_the_region() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{name}.yaml") for name in ("region", "region-1000")]
        for file in files:
            write_case(file.stem, file)
        for command in (["simulate"], ["assess"], ["optimise", "--iterations", "20"]):
            yield from growth_figures(f"region, {' '.join(command)}", files, *command, "--out", f"{folder}/out")
