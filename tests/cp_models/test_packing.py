import itertools
import random
import threading

import pytest
from ortools.sat.python import cp_model

from routeproof.cp_models.packing import pack
from routeproof.cp_models.runner import run_model
from routeproof.engine.budget import Budget
from routeproof.instances.bins import fewest_bins_bound


def fits(sizes, capacity, bins):
    return any(
        all(sum(s for s, b in zip(sizes, choice, strict=True) if b == index) <= capacity for index in range(bins))
        for choice in itertools.product(range(bins), repeat=len(sizes))
    )


@pytest.mark.parametrize("seed", range(60))
def test_packing_and_its_bound_match_enumeration(seed):
    rng = random.Random(seed)
    sizes, bins = [rng.randint(0, 12) for _ in range(7)], rng.randint(2, 3)
    capacity = max(*sizes, -(-sum(sizes) // bins))
    packing, possible = (
        pack(sizes, capacity, bins, Budget(None, None), effort=10),
        fits(sizes, capacity, bins),
    )
    assert packing.impossible != possible
    if possible:
        assert fewest_bins_bound(sizes, capacity) <= bins
        assert sorted(itertools.chain(*packing.bins)) == list(range(7))
        assert max(sum(sizes[item] for item in items) for items in packing.bins) <= capacity


def test_a_stopped_model_ends_and_claims_no_bound():
    rng, model, budget = random.Random(0), cp_model.CpModel(), Budget(None, None)
    bits = [model.new_bool_var("") for _ in range(60)]
    for _ in range(7):  # a market split problem, which would take for ever
        weights = [rng.randint(0, 999) for _ in bits]
        model.add(cp_model.LinearExpr.weighted_sum(bits, weights) == sum(weights) // 2)
    model.minimize(sum(bits) - 100)
    threading.Timer(0.1, budget.stop, ["interrupt"]).start()
    outcome = run_model(model, budget)
    assert (outcome.status, outcome.bound, outcome.values) == ("unknown", None, None)


def test_an_invalid_model_is_an_error():
    model = cp_model.CpModel()
    bit = model.new_bool_var("")
    model.add_hint(bit, 0)
    model.add_hint(bit, 1)
    with pytest.raises(RuntimeError, match="refused"):
        run_model(model, Budget(None, None))
