"""Group sections into places and places into nodes: Liang's hierarchy graph."""

from __future__ import annotations

import networkx as nx

from multiscale.scenario.network.model import (
    UP,
    Network,
    Node,
    NodeKind,
    Place,
    PlaceKind,
    UniqueNames,
    directed,
    opposite,
)

SHORTEST_OPEN_TRACK_M = 500  # shorter plain track without a signal is part of the switch area around it


def add_hierarchy(network: Network) -> None:
    _add_places(network)
    _add_nodes(network)


def place_graph(network: Network) -> nx.Graph:
    """Places, joined where a train can run from one into the other."""
    graph = nx.Graph()
    graph.add_nodes_from(range(len(network.places)))
    place_of = [network.place_of_piece(piece) for piece in range(len(network.pieces))]
    pairs = ((edge // 2, other // 2) for edge, successors in enumerate(network.successors) for other in successors)
    graph.add_edges_from((place_of[one], place_of[two]) for one, two in pairs if place_of[one] != place_of[two])
    return graph


def node_graph(network: Network) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(range(len(network.nodes)))
    pairs = ((network.places[one].node, network.places[other].node) for one, other in place_graph(network).edges)
    graph.add_edges_from(pair for pair in pairs if pair[0] != pair[1])
    return graph


def _add_places(network: Network) -> None:
    unique = UniqueNames()

    def add(name: str, kind: PlaceKind, pieces: list[int], edges: list[int]) -> None:
        sections = list(dict.fromkeys(network.pieces[piece].section for piece in pieces))
        for section in sections:
            network.sections[section].place = len(network.places)
        network.places.append(Place(unique(name), kind, sections, edges))

    for track in network.station_tracks:
        if not track.passing_only:
            add(f"{track.station} track {track.name}", PlaceKind.LOOP_TRACK, track.pieces, track.edges(UP))
    for section in network.sections:
        if section.has_switch:
            add(section.name, PlaceKind.SWITCH_AREA, section.pieces, [])
    for number in range(len(network.pieces)):
        if network.place_of_piece(number) < 0:
            edges = _plain_track_through(network, number)
            pieces = [network.pieces[edge // 2] for edge in edges]
            signalled = any(edge in network.signals or opposite(edge) in network.signals for edge in edges)
            is_open = signalled or sum(piece.length for piece in pieces) >= SHORTEST_OPEN_TRACK_M
            kind = PlaceKind.OPEN_TRACK if is_open else PlaceKind.SWITCH_AREA
            # Named after a section of its own, since occupations list places and sections side by side.
            add(network.sections[network.pieces[number].section].name, kind, [edge // 2 for edge in edges], edges)


def _plain_track_through(network: Network, piece: int) -> list[int]:
    """The longest run of pieces through this one that belong to no place yet. It ends where moving block does."""
    seen = {piece}

    def is_moving(number: int) -> bool:
        return network.system_of(network.pieces[number].section).authority == "moving"

    def follow(edge: int) -> list[int]:
        edges = []
        while len(network.successors[edge]) == 1:
            edge = network.successors[edge][0]
            if edge // 2 in seen or network.place_of_piece(edge // 2) >= 0 or is_moving(edge // 2) != is_moving(piece):
                break
            seen.add(edge // 2)
            edges.append(edge)
        return edges

    edge = directed(piece, UP)
    ahead = follow(edge)
    return [*(opposite(behind) for behind in reversed(follow(opposite(edge)))), edge, *ahead]


def _add_nodes(network: Network) -> None:
    """A loop node is a station's tracks with the switch areas next to them. Other switch areas are junctions."""
    unique = UniqueNames()

    def add(name: str, kind: NodeKind) -> int:
        network.nodes.append(Node(unique(name), kind, []))
        return len(network.nodes) - 1

    def assign(places: list[int], node: int) -> None:
        network.nodes[node].places += places
        for place in places:
            network.places[place].node = node

    junction_names: dict[int, str] = {}
    for station, numbers in network.stations.items():
        loops = [network.place_of_track(n) for n in numbers if not network.station_tracks[n].passing_only]
        junction_names |= {network.place_of_track(n): station for n in numbers}
        if loops:
            assign(loops, add(station, NodeKind.LOOP))
    graph = place_graph(network)
    kinds = [place.kind for place in network.places]
    switch_areas = graph.subgraph(place for place, kind in enumerate(kinds) if kind == PlaceKind.SWITCH_AREA)
    for cluster in sorted(sorted(places) for places in nx.connected_components(switch_areas)):
        loops = [other for place in cluster for other in graph[place] if kinds[other] == PlaceKind.LOOP_TRACK]
        names = [junction_names[place] for place in cluster if place in junction_names]
        if loops:
            assign(cluster, network.places[min(loops)].node)
        else:
            assign(cluster, add(names[0] if names else network.places[cluster[0]].name, NodeKind.JUNCTION))
    for number, place in enumerate(network.places):
        if place.kind == PlaceKind.OPEN_TRACK:
            assign([number], add(place.name, NodeKind.OPEN_TRACK))
