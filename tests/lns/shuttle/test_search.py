import numpy as np
import pytest

import routeproof as rp
from routeproof.evolution.grouping import GroupingSpecies
from routeproof.evolution.shuttle.vehicles import VehicleGrouping
from routeproof.instances.shuttle.line import Line, Timetable
from routeproof.kernels.annealing import RULE
from routeproof.kernels.rng import new_rng
from routeproof.kernels.shuttle.state import SearchState
from tests.support.shuttle import random_problem


@pytest.mark.parametrize("rule", range(4))
def test_each_rule_keeps_everyone_seated_and_the_totals_true(rule):
    changed = 0
    for seed in range(18):
        line = Line.of(random_problem(seed, 25))
        search_state, rules = SearchState(line, new_rng(seed)), np.zeros(4, RULE)
        rules["share"][rule] = 1
        search_state.load(np.full(25, -1))
        start = search_state.state.vehicle.copy()
        for _ in range(20):
            search_state.search(rules, 5.0, 1.0, 5)
            seating, totals = search_state.state.vehicle, search_state.state.totals[0]
            loads = line.loads(seating)
            assert (seating.min() >= 0, loads.max() <= line.capacity) == (True, True)
            assert (search_state.state.load[: len(loads)] == loads).all()
            assert totals["stops"] == line.stops(seating)
            assert totals["overflow"] == line.seats[seating >= search_state.rides.fleet].sum()
        changed += (start != seating).any()
    assert changed >= 15


def test_a_child_inherits_whole_vehicles_of_its_father():
    problem = rp.generate_rides(40, capacity=2)
    line = Line.of(problem)
    search_state = SearchState(line, new_rng(0))
    grouping = VehicleGrouping(
        search_state, Timetable(problem, line, np.full(40, -1)), lambda: None, lambda seating: None
    )
    species = GroupingSpecies(grouping, search_state.random)
    for _ in range(20):
        mother, father = (grouping.complete(np.full(40, -1)) for _ in range(2))
        child = species.mate(mother, father)
        assert line.loads(species.mutate(child)).max() <= 2
        assert any(len(set(child[father == v])) == 1 for v in set(father) if (father == v).sum() > 1)
