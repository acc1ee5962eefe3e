"""Each switch of `LnsParameters` stops its own part of `auto`, and no other."""

import pytest

import routeproof as rp
from routeproof.bounds.orienteering.branch_and_cut import BranchAndCut
from routeproof.bounds.shuttle.recombination import LoadPool
from routeproof.lns.orienteering.repair import TourRepair
from routeproof.lns.shuttle.repair import SeatRepair
from routeproof.lns.streets import search
from routeproof.lns.streets.repair import RouteRepair
from routeproof.lns.streets.route_pool import RoutePool
from routeproof.portfolios import orienteering, shuttle
from routeproof.portfolios.parameters import STREETS
from routeproof.portfolios.street_population import Breeding

FAMILIES = {
    "streets": (
        lambda: rp.generate_town(120, seed=3, capacity=900),
        {
            "population": (Breeding, "_steps"),
            "cp_sat_repair": (RouteRepair, "re_solve"),
            "set_partitioning": (RoutePool, "recombine"),
            "guided": (search, "suspects"),
        },
    ),
    "orienteering": (
        lambda: rp.generate_sites(300),
        {"population": (orienteering._Portfolio, "_evolve"), "cp_sat_repair": (TourRepair, "__call__")},
    ),
    "shuttle": (
        lambda: rp.generate_rides(120, capacity=8),
        {
            "population": (shuttle._Portfolio, "_evolve"),
            "cp_sat_repair": (SeatRepair, "_reseat"),
            "set_partitioning": (LoadPool, "recombined"),
        },
    ),
}


def solve(problem, **switches):
    settings = {"repair_share": 0.7, "population": "always", "guided": True} | switches
    return rp.solve(problem, iterations=3000, workers=1, time_limit=None, lns=settings)


@pytest.mark.parametrize(("family", "off"), [(name, off) for name, (_, parts) in FAMILIES.items() for off in parts])
def test_a_switch_stops_its_part_alone(family, off, monkeypatch):
    (make, parts), used = FAMILIES[family], set()
    for name in ("late", "moves_before_breeding", "fewest_breeding_moves"):
        monkeypatch.setattr(STREETS, name, 2)

    def watch(switch, owner, name):
        real = getattr(owner, name)

        def stand_in(*arguments, **keywords):
            used.add(switch)
            return real(*arguments, **keywords) if switch in ("population", "guided") else None

        monkeypatch.setattr(owner, name, stand_in)

    for switch, place in parts.items():
        watch(switch, *place)
    solve(make(), **{off: False})
    assert used == parts.keys() - {off}


@pytest.mark.parametrize("guided", [True, False])
def test_the_lp_s_tours_reach_the_search_only_if_it_is_guided(guided, monkeypatch):
    pools = {}
    for owner in (BranchAndCut, orienteering.TourSearch):

        def spy(self, *arguments, real=owner.__init__):
            real(self, *arguments)
            pools[type(self)] = self._tour_pool

        monkeypatch.setattr(owner, "__init__", spy)
    solve(rp.generate_sites(300), guided=guided, cp_sat_repair=False)
    assert (pools[BranchAndCut] is pools[orienteering.TourSearch]) == guided


@pytest.mark.parametrize("family", ["orienteering", "shuttle"])
def test_a_population_that_does_not_pay_runs_only_when_asked_for(family, monkeypatch):
    make, parts = FAMILIES[family]
    monkeypatch.delattr(*parts["population"])
    assert solve(make(), population=True, cp_sat_repair=False).errors == ()


@pytest.mark.parametrize("off", [None, "population", "cp_sat_repair"])
def test_merging_needs_the_population_and_cp_sat(off, monkeypatch):
    steps = []
    monkeypatch.setattr(orienteering.TourMerging, "__call__", lambda self, step: steps.append(step))
    solve(rp.generate_sites(300), repair_share=0, **{"population": True} | ({off: False} if off else {}))
    assert bool(steps) == (off is None)


@pytest.mark.parametrize("value", ["never", 1, None])
def test_another_value_for_the_population_is_refused(value):
    with pytest.raises(rp.InputError, match="population must be true, false or 'always'"):
        rp.LnsParameters(population=value)
