"""Seeded random scenarios, valid by construction and so dense that conflicts are the rule."""

import os
from itertools import pairwise
from random import Random

from multiscale.clock import format_clock
from multiscale.formats.loading import load
from multiscale.scenario.network.model import PlaceKind
from multiscale.scenario.network.resolution import Level, Resolution, Unit
from multiscale.scenario.network.signalling import BUILT_IN_SYSTEMS

START_S = 8 * 3600
SYSTEMS = list(BUILT_IN_SYSTEMS)
VARIANTS = [
    {"name": "three-aspect", "protection": "intermittent", "overlap_m": 100},
    {"name": "four-aspect", "sight_m": 0},
    {"name": "virtual-block", "section_m": 60},
    {"name": "moving-block", "margin_m": 0, "setup_s": 0, "reaction_s": 0, "release_s": 0},
    {"name": "moving-block", "margin_m": 150, "reaction_s": 2},
]
PROFILES = [{"name": "scheduled", "speed_percent": 80}, {"name": "maximum", "penalty_s": 2}]
LENGTHS_M = {"express": [230, 400], "regional": [80, 140], "freight": [350, 500, 700], "metro": [120]}


def seeds(sample):
    """A sample by default. RAILSCALE_NETWORKS=1000 asks for the whole campaign."""
    return range(int(os.environ.get("RAILSCALE_NETWORKS", sample)))


