"""Signalling systems. Each is a row of numbers; the engine has one authority mechanism for all."""

from __future__ import annotations

from typing import Any

from multiscale.errors import InputError, unknown
from multiscale.files.entries import Entry, by_name
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.schema.network import SignallingSystem

DEFAULT_SYSTEM = "intermittent"
GATE_SPACING_M = 400  # on moving-block track, unless its system has a section_m

# Table 4.1 and the margin of Versluis, "Optimising Railway Traffic Management under Radio-Based Distance-to-Go
# Signalling". The lineside figures are typical ones, not those of one railway.
_SWITCHES = {"switch_evaluation_s": 1, "switch_turning_s": 6}
_RADIO = _SWITCHES | {"margin_m": 50, "setup_s": 3, "reaction_s": 12, "release_s": 2}
_LINESIDE = _SWITCHES | {"sight_m": 300, "setup_s": 12, "reaction_s": 3, "release_s": 6}
BUILT_IN_SYSTEMS: dict[str, dict[str, Any]] = {
    "intermittent": {"protection": "intermittent", "distant_m": 1000, "overlap_m": 200},
    "continuous": {},
    "two-aspect": _LINESIDE | {"aspects": 2, "max_speed_kmh": 50},  # nothing warns of a red aspect
    "three-aspect": _LINESIDE | {"aspects": 3, "yellow_kmh": 40},
    "four-aspect": _LINESIDE | {"aspects": 4, "yellow_kmh": 40, "double_yellow_kmh": 80},
    "etcs-l2": _RADIO | {"authority": "sections", "needs": ["radio"]},
    "virtual-block": _RADIO | {"authority": "sections", "needs": ["radio"], "section_m": 200},
    "moving-block": _RADIO | {"authority": "moving", "needs": ["radio", "integrity"]},
}


class Signalling:
    """Which system holds where: the run's, else the entry's own, else the scenario's."""

    def __init__(self, file: ScenarioFile, everywhere: str | None = None) -> None:
        self._systems = {name: SignallingSystem(name=name, **keys) for name, keys in BUILT_IN_SYSTEMS.items()}
        for name, entry in by_name(file.signalling_systems, "signalling systems").items():
            self._systems[name] = _checked(self._completed(entry))
        if everywhere and everywhere not in self._systems:
            raise InputError(unknown("signalling system", everywhere, self._systems))
        self._everywhere = everywhere
        self._default = self._systems[DEFAULT_SYSTEM]
        self._default = self.system(file.signalling, file)

    def system(self, name: str | None, entry: Entry) -> SignallingSystem:
        if name and name not in self._systems:
            raise entry.error(unknown("signalling system", name, self._systems), "signalling")
        name = self._everywhere or name
        return self._systems[name] if name else self._default

    def _completed(self, entry: SignallingSystem) -> SignallingSystem:
        """A system with a built-in name changes that one."""
        base = entry.based_on or (entry.name if entry.name in BUILT_IN_SYSTEMS else None)
        if base is None:
            return entry
        if base not in self._systems:
            raise entry.error(unknown("signalling system", base, self._systems), "based_on")
        inherited = {key: value for key, value in self._systems[base] if key not in entry.model_fields_set}
        return entry.model_copy(update=inherited)


def _checked(system: SignallingSystem) -> SignallingSystem:
    is_lineside = system.authority == "signals"
    faults = (
        ("aspects", system.aspects and not is_lineside, "aspects need `authority: signals`"),
        ("distant_m", system.distant_m and not is_lineside, "distant signals need `authority: signals`"),
        ("overlap_m", system.overlap_m and not is_lineside, "without main signals, margin_m stands for the overlap"),
        ("section_m", system.section_m and is_lineside, "section_m needs `authority: sections` or `moving`"),
        ("distant_m", system.distant_m and system.aspects, "its aspects take the place of distant signals"),
        ("aspects", system.aspects > 2 and not system.yellow_kmh, f"{system.aspects} aspects need yellow_kmh"),
        ("aspects", system.aspects > 3 and not system.double_yellow_kmh, "4 aspects need double_yellow_kmh"),
    )
    for key, is_wrong, cause in faults:
        if is_wrong:
            raise system.error(f"signalling system '{system.name}': {cause}", key)
    return system


def longest_section(system: SignallingSystem) -> float | None:
    return system.section_m or (GATE_SPACING_M if system.authority == "moving" else None)
