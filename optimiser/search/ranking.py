"""Rank the knock-on delays of the current run by their own weight and by what follows from them (Liang 6.1.1)."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import kernel
from multiscale.engine.tables import EPSILON, NONE, Table
from optimiser.search.tables import Current


@kernel
def list_knock_ons(current: Current, knock_ons: Table, blame: Table) -> int:
    """One entry for each train that was in another's way, weighted as in the objective (6-1, 6-3)."""
    state, settings = current.state, current.settings[0]
    count = 0
    for number in range(len(state.trains)):
        train, first = state.trains[number], count
        lost = 0.0
        for row in range(train.end_hindrance - 1, train.first_hindrance - 1, -1):
            hindrance = state.hindrances[row]
            is_in_period = hindrance.until >= settings.period_start and hindrance.since < settings.period_end
            if hindrance.loss > EPSILON and hindrance.hinderer != NONE and is_in_period:
                entry = knock_ons[count]
                entry.row, entry.until, entry.weighted, entry.head = row, hindrance.until, hindrance.loss, count
                if count > first and state.hindrances[knock_ons[count - 1].row].block == hindrance.block:
                    entry.head = knock_ons[count - 1].head
                lost += hindrance.loss
                count += 1
        blame[number].loss, blame[number].passed_on = lost, 0.0
        # Only the part of a train's loss that the objective charges has weight.
        weight = min(current.terms[number].weight, current.costs[number] / max(lost, EPSILON))
        if settings.is_maximum:
            weight *= (current.costs[number] / max(settings.cost, EPSILON)) ** 2
        for index in range(first, count):
            knock_ons[index].weighted *= weight
    return count


@kernel
def prioritise(current: Current, knock_ons: Table, by_time: Table, blame: Table, priorities: Table) -> int:
    """Returns how many knock-on delays matter. The other entries get a negative priority.

    A train's delay is due to its earlier knock-on delays in proportion (6-2). Going back in time, `passed_on` gathers
    what each second of them has cost other trains since, which unrolls the recursion of 6-4.
    """
    for step in range(len(by_time) - 1, -1, -1):
        entry = knock_ons[by_time[step]]
        hindrance = current.state.hindrances[entry.row]
        own, other = blame[hindrance.train], blame[hindrance.hinderer]
        entry.influence = hindrance.loss * own.passed_on
        own.loss -= hindrance.loss
        if other.loss > EPSILON:
            other.passed_on += (entry.weighted + entry.influence) / other.loss
    least = most = least_influence = most_influence = 0.0
    count = 0
    for index in range(len(by_time) - 1, -1, -1):
        entry, head = knock_ons[index], knock_ons[knock_ons[index].head]
        priorities[index] = -1.0
        if entry.head != index:
            head.weighted += entry.weighted
            head.influence += entry.influence
        elif entry.weighted + entry.influence > EPSILON:
            least, most = min(least if count else math.inf, entry.weighted), max(most, entry.weighted)
            least_influence = min(least_influence if count else math.inf, entry.influence)
            most_influence = max(most_influence, entry.influence)
            priorities[index] = 0.0
            count += 1
    share = current.settings[0].direct_share
    for index in range(len(by_time)):
        if priorities[index] == 0:  # 6-5 to 6-7
            direct = (knock_ons[index].weighted - least) / max(most - least, EPSILON)
            indirect = (knock_ons[index].influence - least_influence) / max(most_influence - least_influence, EPSILON)
            priorities[index] = share * direct + (1 - share) * indirect
    return count