def random_scenario(seed, systems=None):
    """Every fifth one is in the detailed form. The signalling systems take turns, and every other one mixes them."""
    rng = Random(seed)
    data = random_traffic(_detailed_network(rng), seed) if seed % 5 == 4 else _short_scenario(rng)
    systems = systems or [SYSTEMS[seed // 2 % len(SYSTEMS)], *rng.sample(SYSTEMS, seed % 2 * rng.randint(1, 4))]
    return _signalled(rng, data, systems)


def _short_scenario(rng):
    network = _short_network(rng)
    trains = [_walking_train(rng, network, f"T{number}") for number in range(rng.randint(3, 14))]
    stations = [{"station": s["name"], "track": str(rng.randint(1, s["tracks"]))} for s in network["stations"]]
    places = stations + [{"line": line["name"]} for line in network["lines"]]
    return network | {"trains": trains, "disturbances": _disturbances(rng, places, trains)}


def random_traffic(network, seed):
    """Trains between any stations of a network in which each can be reached from every other."""
    rng = Random(seed)
    built = load(network).network
    room = min(track.length for track in built.station_tracks if not track.passing_only)
    stations = [name for name, tracks in built.stations.items() if not built.station_tracks[tracks[0]].passing_only]
    trains = []
    for number in range(rng.randint(3, 12)):
        train = _train(rng, f"T{number}")
        route = rng.sample(stations, min(len(stations), rng.choice([2, 2, 3])))
        stops = {station: rng.choice([20, 90]) for station in route[1:] if rng.random() < 0.5}
        trains.append(train | {"length_m": min(train["length_m"], 0.9 * room), "route": route, "stops": stops})
    places = [{"track": track["name"]} for track in network["tracks"]]
    return network | {"trains": trains, "disturbances": _disturbances(rng, places, trains)}


def degraded_at_random(seed):
    rng, data = Random(seed), random_scenario(seed, [["etcs-l2"], ["virtual-block"], ["moving-block"], None][seed % 4])
    places = [{"station": s["name"]} for s in data.get("stations", [])] + [
        {"line": item["name"]} for item in data.get("lines", [])
    ] or [{"track": track["name"]} for track in data["tracks"]]
    areas = []
    for _ in range(rng.randint(2, 6)):
        start = START_S + rng.randint(-300, 1500)
        period = {"from": format_clock(start), "until": format_clock(start + rng.randint(60, 1500))}
        values = {"position_error_m": rng.choice([0, 50, 300]), "radio_delay_s": rng.choice([0, 5, 40])}
        own = {"train": rng.choice(data["trains"])["name"]}
        areas.append(rng.choice(places) | values | rng.choice([{}, period, period]) | rng.choice([{}, {}, own]))
    return load(data | {"degraded_areas": areas})


def random_levels(scenario, seed):
    """Levels by node name, or a resolution in which some switches are merged."""
    rng, network = Random(seed), scenario.network
    levels = [rng.choice(list(Level)) for _ in network.nodes]
    if rng.random() < 0.5:
        return {node.name: str(level) for node, level in zip(network.nodes, levels, strict=True)}
    units, merged = [], set()
    for pair in network.mergeable_pairs:
        place = network.places[network.sections[pair[0]].place]
        may_merge = place.kind == PlaceKind.SWITCH_AREA and levels[place.node] == Level.MESO
        if may_merge and merged.isdisjoint(pair) and rng.random() < 0.7:
            units.append(Unit(pair, rng.randint(1, 2)))
            merged.update(pair)
    return Resolution.of(network, levels, units)


def _signalled(rng, data, systems):
    """The first system is the scenario's. Trains may lack integrity monitoring, and may have speed profiles."""
    for key in ("stations", "junctions", "lines", "tracks"):
        for entry in data.get(key, []):
            if rng.random() < 0.5:
                entry["signalling"] = rng.choice(systems)
    has_profiles = rng.random() < 0.3
    for train in data["trains"]:
        if "moving-block" not in systems and rng.random() < 0.3:
            train["equipment"] = ["lineside", "radio"]
        if has_profiles and rng.random() < 0.7:
            train["speed_profiles"] = PROFILES
    variants = {variant["name"]: variant for variant in VARIANTS if rng.random() < 0.25}
    return data | {"signalling": systems[0], "signalling_systems": list(variants.values())}


def _short_network(rng):
    """A main line, perhaps closed to a ring, with branches."""
    main = [f"P{number}" for number in range(rng.randint(2, 6))]
    pairs = list(pairwise(main))
    if len(main) > 2 and rng.random() < 0.25:
        pairs.append((main[-1], main[0]))
    branches = [f"B{number}" for number in range(rng.choice([0, 0, 1, 2]))]
    pairs += [(branch, rng.choice(main))[:: rng.choice([1, -1])] for branch in branches]
    junctions = [name for name in main[1:-1] if rng.random() < 0.25]
    stations = []
    for name in (name for name in main + branches if name not in junctions):
        lengths = [rng.choice([250, 450, 750, 750, 900]) for _ in range(rng.choice([1, 2, 2, 2, 3, 4]))]
        stations.append({"name": name, "tracks": len(lengths), "track_length_m": lengths})
    # No line is twice as long as another, so the direct one is the shortest way between two points.
    scale, double = rng.choice([0.5, 1, 1, 2.5]), rng.choice([0, 0.3, 0.5, 1])
    lines = [
        {
            "name": f"{start}-{end}", "from": start, "to": end, "length_km": round(scale * rng.uniform(2, 3.5), 2),
            "tracks": 1 + (rng.random() < double), "speed_kmh": rng.choice([60, 100, 120, 160]),
            "block_m": rng.choice([300, 700, 1500, 2000, 20000]), "gradient_permille": rng.choice([0, 0, 5, -8, 12]),
        }
        for start, end in pairs
    ]  # fmt: skip
    points = {"stations": stations, "junctions": [{"name": name} for name in junctions]}
    return {"format": "railscale/1", "lines": lines} | points


def _train(rng, name):
    kind = rng.choice(list(LENGTHS_M))
    return {
        "name": name,
        "type": kind,
        "length_m": rng.choice(LENGTHS_M[kind]),
        "departure": format_clock(START_S + rng.choice([60 * rng.randint(0, 5), rng.randint(0, 1800)])),
        "delay_s": rng.choice([0, 0, round(rng.uniform(0, 400), 1)]),
        "supplement_percent": rng.choice([0, 0, 7, 30]),
    }


def _walking_train(rng, network, name):
    """Its route is a walk that names every point. It stops and reverses only where it fits."""
    train = _train(rng, name)
    fitting = {
        station["name"]: [
            str(n + 1) for n, metres in enumerate(station["track_length_m"]) if metres > train["length_m"]
        ]
        for station in network["stations"]
    }
    route, heading = [rng.choice(list(fitting))], None
    for _ in range(rng.randint(1, 7)):
        moves = [(line["to"], "up") for line in network["lines"] if line["from"] == route[-1]]
        moves += [(line["from"], "down") for line in network["lines"] if line["to"] == route[-1]]
        onward = [move for move in moves if heading in (None, move[1])]
        if fitting.get(route[-1]) and rng.random() < (0.1 if onward else 0.5):
            onward = moves
        if not onward:
            break
        point, heading = rng.choice(onward)
        route.append(point)
    stops, time = {}, START_S + 1800
    for station in dict.fromkeys(route[1:]):
        if fitting.get(station) and rng.random() < 0.4:
            stops[station] = {"dwell_s": rng.choice([0, 30, 45.5, 240])}
            if rng.random() < 0.15:
                stops[station]["departure"] = format_clock(time := time + rng.randint(0, 300))
            if rng.random() < 0.2:
                stops[station]["tracks"] = rng.sample(fitting[station], rng.randint(1, len(fitting[station])))
    return train | {"route": route, "stops": stops}


def _disturbances(rng, places, trains):
    found = []
    for _ in range(rng.choice([0, 0, 1, 3])):
        start = START_S + rng.randint(-300, 1800)
        period = {"from": format_clock(start), "until": format_clock(start + rng.randint(60, 1500))}
        found.append(rng.choice(places) | period | rng.choice([{"closed": True}, {"speed_kmh": rng.choice([20, 50])}]))
    for train in trains:
        if train["stops"] and rng.random() < 0.15:
            found.append({"train": train["name"], "station": rng.choice(list(train["stops"])), "extra_dwell_s": 200})
    return found


def _detailed_network(rng):
    """A single line with loops, halts and a dead-end bay, whose signals, detectors and limits lie anywhere."""
    network = {key: [] for key in ("tracks", "switches", "signals", "detectors", "platforms")}
    ends, count = [], rng.randint(2, 4)
    for number in range(count):
        names = [f"S{number} {letter}" for letter in "abc"[: rng.choice([1, 2, 2, 3])]]
        for name in names:
            _add_station_track(rng, network, f"S{number}", name)
        if ends:
            network["switches"].append({"name": f"W{number} in", "connects": [(ends[0], f"{n}.start") for n in names]})
        if number < count - 1:
            ends = [f"L{number}.end"]
            _add_line_track(rng, network, f"L{number}")
            if rng.random() < 0.25:
                _add_station_track(rng, network, f"Bay {number}", f"bay {number}")
                names.append(f"bay {number}")
            connects = [(f"{name}.end", f"L{number}.start") for name in names]
            network["switches"].append({"name": f"W{number} out", "connects": connects})
    return {"format": "railscale/1"} | network


def _add_station_track(rng, network, station, name):
    length, margin = rng.choice([500, 700, 1000]), rng.choice([20, 60])
    network["tracks"].append({"name": name, "length_m": length, "speed_kmh": rng.choice([40, 80, 120])})
    span = rng.choice([{"from_m": margin, "to_m": length - margin}, {"at_m": length / 2}])
    network["platforms"].append({"station": station, "track": name} | span)
    setback = rng.choice([0, 10])
    for direction, border, sign in (("down", margin, 1), ("up", length - margin, -1)):
        network["detectors"].append({"track": name, "at_m": border})
        if rng.random() < 0.9:
            network["signals"].append({"track": name, "at_m": border + sign * setback, "direction": direction})


def _add_line_track(rng, network, name):
    length = rng.randint(1500, 6000)

    def extent():
        return dict(zip(("from_m", "to_m"), sorted(rng.sample(range(length), 2)), strict=True))

    speeds = [extent() | {"speed_kmh": rng.choice([30, 70, 100])} for _ in range(rng.randint(0, 3))]
    gradients = [extent() | {"permille": rng.uniform(-8, 8)} for _ in range(rng.randint(0, 2))]
    network["tracks"].append({"name": name, "length_m": length, "speeds": speeds, "gradients": gradients})
    borders = [50, length - 50, *rng.sample(range(100, length - 100), rng.randint(0, 3))]
    network["detectors"] += [{"track": name, "at_m": position} for position in borders]
    for direction in ("up", "down"):
        for position in rng.sample(range(100, length - 100, 100), rng.randint(0, 4)):
            reach = {"distant_m": rng.choice([400, 1000]), "overlap_m": rng.choice([0, 50, 200])}
            network["signals"].append({"track": name, "at_m": position, "direction": direction} | reach)


def long_day(seed, trains=30):
    """A long line with a branch and many tracks. Trains leave over some hours, and may stand for hours."""
    rng = Random(seed)
    names = [f"P{number}" for number in range(rng.randint(4, 10))]
    pairs, double = [*pairwise(names), (rng.choice(names[1:-1]), "Branch")], rng.choice([0, 0.5, 1, 1])
    tracks = {name: rng.randint(2, 8) for name in [*names, "Branch"]}
    lines = [
        {"from": start, "to": end, "length_km": rng.choice([3, 8, 15, 40]), "tracks": 1 + (rng.random() < double)}
        for start, end in pairs
    ]
    ways = [names, [*names[: names.index(pairs[-1][0]) + 1], "Branch"]]
    runs = []
    for number in range(trains):
        way = rng.choice(ways)[:: rng.choice([1, -1])]
        first, last = sorted(rng.sample(range(len(way)), 2))
        stops = {
            name: {"dwell_s": rng.choice([30, 900, 3600, 10_800]), "tracks": rng.sample(range(1, n + 1), n)}
            for name in way[first + 1 : last]
            if (n := tracks[name]) and rng.random() < 0.4
        }
        kind, departure = rng.choice(["express", "regional"]), format_clock(START_S + rng.randint(0, 5 * 3600))
        route = [way[first], way[last]]
        runs.append({"name": f"T{number}", "type": kind, "route": route, "departure": departure, "stops": stops})
    stations = [{"name": name, "tracks": count} for name, count in tracks.items()]
    return {"format": "railscale/1", "stations": stations, "lines": lines, "trains": runs}


def random_layout(seed):
    """The short form's further shapes: fast and slow lines, bays, posts, a triangle, a loop and a detailed station."""
    rng = Random(seed)
    main = [f"P{number}" for number in range(rng.randint(2, 4))]
    stations = [{"name": name, "tracks": rng.randint(1, 5), "km": 4.5 * n} for n, name in enumerate(main)]
    junctions, lines = [], []

    def join(start, end, km=None, widths=(1, 2, 3, 4, 4)):
        """Each is a point and its end, or open ends. The line is written either way round."""
        line = {"name": f"Line {len(lines)}", "length_km": km, "tracks": rng.choice(widths)}
        for key, (point, side) in zip(("from", "to"), rng.sample([start, end], 2), strict=True):
            line |= {key: point, f"{key}_end": side}
        lines.append(line | {"speed_kmh": rng.choice([60, 120, 160]), "block_m": rng.choice([400, 1000, 2000])})

    for one, other in pairwise(main):
        join((one, "far"), (other, "near"))
    if rng.random() < 0.6:
        junctions.append({"name": "J"})
        stations.append({"name": "Branch", "tracks": rng.randint(1, 4)})
        join((main[0], "far"), ("J", "near"), 3)
        join((main[1], "near"), ("J", "near"), 3)
        join(("J", "far"), ("Branch", "near"), 3)
    if rng.random() < 0.3:
        join((main[-1], "far"), (main[-1], "far"), rng.choice([1.4, 3]), (1, 1, 2))
    elif rng.random() < 0.5:
        junctions.append({"name": "Neck"})
        join((main[-1], "far"), ("Neck", "near"), 2)
        join(("Neck", "far"), ("Neck", "far"), rng.choice([1.4, 3]), (1, 1, 2))
    network = {"format": "railscale/1", "stations": stations, "junctions": junctions, "lines": lines}
    if rng.random() < 0.4:
        network |= _detailed_network(rng)
        if open_ends := [track["name"] for track in network["tracks"] if track["name"].startswith("S0 ")][:2]:
            join(([f"{name}.start" for name in open_ends], None), (main[0], "near"), 2.5, [len(open_ends)])
    for station in stations:
        if rng.random() < 0.4:
            station |= {"bays": rng.randint(1, 2), "bay_length_m": rng.choice([200, 750])}
    trains = [_roaming_train(rng, network, f"T{number}") for number in range(rng.randint(4, 12))]
    places = [{"line": line["name"], "track": rng.randint(1, line["tracks"])} for line in lines]
    data = network | {"trains": trains, "disturbances": _disturbances(rng, places, trains)}
    return _signalled(rng, data, [SYSTEMS[seed % len(SYSTEMS)], *rng.sample(SYSTEMS, rng.choice([0, 0, 2]))])


def _roaming_train(rng, network, name):
    """Between stations, or round the turning loop and back."""
    train, stations = _train(rng, name), [station["name"] for station in network["stations"]]
    route = rng.sample(stations, min(len(stations), rng.choice([2, 2, 3])))
    stops = {station: rng.choice([20, 90]) for station in route[1:] if rng.random() < 0.5}
    loop = next((line["to"] for line in network["lines"] if line["from"] == line["to"]), None)
    if loop and rng.random() < 0.5:
        route, stops = ["P0", loop, loop, "P0"], {}
    elif "platforms" in network and rng.random() < 0.4:
        route, stops = ["S1", route[0]][:: rng.choice([1, -1])], {}
    return train | {"route": route, "stops": stops}
