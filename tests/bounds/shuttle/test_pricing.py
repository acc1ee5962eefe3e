import itertools

import numpy as np
import pytest

import routeproof as rp
from routeproof.bounds import column_generation
from routeproof.bounds.branch_and_price import BranchAndPrice
from routeproof.bounds.groups import Duals, Pair
from routeproof.bounds.shuttle import pricing
from routeproof.bounds.shuttle.inequalities import separate
from routeproof.bounds.shuttle.recombination import LoadPool
from routeproof.bounds.tree import Tree
from routeproof.engine.budget import Budget
from routeproof.engine.workers import finish
from routeproof.instances.shuttle.line import Line
from tests.support.shuttle import all_loads, optimum, random_problem

NO_LIMIT = Budget(None, None)


def members_of(problem):
    return (np.array(list(all_loads(problem)))[:, None] >> np.arange(len(problem.requests))) & 1 > 0


@pytest.mark.parametrize("seed", range(150))
def test_exact_pricing_finds_the_least_reduced_cost_of_all_loads(seed):
    problem, rng = random_problem(seed, 9), np.random.default_rng(seed)
    line = Line.of(problem)
    pricer = pricing.LoadPricer(line, NO_LIMIT)
    master = pricer.new_master()
    features = master.columns.features.shape[1]
    feature = np.minimum(rng.normal(0, 0.7, features), 1) * (rng.random(features) < 0.5)
    cuts = np.array([rng.choice(9, 3, replace=False) for _ in range(4)])
    duals = Duals(rng.normal(0.8, 0.8, 9), feature, cuts, rng.random(4))
    pairs = [Pair(*rng.choice(9, 2, replace=False), rng.random() < 0.5) for _ in range(seed % 4)]

    def allowed(loads):
        rules = [loads[:, a] == loads[:, b] if together else ~(loads[:, a] & loads[:, b]) for a, b, together in pairs]
        return loads[np.all([np.ones(len(loads), bool), *rules], axis=0)]

    loads = allowed(members_of(problem))
    empty = -feature[-1] if line.vehicles else 0
    expected = pricer.reduced_costs(pricer.columns(loads), duals).min(initial=empty)
    priced = finish(pricer.price(duals, pairs, pricer.levels - 1))
    assert priced.least == pytest.approx(expected, abs=1e-9)
    assert pricer.reduced_costs(priced.columns, duals).min(initial=empty) == pytest.approx(expected)
    assert {row.tobytes() for row in priced.columns.members} <= {row.tobytes() for row in loads}

    pricer._modelling, duals = True, duals._replace(feature=2 * feature)  # a stop may then even earn something
    expected = pricer.reduced_costs(pricer.columns(loads), duals).min(initial=0)
    priced = finish(pricer.price(duals, pairs, pricer.levels - 1))
    assert expected - 1e-5 < priced.least < expected
    assert pricer.reduced_costs(priced.columns, duals).min(initial=0) == pytest.approx(expected, abs=1e-5)
    assert {row.tobytes() for row in priced.columns.members} <= {row.tobytes() for row in loads}


def test_labelling_that_is_too_slow_hands_over_to_the_model_which_agrees(monkeypatch):
    line = Line.of(rp.generate_rides(30, stations=14, capacity=5))
    patient, hasty = (pricing.LoadPricer(line, NO_LIMIT) for _ in range(2))
    duals = Duals(np.full(30, 0.9), np.zeros(patient._uses.shape[1]), np.zeros((0, 3), int), np.zeros(0))
    least = finish(patient.price(duals, [], patient.levels - 1)).least
    monkeypatch.setattr(pricing, "_SLICE_LABELS", 1)
    monkeypatch.setattr(pricing, "_LABELS_AN_EFFORT", 1)
    assert finish(hasty.price(duals, [], hasty.levels - 1)).least == pytest.approx(least, abs=1e-5)
    assert finish(hasty.least_within(duals, 5)) == pytest.approx(least, abs=1e-5)
    assert (least < -1, patient._modelling, hasty._modelling) == (True, False, True)


def test_bounds_from_discounted_duals_hold_from_the_first_round(monkeypatch):
    monkeypatch.setattr(column_generation, "_EARLY_ROUND", 1)
    close = 0
    for seed in range(60):
        problem = random_problem(seed, 9)
        pricer, bounds = pricing.LoadPricer(Line.of(problem), NO_LIMIT), []
        relaxation = BranchAndPrice(pricer.new_master(), pricer, lambda: 19, lambda groups: None, subset_rows=False)
        generation = relaxation._generation
        early = generation._bound_early
        generation._bound_early = lambda early=early, bounds=bounds: (bounds.append(bound) for bound in early())
        finish(relaxation.explore(()))
        best = optimum(problem) or np.inf
        assert max(bounds, default=0) <= best, seed
        close += max(bounds, default=0) >= 0.7 * best
    assert close >= 20


def test_a_beam_that_loses_labels_claims_no_bound():
    pricer = pricing.LoadPricer(Line.of(rp.generate_rides(60, capacity=8)), NO_LIMIT)
    features = pricer.new_master().columns.features.shape[1]
    priced = finish(pricer.price(Duals(np.ones(60), np.zeros(features), np.zeros((0, 3), int), np.zeros(0)), [], 0))
    assert priced.least is None
    assert len(priced.columns.cost) >= 40


@pytest.mark.parametrize("subset_rows", [False, True])
def test_the_tree_alone_finds_and_proves_the_optimum(subset_rows):
    branched = 0
    for seed in range(60):
        problem = random_problem(seed, 9)
        line, best, reports = Line.of(problem), [19], []
        pricer = pricing.LoadPricer(line, NO_LIMIT)
        master = pricer.new_master()

        def offer(groups, line=line, best=best):
            assert line.within_fleet(groups.members.argmax(axis=0))
            best.append(line.stops(groups.members.argmax(axis=0)))

        tree = Tree(
            BranchAndPrice(master, pricer, lambda best=best: min(best), offer, subset_rows=subset_rows), reports.append
        )
        finish(tree.run())
        expected = optimum(problem) or 19
        assert (min(best), reports[-1]) == (expected, np.inf), seed
        branched += tree.nodes > 1
    assert branched >= 2


def test_tree_and_girth_inequalities_hold_for_every_load():
    found = {True: 0, False: 0}
    for seed in range(60):
        problem = rp.generate_rides(9, stations=8, capacity=2 + seed % 2, seed=seed, largest_party=1 + seed // 40)
        line, loads = Line.of(problem), members_of(problem)
        stopping = loads @ (
            (line.origin[:, None] == np.arange(line.stations)) | (line.destination[:, None] == np.arange(line.stations))
        )
        for cut in itertools.chain(*(separate(line, s, np.ones(line.stations)) for s in line.busiest_segments)):
            assert (cut.weight * loads[:, cut.requests].sum(axis=1) <= stopping @ cut.stations).all()
            found[cut.weight == 1] += 1
    assert min(found.values()) >= 10


def test_recombination_joins_the_good_halves_of_two_plans():
    problem = rp.Shuttle(4, 2)
    for pair in [(0, 1), (0, 1), (2, 3), (2, 3)]:
        problem.add_request(*pair)
    line = Line.of(problem)
    pool = LoadPool(line)
    pool.add(np.array([0, 0, 1, 2]))
    assert line.stops(pool.recombined(np.array([0, 1, 2, 2]), Budget(None, None))) == 4
    assert pool.recombined(np.array([0, 0, 2, 2]), Budget(None, None)) is None
