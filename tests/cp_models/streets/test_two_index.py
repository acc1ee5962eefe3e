import itertools

import numpy as np
import pytest

import routeproof as rp
from routeproof.bounds.streets.concentration import concentrate, partitions
from routeproof.bounds.streets.units import CostUnits
from routeproof.bounds.streets.vehicle_cuts import separate
from routeproof.cp_models.runner import run_model
from routeproof.cp_models.streets.concentrators import ConcentratorModel
from routeproof.cp_models.streets.rerouting import reroute
from routeproof.cp_models.streets.two_index import TwoIndexModel
from routeproof.engine.budget import Budget
from routeproof.engine.workers import finish
from routeproof.instances.streets.network import Network
from routeproof.kernels.streets.itinerary import VisitList
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.subgraph import whole_map
from tests.bounds.streets.test_pricing import pricer_of
from tests.support.streets import all_routes, exact, least_deadheading, optimum, pool_of, random_problem

FREE = Budget(None, None)


@pytest.mark.parametrize("symmetry", ["none", "inequalities", "orbitope"])
def test_the_model_alone_has_the_optimum_of_brute_force(symmetry):
    for seed in range(40):
        problem = random_problem(seed)
        pool, best = pool_of(problem), least_deadheading(problem)
        network = pool.network
        model = TwoIndexModel(whole_map(network, CostUnits(network).cost), network.enough_vehicles, symmetry)
        outcome = run_model(model.model, FREE)
        assert outcome.status == ("infeasible" if best is None else "optimal"), seed
        if best is not None:
            pool.offer(RouteList.of(model.routes(outcome.values)), "model")
            assert (round(outcome.bound) * network.cost_step, exact(pool.objective)) == (best, optimum(problem))


def test_connectivity_and_blossom_inequalities_hold_for_every_route():
    found = {True: 0, False: 0}
    for seed in range(60):
        problem, rng = random_problem(seed, services=5), np.random.default_rng(seed)
        paths, network = pricer_of(problem)[0], Network(problem)
        columns = paths.columns(paths.of(list(map(VisitList, all_routes(network)))))
        point = rng.random(paths.services) ** 0.3, rng.random(len(network.links)) / 10
        cuts = finish(separate(whole_map(network, paths.cost), *point))
        assert (cuts.violation(np.append(*point)) > 0).all()
        assert (cuts.matrix @ np.hstack([columns.members, columns.features[:, :-1]]).T >= cuts.lower[:, None]).all()
        for row in cuts.matrix.toarray():
            found[bool((row == -2).any())] += 1
    assert min(found.values()) >= 10


def test_rerouting_on_a_subgraph_finds_the_optimum_for_so_many_vehicles():
    improved = 0
    for seed in range(50):
        problem = random_problem(seed, fleet=False)
        pool = pool_of(problem)
        network, routes = pool.network, [[]]
        for service, demand in enumerate(network.demand):
            routes += [[]] * int(network.demand[routes[-1]].sum() + demand > network.capacity)
            routes[-1] = [*routes[-1], service]
        first, problem.vehicles = RouteList.of(routes), len(routes)
        better, solved = reroute(pool.tables, first, FREE, 10)
        pool.offer(better, "model")
        assert (solved, exact(pool.objective)) == (True, optimum(problem)), seed
        improved += better is not first
    assert improved >= 15


def test_concentrators_are_the_best_until_they_are_ruled_out():
    points, demand = np.array([0, 1, 3, 100, 104, 105]), np.ones(6, np.int64)
    model = ConcentratorModel(np.abs(points[:, None] - points), np.arange(6), demand, 3, 2)
    assert model.solve(FREE, 5).tolist() == [1, 1, 1, 4, 4, 4]
    model.diversify([1, 4])
    second = set(model.solve(FREE, 5).tolist())
    assert second in ({0, 4}, {1, 5})
    model.make_tabu([0, 1, 4, 5])
    assert model.solve(FREE, 5).tolist() == [2, 2, 2, 3, 3, 3]
    model.make_tabu([2, 3])
    assert model.solve(FREE, 5) is None


def test_the_concentrator_heuristic_ends_at_least_as_well_as_its_first_partitions():
    pool = pool_of(rp.generate_town(24, capacity=900))
    plans = list(itertools.islice(partitions(pool, lambda services: services, np.random.default_rng(0)), 3))
    assert len(plans) == 3
    for plan in plans:
        assert sorted(plan.order) == list(range(24))
        pool.offer(plan, "unrouted")
    unrouted = pool.objective
    finish(concentrate(pool, np.random.default_rng(0)))
    assert (pool.session.incumbent.best.plan_method, pool.objective < unrouted) == ("concentrators", True)
