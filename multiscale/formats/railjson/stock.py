"""OSRD's rolling stock as train types, and the type that a train schedule means."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any
from unicodedata import normalize

from multiscale.errors import InputError, unknown
from multiscale.files.entries import by_name
from multiscale.formats.importing.imported import tidy, train_type_name
from multiscale.formats.railjson.schema import RollingStock
from multiscale.units import KMH

ROLLING_STOCK_NOTE = "Trains use the default effort curve of their default mode, and brake at a constant rate."


class Fleet:
    def __init__(self, stock: Iterable[RollingStock]) -> None:
        self.types = {name: _train_type(item) for name, item in by_name(stock, "rolling stock types").items()}
        self._stand_ins: dict[str, str] = {}

    def type_of(self, name: str) -> str:
        """OSRD lets users rename rolling stock as they load it, so a schedule may not use the name in the file."""
        name = normalize("NFC", name)
        if not name:
            raise InputError("it names no rolling stock")
        if name not in self.types:
            alike = [other for other in self.types if _family(other) == _family(name)]
            if len(alike) != 1:
                raise InputError(f"no file has its rolling stock '{name}'")
            self._stand_ins[name] = alike[0]
        return str(self.types[self._stand_ins.get(name, name)]["name"])

    @property
    def notes(self) -> list[str]:
        renamed = [
            f"Rolling stock '{name}' is named '{entry['name']}', to keep it apart from the built-in type."
            for name, entry in self.types.items()
            if entry["name"] != name
        ]
        return [ROLLING_STOCK_NOTE, *renamed] if self.types else []

    @property
    def stand_ins(self) -> list[str]:
        return [
            f"No file has rolling stock '{name}'; '{other}' stands in, as the only one whose name begins alike."
            for name, other in self._stand_ins.items()
        ]


def _family(name: str) -> list[str]:
    """The first word and all numbers, so that class 101 never stands in for class 642."""
    words = re.findall(r"[^\W_]+", name.casefold()) or [name]
    return [words[0], *filter(str.isdigit, words[1:])]


def _train_type(stock: RollingStock) -> dict[str, Any]:
    braking = stock.const_gamma or (stock.gamma.value if stock.gamma else None)
    if braking is None:
        raise stock.error("the braking rate is missing: give 'const_gamma' or 'gamma'")
    modes, mode = stock.effort_curves.modes, stock.effort_curves.default_mode
    if mode not in modes:
        raise stock.error(unknown("traction mode", mode, modes), "effort_curves", "default_mode")
    curve, davis = modes[mode].default_curve, stock.rolling_resistance
    return {
        "name": train_type_name(stock.name),
        "length_m": tidy(stock.length),
        "max_speed_kmh": tidy(stock.max_speed / KMH),
        "mass_t": tidy(stock.mass / 1000),
        "rotating_mass": stock.inertia_coefficient,
        "braking_ms2": braking,
        "resistance": {
            "a_n": tidy(davis.a),
            "b_n_per_kmh": tidy(davis.b * KMH),
            "c_n_per_kmh2": tidy(davis.c * KMH**2),
        },
        "tractive_effort_kn": [
            [tidy(speed / KMH), tidy(effort / 1000)]
            for speed, effort in zip(curve.speeds, curve.max_efforts, strict=True)
        ],
    }
