import numpy as np

import routeproof as rp
from routeproof.bounds.lp import Rows
from routeproof.bounds.streets.one_index import Optimum
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.lns.streets.guidance import suspects
from routeproof.lns.streets.repair import RouteRepair
from tests.support.streets import pool_of


def spokes():
    """Four roads from the depot, with two streets each: services 2k and 2k + 1. The best plan costs 88."""
    problem = rp.StreetRouting("depot", capacity=2)
    for road in range(4):
        problem.add_edge("depot", (road, 0), 10, 1)
        problem.add_edge((road, 0), (road, 1), 1, 1)
    return pool_of(problem)


def test_set_partitioning_joins_the_good_halves_of_plans_from_two_methods():
    pool = spokes()
    pool.offer(RouteList.of([[0, 1], [2, 3], [4, 6], [5, 7]]), "lns")
    pool.remember(RouteList.of([[0, 2], [1, 3], [4, 5], [6, 7]]))
    assert pool.objective == 128
    pool.recombine()
    assert (pool.objective, pool.session.incumbent.best.plan_method) == (88, "set-partitioning")


def test_reduced_costs_lead_cp_sat_to_the_wasteful_routes():
    pool = spokes()
    pool.offer(RouteList.of([[0, 1], [2, 3], [4, 6], [5, 7]]), "lns")
    assert len(suspects(pool, np.random.default_rng(0))) == 0
    pool.optimum = Optimum(1, np.zeros(8), np.array([0, 0, 0, 0, 0, 3.0, 0, 3.0]), Rows.empty(8))
    assert set(suspects(pool, np.random.default_rng(0))) == {5, 7}
    repair = RouteRepair(pool, rp.LnsParameters())
    for _ in range(4):
        repair.re_solve()
    assert (pool.objective, pool.session.incumbent.best.plan_method) == (88, "cp-sat-repair")
