"""The shape of a network as tables, so that a result can be drawn without its scenario."""

from __future__ import annotations

from multiscale.results.columns import Sheet, sheet_of
from multiscale.scenario.network.model import DOWN, UP, Network, directed, opposite


def network_sheets(network: Network) -> dict[str, Sheet]:
    return {"places": _places(network), "links": _links(network)}


def _places(network: Network) -> Sheet:
    tracks = {
        network.place_of_track(number): (track.station, track.name, network.sections[section].name)
        for number, track in enumerate(network.station_tracks)
        if not track.passing_only
        for section in [network.pieces[track.pieces[0]].section]
    }
    rows = [
        (place.name, network.nodes[place.node].name, *tracks.get(number, ("", "", "")))
        for number, place in enumerate(network.places)
    ]
    return sheet_of(("place", "node", "station", "track", "section"), rows)


def _links(network: Network) -> Sheet:
    """Neighbouring nodes, each pair once and from left to right."""
    node_of = [network.places[network.sections[piece.section].place].node for piece in network.pieces]
    links: dict[frozenset[int], tuple[str, str]] = {}
    for edge in _edges_to_the_right(network):
        for following in network.successors[edge]:
            left, right = node_of[edge // 2], node_of[following // 2]
            if left != right:
                links.setdefault(frozenset((left, right)), (network.nodes[left].name, network.nodes[right].name))
    return sheet_of(("node", "next_node"), list(links.values()))


def _edges_to_the_right(network: Network) -> list[int]:
    """A direction on each piece, such that a train keeps to it unless it turns in a triangle or a loop."""
    edges: dict[int, int] = {}
    for seed in range(len(network.pieces)):
        if seed in edges:
            continue
        queue = [directed(seed, UP)]
        found: dict[int, int] = {}
        for edge in queue:
            if edge // 2 not in found:
                found[edge // 2] = edge
                queue += network.successors[edge]
                queue += map(opposite, network.successors[opposite(edge)])
        # Left to right is the way in which most of the track is described.
        is_mirrored = 2 * sum(edge % 2 == DOWN for edge in found.values()) > len(found)
        edges |= {piece: opposite(edge) if is_mirrored else edge for piece, edge in found.items()}
    return list(edges.values())
