"""The bound from sets of stops, against plain versions and brute force."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import routeproof as rp
from routeproof.bounds.shuttle import pricing, stop_sets
from routeproof.bounds.shuttle.simple import least_stops_at
from routeproof.engine.workers import finish
from routeproof.instances.shuttle.line import Line
from routeproof.kernels.shuttle.stop_sets import MOST_STOPS, load_sets, new_rides, scan_sets
from tests.support.shuttle import optimum, random_problem


def random_rides(rng, stations):
    rides = new_rides(np.triu(rng.integers(4, size=(stations, stations)), 1), int(rng.integers(1, 8)))
    rides.profit[:] = rng.integers(20, size=rides.seats.shape) * (rides.seats > 0)
    return rides


def best_load(rides, stops):
    """An LP, whose corners are whole since each ride is an interval."""
    pairs = list(itertools.combinations(stops, 2))
    riding = [[start <= stop < end for start, end in pairs] for stop in stops]
    limits = [(0, rides.seats[pair]) for pair in pairs]
    return round(-linprog([-rides.profit[p] for p in pairs], riding, [rides.capacity] * len(stops), bounds=limits).fun)


def test_the_best_load_is_that_of_an_lp():
    rng = np.random.default_rng(0)
    for _ in range(150):
        rides, stops = random_rides(rng, 9), sorted(rng.choice(9, rng.integers(2, MOST_STOPS + 1), replace=False))
        sets, profits = np.array([stops + [-1] * (MOST_STOPS - len(stops))]), np.zeros(1, np.int64)
        load_sets(rides, sets, 0, profits, loads := np.zeros((1, MOST_STOPS, MOST_STOPS), np.int64))
        load = loads[0, : len(stops), : len(stops)]
        assert profits[0] == best_load(rides, stops) == (load * rides.profit[np.ix_(stops, stops)]).sum()
        assert (load <= rides.seats[np.ix_(stops, stops)]).all()


def test_a_scan_in_slices_keeps_just_the_sets_that_earn_enough():
    rng = np.random.default_rng(1)
    for most in (2, 4, 6):
        rides, stops, found = random_rides(rng, 6), np.full(MOST_STOPS, -1), {}
        sets, profits = np.zeros((5, MOST_STOPS), np.int64), np.zeros(5, np.int64)
        while not found or stops[0] >= 0:
            kept = scan_sets(rides, stops, most, 12, sets, profits)
            found |= {(): 0} | {tuple(own[own >= 0]): profit for own, profit in zip(sets, profits[:kept], strict=False)}
        every = (own for size in range(2, most + 1) for own in itertools.combinations(range(6), size))
        assert found == {(): 0} | {own: best for own in every if (best := best_load(rides, own)) >= 12 * len(own)}


@pytest.mark.parametrize("first_stops", [2, 4])
def test_no_seating_has_fewer_stops_than_any_of_the_bounds(first_stops, monkeypatch):
    monkeypatch.setattr(stop_sets, "_FIRST_STOPS", first_stops)
    raised = 0
    for seed in range(80):
        line, bounds = Line.of(problem := random_problem(seed)), []
        if len(line) and (best := optimum(problem)) is not None:
            finish(stop_sets.StopSets(line).run(bounds.append))
            assert max(bounds) <= best, seed
            raised += max(bounds) > least_stops_at(line).sum()
    assert raised > 3


def test_auto_uses_it_where_there_are_too_many_requests_to_price(monkeypatch):
    monkeypatch.setattr(pricing, "MOST_REQUESTS", 50)
    problem = rp.generate_rides(150, stations=12, capacity=6)
    result = rp.solve(problem, iterations=100_000, time_limit=None, workers=1)
    assert (result.bound_method, result.bound > 1.1 * least_stops_at(Line.of(problem)).sum()) == ("stop-sets", True)
