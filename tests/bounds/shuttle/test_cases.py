import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

from routeproof.bounds.shuttle.cases import solve_case
from routeproof.bounds.shuttle.simple import girth_bound, least_stops_at, split
from routeproof.bounds.shuttle.starts import chained, first_fit, merged_parallels
from routeproof.instances.shuttle.line import Line
from tests.support.shuttle import optimum, peak, random_problem, shuttle


def intersecting(graph, capacity, seed=0):
    """One side of a bipartite graph boards and the other alights, each in a random order."""
    colour, rng = nx.bipartite.color(graph), random.Random(seed)
    place = {node: at for at, node in enumerate(sorted(graph, key=lambda node: (colour[node], rng.random())))}
    pairs = [sorted((place[a], place[b])) for a, b in graph.edges()]
    return shuttle(rng.sample(pairs, len(pairs)), capacity)


def solved(problem, name):
    line = Line.of(problem)
    found, seating = solve_case(line)
    assert found == name
    assert line.loads(seating).max() <= problem.capacity
    return line.stops(seating)


@pytest.mark.parametrize("seed", range(25))
def test_each_case_matches_brute_force(seed):
    rng = random.Random(seed)
    tree = nx.random_labeled_tree(10, seed=seed)
    doubled = nx.MultiGraph(nx.random_labeled_tree(6, seed=seed))
    colour = nx.bipartite.color(doubled)
    doubled.add_edges_from(rng.choices([(a, b) for a in doubled for b in doubled if colour[a] < colour[b]], k=4))
    centre = rng.randint(0, 3)
    cases = [
        (shuttle([*itertools.pairwise(range(5)), *(sorted(rng.sample(range(5), 2)) for _ in range(4))], 1), "one seat"),
        (shuttle([sorted((centre, leaf)) for leaf in range(9) if leaf != centre], rng.randint(2, 4)), "star"),
        (intersecting(doubled, 2, seed), "intersection with two seats"),
        (intersecting(tree, 3, seed), "tree with three seats"),
        (intersecting(nx.path_graph(10), rng.randint(4, 6), seed), "trail"),
        (intersecting(nx.cycle_graph(8), rng.randint(3, 7), seed), "trail"),
    ]
    for problem, name in cases:
        assert solved(problem, name) == optimum(problem), name


@pytest.mark.parametrize(("a", "b"), list(itertools.product(range(2, 7), range(3, 7))))
@pytest.mark.parametrize("family", [nx.grid_2d_graph, nx.complete_bipartite_graph])
def test_grids_and_complete_bipartite_graphs_with_three_seats(family, a, b):
    problem = intersecting(family(a, b), 3, a * b)
    count = len(problem.requests)
    assert solved(problem, "trail") == (optimum(problem) if count <= 10 else count + math.ceil(count / 3))


@pytest.mark.parametrize("n", range(4, 24))
def test_complete_graphs_with_two_seats_meet_the_published_formula(n):
    problem = shuttle(list(itertools.combinations(range(n), 2)), 2)
    published = (11 * n * n - 8 * n - 3) / 24 if n % 2 else (2 * n * (n - 1) + n) / 6 + math.ceil(n * n / 8)
    assert solved(problem, "complete with two seats") == math.ceil(published)
    assert n > 5 or optimum(problem) == math.ceil(published)


@pytest.mark.parametrize("seed", range(80))
def test_simple_bounds_and_starting_plans_keep_their_guarantees(seed):
    problem = (
        random_problem(seed) if seed % 4 else intersecting(nx.bipartite.gnmk_random_graph(3, 4, 8, seed), 2 + seed % 3)
    )
    problem.vehicles = None
    line, best = Line.of(problem), optimum(problem)
    parts = [line[requests] for requests in split(line)]
    assert sum(max(least_stops_at(part).sum(), girth_bound(part)) for part in parts) <= best
    plans = [first_fit(line), chained(line), merged_parallels(line)]
    assert all(line.loads(plan).max() <= line.capacity for plan in plans)
    if (line.seats == 1).all():
        assert len(np.unique(plans[0])) == math.ceil(peak(problem.requests.values()) / line.capacity)
        assert line.stops(plans[1]) <= line.capacity * best
        assert line.capacity != 2 or 3 * line.stops(plans[2]) <= 5 * best


def test_a_short_cycle_switches_the_girth_bound_off():
    assert [girth_bound(Line.of(intersecting(nx.grid_2d_graph(2, 3), seats))) for seats in (3, 4)] == [10, 0]
