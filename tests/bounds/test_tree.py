import itertools
import math
import random

import pytest

from routeproof.bounds.tree import Tree
from routeproof.engine.workers import finish


class Knapsack:
    """Decisions take or leave the items in turn."""

    def __init__(self, seed, stuck=None):
        rng = random.Random(seed)
        self.items = [(rng.randint(1, 20), rng.randint(1, 20)) for _ in range(9)]
        self.best, self.stuck = 0, stuck

    def cutoff(self):
        return -self.best - 1

    def explore(self, decisions):
        value, weight = (sum(item[part] for item in itertools.compress(self.items, decisions)) for part in (0, 1))
        if weight > 40:
            return ()
        yield -value - sum(item[0] for item in self.items[len(decisions) :])
        if decisions == self.stuck:
            return None
        self.best = max(self.best, value)
        return (1, 0) if len(decisions) < len(self.items) else ()


@pytest.mark.parametrize("seed", range(10))
def test_the_tree_finds_the_optimum_and_its_bounds_rise_to_it(seed):
    problem, reports = Knapsack(seed), []
    choices = (list(itertools.compress(problem.items, c)) for c in itertools.product((0, 1), repeat=9))
    optimum = max(sum(value for value, _ in items) for items in choices if sum(weight for _, weight in items) <= 40)
    tree = Tree(problem, lambda least: reports.append(max(-least, problem.best)))
    finish(tree.run())
    assert reports == sorted(reports, reverse=True)
    assert (problem.best, reports[-1]) == (optimum, optimum)
    assert tree.nodes < 600


def test_a_node_that_can_be_neither_closed_nor_split_keeps_its_bound():
    problem, reports = Knapsack(0, stuck=(1,)), []
    finish(Tree(problem, reports.append).run())
    assert reports[-1] == -sum(value for value, _ in problem.items) > -math.inf
