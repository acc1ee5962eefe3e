import pytest

import routeproof as rp
from routeproof.lns.loop import Annealing


@pytest.fixture
def idle_search(monkeypatch):
    """The built-in search counts its iterations, and offers nothing."""
    monkeypatch.setattr(Annealing, "_offer", lambda self: None)


def merge_two(problem, solution, random):
    if len(solution.vehicles) < 2:
        return None
    one, other, *rest = random.sample(solution.vehicles, len(solution.vehicles))
    return rp.ShuttleSolution(
        (rp.Vehicle(one.requests + other.requests, tuple(sorted({*one.stops, *other.stops}))), *rest)
    )


def test_a_method_sees_the_best_plan_and_its_bound_ends_the_solve(village):
    seen = []

    def trusting(context):
        while context.best.objective != 15:
            yield
        seen.append((context.problem.name, context.remaining, context.offer_plan(context.best)))
        context.offer_bound(context.best.objective)

    result = rp.solve(village, method="lns", methods=[trusting], workers=1, time_limit=None)
    assert (result.status, result.bound_method) == ("optimal", "trusting")
    assert seen == [("village", float("inf"), False)]


def test_a_neighbourhood_improves_the_best_plan_and_a_seed_fixes_its_draws(idle_search):
    problem, draws = rp.generate_sites(200), []
    best = rp.solve(problem, method="evolution", evolution=rp.EvolutionParameters(runs=1, population=20))

    def oracle(problem, solution, random):
        draws.append((random.random(), rp.check(problem, solution)))
        return best.solution

    for _ in range(2):
        result = rp.solve(problem, method="lns", neighbourhoods=[oracle], workers=1, iterations=500)
        assert (result.objective, result.plan_method) == (best.objective, "oracle")
    assert draws[: len(draws) // 2] == draws[len(draws) // 2 :]
    assert draws[0][1] < draws[-1][1]


def test_an_invalid_plan_or_a_false_bound_is_reported_and_the_others_go_on():
    def boastful(context):
        while context.best.solution is None:
            yield
        context.offer_bound(10**6)

    with pytest.warns(RuntimeWarning):
        result = rp.solve(
            rp.generate_rides(),
            method="lns",
            methods=[boastful],
            neighbourhoods=[merge_two],
            iterations=5000,
            workers=1,
        )
    assert sorted(error.split(":")[0] for error in result.errors) == ["boastful failed", "merge_two failed"]
    assert (result.plan_method, result.bound) == ("lns", None)


def test_they_must_be_functions(village):
    with pytest.raises(rp.InputError, match="methods must be a list of functions"):
        rp.solve(village, methods=["lns"])
