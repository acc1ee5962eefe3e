import itertools

import numpy as np
import pytest

import routeproof as rp
from routeproof.bounds.clusters.subset_rows import _WEIGHTS, WeightedCuts, enforcing_rows
from routeproof.bounds.groups import Columns
from tests.bounds.clusters.test_postmen import check_pricing

ENFORCEMENTS = ["single", "multiple", "combined"]


@pytest.mark.parametrize("enforcement", ENFORCEMENTS)
@pytest.mark.parametrize("formulation", ["windy", "undirected"])
def test_both_models_and_all_enforcements_find_the_least_reduced_cost(formulation, enforcement):
    for seed in range(20):
        check_pricing(seed, rp.BoundParameters(cluster_pricing=formulation, enforcement=enforcement))


@pytest.mark.parametrize("enforcement", ENFORCEMENTS)
@pytest.mark.parametrize(("weights", "divisor"), _WEIGHTS)
def test_the_least_coefficient_that_the_rows_allow_is_the_cut_s(weights, divisor, enforcement):
    rows = enforcing_rows(np.array([(0, 1, 2, 3, 4, *weights, divisor)]), 5, enforcement)
    for chosen in itertools.product([0, 1], repeat=5):
        allowed = [s for s in range(4) if (rows.violation(np.array([*chosen, s])) <= 0).all()]
        assert allowed[0] == np.dot(chosen, weights) // divisor


def partitions(items):
    if not items:
        yield []
    for rest in partitions(items[1:]) if items else ():
        yield from (
            [*rest[:k], [items[0], *(rest[k] if k < len(rest) else ())], *rest[k + 1 :]] for k in range(len(rest) + 1)
        )


def test_separated_cuts_of_each_size_are_violated_and_hold_for_every_partition():
    def columns(groups):
        members = np.array([np.isin(np.arange(6), group) for group in groups])
        return Columns(members, np.zeros(len(members)), np.zeros((len(members), 0)), members)

    family, sizes = WeightedCuts(), set()
    triangle, star = [[0, 1], [1, 2], [0, 2]], [[0, 1], [0, 2], [0, 3], [1, 2, 3]]
    pentagon = [[k, (k + 1) % 5] for k in range(5)]
    for groups, weights in ((triangle, [1 / 2] * 3), (star, [1 / 3] * 3 + [2 / 3]), (pentagon, [1 / 2] * 5)):
        cuts = family.violated_cuts(columns(groups), np.array(weights), 10)
        assert (family.in_cuts(columns(groups), cuts) @ weights > family.cut_limits(cuts) + 0.1).all()
        for plan in partitions(list(range(6))):
            assert (family.in_cuts(columns(plan), cuts).sum(axis=1) <= family.cut_limits(cuts)).all()
        sizes |= set((cuts[:, 5:10] > 0).sum(axis=1).tolist())
    assert sizes == {3, 4, 5}
