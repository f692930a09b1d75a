"""Least waits in the CP-SAT model: the time lost at an aspect of caution (Luan and others, equation 10).

A train that could wait where it liked would dodge every such aspect by leaving its last stop late. The simulator's
trains do not, so here each wait needs a cause, and ends with it.
"""

from __future__ import annotations

from collections.abc import Callable

from ortools.sat.python.cp_model import IntVar

from optimiser.graph.exact.conflicts import Step
from optimiser.graph.exact.formulation import GivenUpError, Hindrance, Model


def add_waits(model: Model, gives_up: Callable[[], bool]) -> None:
    waits = _Waits(model)
    for step in model.runs:
        if gives_up():
            raise GivenUpError
        waits.add(step)


class _Waits:
    def __init__(self, model: Model) -> None:
        self._model, self._sat = model, model.sat
        hint = model.sat.proto.solution_hint
        self._hints = dict(zip(hint.vars, hint.values, strict=True))
        self._moving_blocks = model.graph.moving_blocks()
        self._awaiting = {second for _, second, _ in model.graph.precedences}

    def add(self, step: Step) -> None:
        model, (train, index) = self._model, step
        start, least, window = (
            model.starts[step].time,
            model.graph.trains[train][index].least_wait,
            model.windows[train][index],
        )
        ready, ready_hint = self._ready(step)
        hindrances = model.hindrances[step] if self._can_be_hindered(step) else []
        if not hindrances:
            self._sat.add(start <= ready).only_enforce_if(model.runs[step])
            return
        ends = [self._hinted_end(hindrance) for hindrance in hindrances]
        free_hint = max(ready_hint, *ends)
        is_held = model.flag(free_hint > ready_hint)
        self._sat.add(start <= ready).only_enforce_if([model.runs[step], ~is_held])
        free = start
        if least:
            free, is_long = model.variable(window[0], window[-1], free_hint), model.flag(free_hint > ready_hint + least)
            self._sat.add(free > ready).only_enforce_if(is_held)
            self._sat.add(start >= ready + least).only_enforce_if(is_held)
            self._sat.add(start <= ready + least).only_enforce_if([is_held, ~is_long])
            self._sat.add(start <= free).only_enforce_if(is_long)
        causes = [model.flag(end == free_hint > ready_hint) for end in ends]
        for is_cause, (time, gap, conditions) in zip(causes, hindrances, strict=True):
            self._sat.add_bool_and(conditions).only_enforce_if(is_cause)
            self._sat.add(free <= time + gap).only_enforce_if(is_cause)
        self._sat.add_bool_or([~is_held, *causes])

    def _ready(self, step: Step) -> tuple[IntVar, int]:
        """When the train would start the operation if nothing hindered it, and the hint for that."""
        model, (train, index) = self._model, step
        operations, windows, moves = model.graph.trains[train], model.windows[train], model.moves[step]
        earliest, first = operations[index].earliest, windows[index][0]
        taken = [before for before, move in moves.items() if self._hints.get(move.index)]
        hint = max([first, *(model.hints[before][0] + operations[before[1]].duration for before in taken)])
        ready = model.variable(first, windows[index][-1] if index else first, hint)
        is_early = model.flag(hint == earliest)
        self._sat.add(ready <= earliest).only_enforce_if(is_early)
        for before, move in moves.items():
            done = model.starts[before].time + operations[before[1]].duration
            self._sat.add(ready >= done).only_enforce_if(move)
            self._sat.add(ready <= done).only_enforce_if([move, ~is_early])
        return ready, hint

    def _can_be_hindered(self, step: Step) -> bool:
        """A train does not wait for what it holds already."""
        train, index = step
        operations = self._model.graph.trains[train]
        needs = {(use.resource, use.switch_position) for use in operations[index].uses}
        holds = [
            {(use.resource, use.switch_position) for use in operations[n].uses} for _, n in self._model.moves[step]
        ]
        return bool(self._moving_blocks) or step in self._awaiting or not index or any(needs - held for held in holds)

    def _hinted_end(self, hindrance: Hindrance) -> int:
        """Until when it hinders in the schedule to start from, or -1. A negated flag has the index's complement."""
        indices = (literal.index for literal in hindrance.conditions)  # type: ignore[union-attr]
        if self._hints and all(self._hints[n] if n >= 0 else not self._hints[~n] for n in indices):
            return int(self._hints[hindrance.time.index] + hindrance.gap)
        return -1
