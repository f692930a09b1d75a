"""Tell two courses or two histories apart without comparing them."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine


@routine
def mix(known: int, fact: int) -> int:
    """One step of a 64-bit hash, with a multiplier of SplitMix64."""
    mixed = (known ^ fact) * -0x40A7B892E31B1A47 + 1
    return mixed ^ (mixed >> 29)
