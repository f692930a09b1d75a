"""Small railML 2 files, written from their parts, and trains on what they import as."""

from itertools import permutations

import multiscale
from multiscale.errors import InputError
from multiscale.formats.railml.conversion import import_railml
from multiscale.results.checker import check

GROUPS = {
    "switch": ("trackTopology", "connections"),
    "crossing": ("trackTopology", "connections"),
    "crossSection": ("trackTopology", "crossSections"),
    "speedChange": ("trackElements", "speedChanges"),
    "gradientChange": ("trackElements", "gradientChanges"),
    "platformEdge": ("trackElements", "platformEdges"),
    "signal": ("ocsElements", "signals"),
    "trainDetector": ("ocsElements", "trainDetectionElements"),
    "trackCircuitBorder": ("ocsElements", "trainDetectionElements"),
}


def tag(kind, /, *children, **attributes):
    text = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{kind}{text}>{''.join(children)}</{kind}>"


def open_end(name):
    return tag("openEnd", id=name)


def link(own, other, **attributes):
    return tag("connection", id=own, ref=other, **attributes)


def switch(name, pos, orientation, **attributes):
    """Its branch refers to it with `branch(name)`."""
    return tag("switch", link(f"{name}c", f"{name}b", orientation=orientation, **attributes), id=name, pos=pos)


def branch(name):
    return link(f"{name}b", f"{name}c")


def signal(pos, direction="up", kind="main"):
    return tag("signal", id=f"{kind}{pos}{direction}", pos=pos, dir=direction, type=kind)


def track(key, begin, end, *items, span=(0, 2000), more="", **attributes):
    limits = [tag("trackBegin", begin, pos=span[0]), tag("trackEnd", end, pos=span[1])]
    parts = {"trackTopology": limits, "trackElements": [], "ocsElements": []}
    for item in items:
        part, group = GROUPS[item[1:].split()[0]]
        parts[part].append(tag(group, item))
    return tag("track", *(tag(part, *children) for part, children in parts.items()), more, id=key, **attributes)


def railml(*tracks, points=(), more=""):
    """The first track stands on line 3, and each further one on the next line."""
    lists = tag("tracks", "\n", "\n".join(tracks), "\n") + tag("operationControlPoints", *points) + more
    root = tag("railml", tag("infrastructure", lists), version="2.2", xmlns="http://www.railml.org/schemas/2013")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}'


def convert(folder, content):
    path = folder / "line.railml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return import_railml(path)


def limits(scenario, name, *positions):
    """Up and down in km/h, as the simulator sees them."""
    pieces = [piece for piece in multiscale.load(scenario).network.pieces if piece.track.name == name]
    found = (next(piece for piece in pieces if piece.start <= at < piece.end) for at in positions)
    return [tuple(round(speed * 3.6) for speed in piece.speeds) for piece in found]


def speed(pos, kmh, direction="up", **attributes):
    return tag("speedChange", pos=pos, vMax=kmh, dir=direction, **attributes)


def direct_pairs(network, stations):
    """The ordered pairs between which a train runs without reversing."""
    pairs = set()
    for pair in permutations(stations, 2):
        train = {"name": "T", "route": list(pair), "departure": "08:00", "length_m": 10}
        try:
            route = multiscale.load(network | {"trains": [train]}).trains[0].route
        except InputError as error:
            assert "no route" in error.cause or "cannot reverse" in error.cause
        else:
            pairs |= set() if any(call.reverses for call in route) else {pair}
    return pairs


def both_ways(*pairs):
    return {way for pair in pairs for way in permutations(pair)}


def rush(network, routes, seconds_apart=20):
    """Trains of all lengths that start so close together that they must hinder each other."""
    kinds = ("regional", "freight", "express")
    trains = [
        {
            "name": f"T{n}",
            "type": kinds[n % 3],
            "route": list(route),
            "departure": "08:00",
            "delay_s": n * seconds_apart,
        }
        for n, route in enumerate(routes)
    ]
    return multiscale.load(network | {"trains": trains})


def run_soundly(scenario):
    result = multiscale.simulate(scenario)
    assert check(scenario, result) == []
    return result
