"""A prover that stops short says why, and one that cannot be paused does not hold up a search."""

import math

import pytest

import routeproof as rp
from routeproof.bounds import branch_and_price
from routeproof.cp_models import runner
from routeproof.engine.budget import Budget
from routeproof.portfolios.parameters import STREETS
from tests.support.streets import optimum


@pytest.fixture
def dear_streets():
    """Two streets that cannot be avoided cost so much that the LP's tolerance is above the gap."""
    problem = rp.StreetRouting(0, capacity=23)
    out, back = (7, 12, 10, 19, 8, 18, 5), (20, 8, 18, 15, 10**9, 10**9, 14)
    for node, demands in enumerate([(18, 5), (7, 0), (0, 0), (0, 14), (0, 0), (0, 15), (20, 0)]):
        problem.add_arc(node, node + 1, out[node], demands[0])
        problem.add_arc(node + 1, node, back[node], demands[1])
    problem.add_node(1, 13)
    return problem


def test_exact_closes_a_gap_that_is_below_the_tolerance_of_its_lp(dear_streets):
    result = rp.solve(dear_streets, method="exact", workers=1)
    assert (result.status, result.messages) == ("optimal", ())
    assert result.objective == optimum(dear_streets)


def test_a_tree_that_cannot_go_on_says_why(dear_streets, monkeypatch):
    monkeypatch.setattr(STREETS, "auto_modelled", 0)
    result = rp.solve(dear_streets, method="exact", workers=1)
    assert (result.status, result.stopped_by) == ("feasible", "exhausted")
    assert result.messages[-1].startswith("No proof by branch-cut-and-price: its LP has a whole solution")


def test_a_tree_that_is_out_of_room_says_so(monkeypatch):
    monkeypatch.setattr(branch_and_price, "_TREE_BYTES", 0)
    result = rp.solve(rp.generate_rides(30, stations=10), method="exact", workers=1)
    assert result.messages == ("No proof by branch-and-price: its tree has reached the limit of 0 open nodes.",)


def test_a_converged_lp_says_why_pricing_does_not_follow(monkeypatch):
    monkeypatch.setattr(STREETS, "most_priced", 5)
    monkeypatch.setattr(STREETS, "auto_modelled", 0)
    result = rp.solve(rp.generate_town(24, capacity=400), iterations=400_000, time_limit=None, workers=1)
    assert "it has converged, and branch-cut-and-price handles up to 5 services" in result.messages[-1]


@pytest.mark.parametrize(("method", "most"), [("auto", 0.25), ("exact", math.inf)])
def test_pricing_by_cp_sat_is_cut_short_only_where_the_search_would_wait(method, most, monkeypatch):
    limits = []

    def recorded(model, budget, **parameters):
        limits.append(parameters["max_time_in_seconds"])
        budget.stop("interrupt")
        return runner.Outcome("unknown")

    monkeypatch.setattr("routeproof.cp_models.shuttle.load.run_model", recorded)
    monkeypatch.setattr("routeproof.bounds.shuttle.pricing._LABELS_AN_EFFORT", 0)
    monkeypatch.setattr("routeproof.bounds.shuttle.pricing._WIDTHS", (2, 3, 4))
    monkeypatch.setattr(Budget, "elapsed", 1.0)
    rp.solve(rp.generate_rides(30, stations=10), method=method, time_limit=None, patience=600, workers=1)
    assert limits == [most]
