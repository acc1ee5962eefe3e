import itertools

import numpy as np
import pytest

import routeproof as rp
from routeproof.bounds import branch_and_price, labelling
from routeproof.bounds.groups import Duals, Pair
from routeproof.bounds.lp import Rows
from routeproof.bounds.master_lp import MasterLp
from routeproof.bounds.memory import Memories
from routeproof.bounds.streets import proofs
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.one_index import OneIndexBound
from routeproof.bounds.streets.paths import Paths
from routeproof.bounds.streets.pricing import RoutePricer
from routeproof.bounds.streets.units import CostUnits
from routeproof.engine.budget import Budget
from routeproof.engine.workers import finish
from routeproof.instances.streets.network import Network
from routeproof.kernels.streets.itinerary import VisitList
from routeproof.kernels.streets.route_lists import RouteList
from tests.support.streets import all_routes, distances, exact, optimum, pool_of, random_problem


def pricer_of(problem):
    network = Network(problem)
    paths = Paths(network, CostUnits(network))
    search = CutSearch(network, Budget(None, None), rp.BoundParameters())
    return paths, RoutePricer(paths, search, Rows.empty(len(network.links)))


def coefficient(role, services):
    """Pairs of visits to a cut's three services with nothing between them that the cut forgets."""
    runs = (list(run) for remembered, run in itertools.groupby(role[services], bool) if remembered)
    return sum(run.count(2) // 2 for run in runs)


def priced_by_hand(seed):
    """So few services that an ng-route is elementary; random duals; every route and its reduced cost."""
    problem, rng = (
        random_problem(seed, services=5, arcs=0 if seed % 2 else None),
        np.random.default_rng(seed),
    )
    if problem.capacity and seed % 3 == 0:  # many loads to a bucket
        problem.capacity += 0.999
        problem.add_node(list(problem.nodes)[-1] + 1, 0.001 * (seed % 7))
        problem.add_edge(0, list(problem.nodes)[-1], 1)
    paths, pricer = pricer_of(problem)
    count, size = paths.services, max(1.0, paths.cost.mean())
    roles = rng.integers(0, 2, (4 * (count >= 3), count)).astype(np.int8)
    for role in roles:
        role[rng.choice(count, 3, replace=False)] = 2
    feature = rng.normal(0.3, 0.6, len(paths.cost) + 1) * size
    duals = Duals(rng.normal(1, 1.5, count) * size, feature, roles, rng.random(len(roles)) * size)
    columns = paths.columns(paths.of(list(map(VisitList, all_routes(paths.network)))))
    penalties = [
        sum(p * coefficient(r, route) for r, p in zip(roles, duals.penalty, strict=True))
        for route in paths.services_of(columns.identity)
    ]
    reduced = columns.cost - columns.members @ duals.item - columns.features @ feature + penalties
    return paths, pricer, duals, columns, reduced


@pytest.mark.parametrize("seed", range(120))
def test_exact_pricing_finds_the_least_reduced_cost_of_all_routes(seed):
    paths, pricer, duals, columns, reduced = priced_by_hand(seed)
    rng, ends = np.random.default_rng(seed), range(2 * paths.services)
    pairs = [Pair(*rng.choice(ends, 2, replace=False), rng.random() < 0.5) for _ in range(seed % 4)]

    def obeys(row):
        joins = [
            {tail ^ 1, head}
            for tail, head in itertools.pairwise(paths.end[row[: (row < paths.depot).sum() + 2]].tolist())
        ]
        return all(
            ({a, b} == join) == together
            for a, b, together in pairs
            for join in joins
            if ({a, b} & join if together else {a, b} == join)
        )

    permitted = np.array([obeys(row) for row in columns.identity])
    assert pricer.permitted(columns, pairs).tolist() == permitted.tolist()
    priced = finish(pricer.price(duals, pairs, pricer.levels - 1))
    expected = reduced[permitted].min(initial=0)
    assert expected - 1e-4 < priced.least <= expected
    found = priced.columns
    values = found.cost - found.members @ duals.item - found.features @ duals.feature
    assert (values + duals.penalty @ pricer.in_cuts(found, duals.cuts)).min(initial=0) == pytest.approx(expected)


def test_fixing_keeps_every_route_within_the_gap_and_bars_others():
    barred = 0
    for seed in range(120):
        _, pricer, duals, columns, reduced = priced_by_hand(seed)
        gap = max(0.0, np.quantile(reduced, 0.1))
        finish(pricer.fix(duals, (), gap))
        permitted = pricer.permitted(columns, ())
        assert permitted[reduced <= gap].all(), seed
        barred += not permitted.all()
    assert barred > 30


@pytest.mark.parametrize("seed", range(20))
def test_a_column_costs_the_shortest_deadheading_between_its_services(seed):
    problem = random_problem(seed, services=5)
    (paths, _), table = pricer_of(problem), distances(problem)
    routes, labels = all_routes(paths.network), paths.network.labels
    for route, cost in zip(routes, paths.columns(paths.of(list(map(VisitList, routes)))).cost, strict=True):
        stops = [labels[vertex] for vertex in (0, *(end for visit in route for end in visit[1:]), 0)]
        assert int(cost) * paths.network.cost_step == sum(
            table[pair] for pair in zip(stops[::2], stops[1::2], strict=True)
        )


def test_heuristic_pricing_and_pricing_without_memory_to_spare_claim_no_bound(monkeypatch):
    monkeypatch.setattr(labelling, "_FIRST_ROOM", 4)
    monkeypatch.setattr(labelling, "_MOST_LABELS", 2000)
    paths, pricer = pricer_of(rp.generate_town(60))
    duals = Duals(
        np.full(60, paths.cost.mean()), np.zeros(len(paths.cost) + 1), np.zeros((0, 60), np.int8), np.zeros(0)
    )
    for level in range(pricer.levels):
        priced = finish(pricer.price(duals, (), level))
        assert (priced.least, len(priced.columns.cost) > 0) == (None, True)


def test_memories_that_share_bits_allow_every_elementary_route_and_learn_cycles():
    rng = np.random.default_rng(0)
    points = rng.random(200)
    memories = Memories(np.abs(points[:, None] - points), rng.integers(0, 30, 200))

    def rows(routes):
        return np.array([[200, *route, 200] for route in routes])

    near = np.argsort(points)
    walks = [rng.permutation(near[start : start + 100])[:8].tolist() for start in range(100)]
    cycles = [[*walk, walk[0]] for walk in walks[::10]]
    before = memories.allow(rows(cycles)).sum()
    assert memories.forbid_cycles(cycles)
    assert memories.allow(rows(cycles)).sum() < before / 2
    assert memories.allow(rows(walks)).all()


@pytest.mark.parametrize("subset_rows", [False, True])
def test_the_tree_alone_finds_and_proves_the_optimum(subset_rows, monkeypatch):
    """It starts from a vehicle for each service and from no cuts, and separates none, so that it has to branch."""
    trees, plain = [], branch_and_price.Tree
    monkeypatch.setattr(
        branch_and_price, "Tree", lambda *given, **named: trees.append(plain(*given, **named)) or trees[-1]
    )
    monkeypatch.setattr(CutSearch, "separate", lambda *_, **__: (yield from ()))
    probes, estimates = [], MasterLp.estimates
    monkeypatch.setattr(MasterLp, "estimates", lambda *given: probes.append(1) or estimates(*given))
    for seed in range(60):
        problem = random_problem(seed, services=9, fleet=False)
        pool = pool_of(problem)
        pool.offer(RouteList.of([s] for s in range(len(pool.network.services))), "start")
        search = CutSearch(pool.network, Budget(None, None), rp.BoundParameters())
        parameters = rp.BoundParameters(subset_rows=subset_rows)
        finish(proofs.branch_cut_and_price(pool, OneIndexBound(search, print), parameters, None))
        result = pool.session.incumbent.best
        assert (result.status, exact(result.objective)) == ("optimal", optimum(problem)), seed
    assert sum(tree.nodes > 1 for tree in trees) >= 3
    assert len(probes) > sum(tree.nodes > 1 for tree in trees)


@pytest.mark.parametrize("closed", [10**9, 10**15, 1e4 / 3])
def test_a_closed_road_neither_stops_the_proof_nor_bends_it(closed):
    for seed in range(12):
        problem = random_problem(seed, services=8, fleet=False)
        for cost in (100, 1, closed):
            problem.add_edge(0, 1, cost)
        pool, bounds = pool_of(problem), []
        pool.offer(RouteList.of([s] for s in range(len(pool.network.services))), "start")
        parameters = rp.BoundParameters(exact_separation=False, disjoint_paths=False)
        first_phase = OneIndexBound(CutSearch(pool.network, Budget(None, None), parameters), bounds.append)
        finish(first_phase.run())
        finish(proofs.branch_cut_and_price(pool, first_phase, parameters, None))
        result = pool.session.incumbent.best
        assert exact(result.objective) == optimum(problem), seed
        assert result.objective * (1 - 1e-8) <= result.bound <= result.objective
