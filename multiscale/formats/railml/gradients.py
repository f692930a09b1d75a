"""Gradients along a railML track, from the points at which they change."""

from __future__ import annotations

from multiscale.formats.importing.imported import tidy
from multiscale.formats.importing.stretches import Stretch, gradient_ranges
from multiscale.formats.railml.tracks import Track

STEEPEST_PERMILLE = 500


def gradients(track: Track) -> dict[Stretch, list[dict[str, float]]]:
    """A slope rises in its own direction. Those for `down` repeat the others, so they count only where alone."""
    changes = track.element.all("trackElements", "gradientChanges", "gradientChange")
    upwards = [change for change in changes if change.get("dir") != "down"]
    sign = 1 if upwards else -1
    slopes = [
        (change.number("pos"), tidy(sign * change.number("slope", -STEEPEST_PERMILLE, STEEPEST_PERMILLE)))
        for change in upwards or changes
    ]
    slopes.sort(key=lambda slope: sign * slope[0])
    spans = [(at, track.end, slope) if upwards else (track.begin, at, slope) for at, slope in slopes]
    return gradient_ranges(track.stretches, spans)
