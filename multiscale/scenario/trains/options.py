"""What a train's equipment takes from the options of its route, and what its speed profiles add."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import get_args

from multiscale.scenario.network.legs import Berth, Legs
from multiscale.scenario.network.model import Network, Piece
from multiscale.scenario.network.routing import Call, Route
from multiscale.scenario.network.wayfinding import NoRouteError
from multiscale.scenario.schema.network import Equipment

ALL_EQUIPMENT = frozenset(get_args(Equipment))


class Options:
    """Trains with the same options get the same route, and so share its tables."""

    def __init__(self, network: Network, legs: Legs) -> None:
        self._network, self._legs = network, legs
        self._routes: dict[tuple[int, frozenset[str], int], Route] = {}

    def route(self, route: Route, equipment: frozenset[str], profiles: int) -> Route:
        """Raises `NoRouteError` if the train is not equipped for its planned way."""
        key = id(route), equipment, profiles
        if key not in self._routes:
            first, *rest = route if equipment == ALL_EQUIPMENT else self._equipped(route, equipment)
            if profiles > 1:
                rest = [replace(call, berths=call.berths * profiles, profiles=profiles) for call in rest]
            self._routes[key] = (first, *rest)
        return self._routes[key]

    def _equipped(self, route: Route, equipment: frozenset[str]) -> list[Call]:
        """An option stays if the train may use its track, and every way to it and on from it."""
        for number, call in enumerate(route):
            edges = self._edges_to(route[number - 1] if number else None, call.berths[call.planned], is_planned=True)
            if piece := self._barred(edges, equipment):
                where = f"line {piece.track.line}" if piece.track.line else f"track '{piece.track.name}'"
                lacks = " and ".join(need for need in piece.system.needs if need not in equipment)
                raise NoRouteError(f"it is not equipped for {piece.system.name} on {where}: it lacks {lacks}")
        calls: list[Call] = []
        for number, call in enumerate(route):
            kept = []
            for option, berth in enumerate(call.berths):
                edges = self._edges_to(calls[-1] if calls else None, berth, is_planned=False)
                if number + 1 < len(route):
                    onward = self._legs.leaving(call.exit(option)).get(
                        route[number + 1].berths[route[number + 1].planned]
                    )
                    edges += onward.edges if onward else ()
                if option == call.planned or not self._barred(edges, equipment):
                    kept.append(berth)
            calls.append(replace(call, berths=tuple(kept), planned=kept.index(call.berths[call.planned])))
        return calls

    def _edges_to(self, previous: Call | None, berth: Berth, *, is_planned: bool) -> list[int]:
        starts = () if previous is None else [previous.planned] if is_planned else range(len(previous.berths))
        legs = [self._legs.leaving(previous.exit(option)).get(berth) for option in starts if previous]
        return [*(edge for leg in legs if leg for edge in leg.edges), *self._legs.edges(berth)]

    def _barred(self, edges: Iterable[int], equipment: Collection[str]) -> Piece | None:
        pieces = (self._network.pieces[edge // 2] for edge in edges)
        return next((piece for piece in pieces if any(need not in equipment for need in piece.system.needs)), None)
