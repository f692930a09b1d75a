"""The built-in cases, by name."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from multiscale.arguments import checked
from multiscale.errors import InputError, unknown
from multiscale.files.ownership import write_file
from multiscale.files.writing import write_scenario
from multiscale.formats.loading import load
from multiscale.scenario.model import Scenario
from reference_cases import breda, liang
from reference_cases.corridor import corridor_case
from reference_cases.luan import luan_case
from reference_cases.melton import melton_case
from reference_cases.metro import metro_case
from reference_cases.region import region_case
from reference_cases.versluis import AREAS, versluis_case

_STARTER = Path(__file__).with_name("starter.yaml")

CASES: dict[str, Callable[[], dict[str, Any]]] = {
    "starter": lambda: {"name": "starter"} | YAML(typ="safe").load(_STARTER),
    **{f"liang-{number}": partial(liang.liang_case, number) for number in range(1, liang.CASES + 1)},
    **{f"breda-{test.lower()}": partial(breda.flexible_case, test) for test in breda.ENTRY_DELAYS_S},
    "corridor": corridor_case,
    "region": region_case,
    "luan": luan_case,
    "melton": melton_case,
    "metro": metro_case,
    **{f"versluis-{area}": partial(versluis_case, area) for area in AREAS},
}
_SIZED_REGION = re.compile(r"region-([1-9][0-9]{0,3})")  # with at least that many stations


@checked
def load_case(name: str, *, signalling: str | None = None) -> Scenario:
    """Load a built-in case. Raises `InputError`."""
    return load(_case(name), signalling=signalling)


def open_scenario(name: str, signalling: str | None = None) -> Scenario:
    """A file, or else a built-in case."""
    if Path(name).is_file() or Path(name).suffix or len(Path(name).parts) > 1:
        return load(name, signalling=signalling)
    if name not in CASES and not _SIZED_REGION.fullmatch(name):
        raise InputError(f"there is no file '{name}', and it is an {unknown('case', name, CASES)}")
    return load_case(name, signalling=signalling)


def describe_cases() -> list[dict[str, str]]:
    return [{"name": name, "description": case()["description"]} for name, case in CASES.items()]


def write_case(name: str, path: Path) -> None:
    case = _case(name)
    if path.exists():
        raise InputError("this exists already; choose another name or remove it", str(path))
    if name == "starter" and path.suffix.lower() != ".json":
        write_file(path, _STARTER.read_text(encoding="utf-8"))
    else:
        case.pop("name")
        write_scenario(path, case, [f"The built-in case {name}. Run it with `railscale optimise {path.name}`."])


def _case(name: str) -> dict[str, Any]:
    if sized := _SIZED_REGION.fullmatch(name):
        return region_case(int(sized[1]))
    if name not in CASES:
        raise InputError(unknown("case", name, CASES))
    return CASES[name]()
