"""What RailJSON's signalling systems mean for a signal."""

from __future__ import annotations

from multiscale.formats.importing.placed_signals import PlacedSignal, PlacedSignals
from multiscale.formats.railjson.schema import Signal
from multiscale.formats.railjson.topology import Topology

DIRECTIONS = {"START_TO_STOP": "up", "STOP_TO_START": "down"}
LINESIDE_SYSTEMS = ("BAL", "BAPR")
CAB_SYSTEMS = ("TVM", "ETCS")  # how their names begin


class Signals(PlacedSignals):
    def __init__(self, signals: list[Signal], topology: Topology) -> None:
        placed = [_placed(signal, topology) for signal in signals]
        with_system = (item for item, signal in zip(placed, signals, strict=True) if signal.logical_signals)
        super().__init__(with_system, topology.stretches, topology.joined)


def unknown_systems(signals: list[Signal]) -> list[str]:
    names = {logical.signaling_system for signal in signals for logical in signal.logical_signals}
    return sorted(name for name in names if name not in LINESIDE_SYSTEMS and not name.startswith(CAB_SYSTEMS))


def _placed(signal: Signal, topology: Topology) -> PlacedSignal:
    stretch, at = topology.locate(signal, signal)
    in_cab = any(logical.signaling_system.startswith(CAB_SYSTEMS) for logical in signal.logical_signals)
    # BAPR has separate distant signals, which end no block.
    is_main = any(str(logical.settings.get("distant")).lower() != "true" for logical in signal.logical_signals)
    system = "continuous" if in_cab else "intermittent"
    return PlacedSignal(signal.name, stretch, at, DIRECTIONS[signal.direction], system, is_main)
