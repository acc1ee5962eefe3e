"""The charges that the search keeps, and the partition of blocks, against plain recounts."""

import networkx as nx
import numpy as np
import pytest

import routeproof as rp
from routeproof.engine.workers import finish
from routeproof.evolution.grouping import LOOSE, GroupingSpecies
from routeproof.evolution.streets.territories import BlockGrouping
from routeproof.instances.streets.rules import Rule
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.state import SearchState
from tests.support.rules import problem_under
from tests.support.streets import tables_of


@pytest.mark.parametrize("rule", [Rule.OVERLAP, Rule.CHANGES])
@pytest.mark.parametrize("seed", range(6))
def test_after_any_moves_the_searchs_objective_is_the_checkers(rule, seed):
    problem = problem_under({rule}, seed, 12)
    problem.vehicles = None
    state = SearchState(tables_of(problem), new_rng(seed))
    routing = RouteList.of([service] for service in range(state.size))
    for heat in (3.0, 0.5, 0.05):
        routing = finish(state.improve(routing, 300, (heat,)))
        assert state.best_objective >= rp.check(problem, state.best_solution()) - 1e-9  # a better pairing may exist
        state.load(routing)
        assert state.best_objective == pytest.approx(rp.check(problem, state.best_solution()))
        assert state.fitness(routing) == pytest.approx(state.best_objective)


def test_every_bred_partition_is_connected_and_the_annealed_ones_are_balanced():
    town = rp.generate_town(400, seed=1, capacity=9000)
    town.compact = True
    tables, groups = tables_of(town), 5
    work = tables.network.demand.astype(float)
    grouping = BlockGrouping(tables, [0] * groups, np.full(groups, 1.05 * work.sum() / groups), work, new_rng(0))
    species, graph = GroupingSpecies(grouping, np.random.default_rng(0)), nx.from_scipy_sparse_array(grouping._graph)
    genomes = [grouping.complete(np.full(grouping.items, LOOSE)) for _ in range(3)]
    genomes += [species.mutate(genomes[0]), *(species.mate(*genomes[:2]) for _ in range(6))]
    improved = [finish(grouping.improve(genome)) for genome in genomes]
    for genome in (*genomes, *improved):
        assert set(genome.tolist()) == set(range(groups))
        assert all(nx.is_connected(graph.subgraph(np.flatnonzero(genome == group))) for group in range(groups))
    best = min(improved, key=grouping.evaluate)
    assert grouping.evaluate(best) < min(map(grouping.evaluate, genomes))
    assert np.bincount(best[grouping.block], work).max() < 1.1 * work.sum() / groups
