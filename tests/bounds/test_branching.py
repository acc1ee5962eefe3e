import numpy as np
import pytest

from routeproof.bounds.branching import PseudoCosts
from routeproof.engine.workers import finish


def chosen(brancher, gains, fractions=None):
    """The choice, its gains, and the candidates that were probed."""
    probed, names = [], list(gains)

    def probe(index):
        probed.append(names[index])
        return np.array(gains[names[index]], float)

    (best, *_), own = finish(brancher.rank(names, np.array(fractions or [0.5] * len(names)), probe))
    return names[best], own[best].tolist(), probed


def test_strong_branching_probes_the_first_candidates_and_takes_the_best_product():
    gains = {"a": (9, 1), "b": (4, 3), "c": (2, 2), "d": (50, 50)}
    assert chosen(PseudoCosts(probes=3), gains) == ("b", [4, 3], ["a", "b", "c"])


@pytest.mark.parametrize(("weaker_side", "best"), [(0.75, "b"), (0.25, "a")])
def test_the_weaker_side_has_its_weight(weaker_side, best):
    assert chosen(PseudoCosts(weaker_side=weaker_side), {"a": (9, 1), "b": (4, 3)})[0] == best


def test_after_two_probes_a_candidate_goes_by_its_mean_gain_for_each_unit():
    brancher = PseudoCosts(probes=1)
    assert chosen(brancher, {"a": (2, 6), "b": (1, 1)})[2] == chosen(brancher, {"a": (4, 2), "b": (1, 1)})[2] == ["a"]
    assert chosen(brancher, {"a": (0, 0), "b": (1, 1)}, [0.25, 0.5]) == ("a", [1.5, 6], ["b"])
