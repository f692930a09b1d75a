"""The tabu loop on scripted candidate lists (Liang, Figure 6-19)."""

import math

from optimiser.tabu import Attribute, Strategy, TabuSearch


class Script:
    """Each list maps a move to its cost. A move in capitals is an insert."""

    unit_cost, evaluations = 1.0, 0

    def __init__(self, *lists):
        self.lists, self.cost, self.taken, self.intensities = list(lists), 100.0, "", []

    def propose(self, intensify, length, random):
        self.intensities.append(intensify)
        self.candidates = self.lists.pop(0) if self.lists else {}
        return [Attribute(move.isupper(), move.lower()) for move in self.candidates]

    def evaluate(self, is_tabu, limit):
        return list(self.candidates.values())

    def accept(self, candidate):
        move, self.cost = list(self.candidates.items())[candidate]
        self.taken += move

    def keep_as_best(self):
        self.best = self.cost

    def return_to_best(self):
        self.cost, self.taken = self.best, self.taken + "<"


def search(*lists, **strategy):
    script, tabu = Script(*lists), TabuSearch(Strategy(**strategy), seed=0)
    tabu.start(script)
    assert not tabu.run(script, lambda: 0.0, 1.0, lambda step: None)
    return script


def test_the_best_candidate_is_taken_even_if_it_is_worse():
    script = search({"a": 120, "b": 110, "c": math.inf})
    assert (script.taken, script.cost, script.best) == ("b", 110, 100)


def test_a_move_is_tabu_for_its_tenure():
    others = [{"a": 101, other: 110} for other in "bcde"]
    assert search({"a": 105}, *others, swap_tenure=3).taken == "abcda"


def test_swaps_and_inserts_have_lists_and_tenures_of_their_own():
    lists = {"a": 105}, {"A": 101, "b": 110}, {"A": 101, "c": 110}, {"A": 102, "a": 101}
    assert search(*lists, swap_tenure=3, insert_tenure=1).taken == "aAcA"


def test_a_tabu_move_is_taken_if_it_beats_the_best_plan():
    assert search({"a": 105}, {"a": 99, "b": 101}).taken == "aa"


def test_if_all_moves_are_tabu_the_best_of_them_is_taken():
    assert search({"a": 105}, {"b": 106}, {"a": 108, "b": 107}).taken == "abb"


def test_the_list_intensifies_while_candidates_improve_and_diversifies_when_they_do_not():
    lists = ({move: cost} for move, cost in zip("abcdefg", (90, 80, 85, 86, 87, 88, 70), strict=True))
    assert search(*lists).intensities == [3, 4, 4, 3, 2, 1, 1, 2]


def test_a_descent_takes_only_gains():
    assert search({"a": 105}, {"b": 95}, {"c": 95}, tolerance=0).taken == "b"


def test_the_search_returns_to_its_best_plan_when_its_patience_ends():
    script = search({"a": 90}, {"b": 95}, {"c": 96}, {"d": 97}, patience=2)
    assert (script.taken, script.cost) == ("abcd<", 90)
