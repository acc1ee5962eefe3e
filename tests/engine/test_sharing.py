import itertools

from routeproof.engine.budget import Budget
from routeproof.engine.incumbent import Goal, Incumbent
from routeproof.engine.sharing import by_gain, by_gap, giving_way
from routeproof.engine.workers import Task


def test_a_share_fades_without_gains_and_returns_with_the_method_s_own():
    incumbent = Incumbent(Goal("any", "", int, None), Budget(None, None), 0, lambda result: None)
    incumbent.offer_plan(100, "search")
    incumbent.offer_bound(50, "bound")
    task = by_gain(Task("bound", (None for _ in itertools.count()), 2), incumbent)

    def share_after(steps):
        task.effort += steps
        next(task.steps)
        return task.share

    assert share_after(1) > 1.9
    incumbent.offer_plan(90, "search")
    assert 0.5 < share_after(1000) < 0.6
    incumbent.offer_bound(70, "bound")
    assert share_after(1) == 2


def test_a_share_is_given_up_once_the_gap_is_narrow():
    incumbent = Incumbent(Goal("any", "", int, None), Budget(None, None), 0, lambda result: None)
    task, shares = by_gap(Task("search", (None for _ in itertools.count()), 2), incumbent, 0.05, otherwise=0), []
    incumbent.offer_plan(100, "search")
    for bound in (90, 96):
        incumbent.offer_bound(bound, "bound")
        list(itertools.islice(task.steps, 2))
        shares.append(task.share)
    assert shares == [2, 0]


def test_a_task_gives_way_only_while_the_others_gain():
    incumbent = Incumbent(Goal("any", "", int, None), Budget(None, None), 0, lambda result: None)
    incumbent.offer_plan(100, "search")
    incumbent.offer_bound(50, "bound")
    task = giving_way(Task("search", (None for _ in itertools.count()), 8), incumbent, ["rounding"], 0.05, 2)

    def share_after(steps):
        task.effort += steps
        list(itertools.islice(task.steps, 2))
        return task.share

    assert share_after(100) == 8
    incumbent.offer_bound(96, "bound")
    assert [share_after(100), share_after(100)] == [2, 8]
    incumbent.offer_plan(99, "search")
    assert share_after(1) == 8
    incumbent.offer_plan(98, "rounding")
    assert [share_after(1), share_after(300), share_after(100)] == [2, 2, 8]
