"""The portfolio for orienteering with several vehicles, another end, mandatory sites or time spent at sites."""

import itertools
import math

import numpy as np

from routeproof._settings import Settings
from routeproof.bounds.orienteering.knapsack import reach_from_depot
from routeproof.bounds.teams.reach import knapsack_bound, survey
from routeproof.engine.budget import counted
from routeproof.engine.session import Session
from routeproof.engine.sharing import by_gain, growing_efforts
from routeproof.engine.workers import Steps, Task, finish
from routeproof.instances.errors import InputError
from routeproof.instances.orienteering.problem import Orienteering
from routeproof.instances.orienteering.sites import generate_sites
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.instances.quantities import exact
from routeproof.kernels.orienteering.atlas import Atlas
from routeproof.kernels.orienteering.board import Board
from routeproof.kernels.orienteering.workshop import Workshop
from routeproof.kernels.rng import new_rng
from routeproof.kernels.teams.field import MOST_SEARCHED, Course, Field
from routeproof.lns.loop import Annealing
from routeproof.lns.parameters import LnsParameters
from routeproof.lns.teams.walker import TeamWalker
from routeproof.lns.weights import RuleWeights

_MOST_BOUNDED = 1500  # sites within reach, and three for each vehicle
_MOST_ARCS, _AUTO_ARCS = 60_000, 6000  # pairs of sites within reach, times vehicles
_FIRST_SLICES = 10  # of search, before a method that needs a plan to beat


def begin(session: Session[OrienteeringSolution], problem: Orienteering, settings: Settings) -> None:
    method, rules = settings.method, "another end, mandatory sites or visiting times"
    if method == "evolution":
        raise InputError(f"method 'evolution' cannot handle several vehicles, {rules}; use auto, lns or cp-sat")
    if method == "exact" and problem.vehicles > 1:
        raise InputError("method 'exact' cannot handle several vehicles; use auto, lns or cp-sat")
    field = finish(survey(Atlas(problem)))
    if method == "cp-sat" and _arcs(field) > _MOST_ARCS:
        raise InputError(f"method 'cp-sat' handles up to {_MOST_ARCS} arcs, not {_arcs(field)}; use auto")
    if method == "exact" and not _can_bound(field):
        raise InputError(
            f"with {rules}, method 'exact' handles {_MOST_BOUNDED} sites, not {len(field.usable)}; use auto"
        )
    course = Course(field) if len(field.usable) else None
    session.workers.add(Task(method, _Portfolio(session, field, settings).start(course)))


def _arcs(field: Field) -> int:
    return len(field.usable) ** 2 * field.vehicles


def _can_bound(field: Field) -> bool:
    return len(field.usable) + 3 * field.vehicles <= _MOST_BOUNDED + 3


class _Portfolio:
    def __init__(self, session: Session[OrienteeringSolution], field: Field, settings: Settings) -> None:
        self._session, self._incumbent, self._field, self._settings = session, session.incumbent, field, settings

    def start(self, course: Course | None) -> Steps:
        field, method, session = self._field, self._settings.method, self._session
        if (idle := field.checked([])) is not None:
            self._incumbent.offer_plan(idle, "construction")
        if course is None:  # there is nowhere else to go
            if self._incumbent.best.objective is None:
                self._incumbent.prove_infeasible("the end is out of reach", "reach")
            else:
                self._incumbent.offer_bound(exact(self._incumbent.best.objective), "reach")
            return
        if len(field.usable) > MOST_SEARCHED:
            self._incumbent.note(f"The search kept to the {MOST_SEARCHED} most promising of {len(field.usable)} sites.")
        if method != "lns":
            yield from field.atlas.fill()
            self._incumbent.offer_bound(knapsack_bound(field), "knapsack")
        yield from course.fill()
        if method in ("auto", "lns"):
            session.workers.add(*(self._search(course, worker) for worker in range(session.cores)))
        if method == "auto" and _can_bound(field):
            share = 1.0 if field.vehicles == 1 else 0.3
            session.workers.add(by_gain(Task("branch-and-cut", self._cut(course), share), self._incumbent))
        if method == "auto" and _arcs(field) <= _MOST_ARCS:
            session.workers.add(by_gain(Task("cp-sat", self._model_in_turns(course), 0.5), self._incumbent))
        if method == "exact":
            yield from self._cut(course)
        if method == "cp-sat":
            yield from self._short_search(course)
            yield from self._model(session.cores, math.inf)

    def _walker(self, course: Course, worker: int) -> TeamWalker:
        return TeamWalker(course, new_rng(self._session.seed, worker), self._settings.lns)

    def _search(self, course: Course, worker: int) -> Task:
        share = 1.0 if worker == 0 else 0.5 * (self._field.vehicles > 1)
        return Annealing(self._session, self._walker(course, worker), self._settings.lns).task(share)

    def _short_search(self, course: Course, slices: int = _FIRST_SLICES) -> Steps:
        walker = self._walker(course, self._session.cores + slices)
        rules = RuleWeights(walker.priors, adaptive=False).rules
        for done in range(slices):
            start, end = walker.temperatures
            walker.walk(rules, start * (end / start) ** (done / slices), done / slices, 20 * walker.size)
            yield
        if walker.best_objective is not None:
            self._incumbent.offer_plan(walker.best_solution(), "lns")

    def _cut(self, course: Course) -> Steps:
        from routeproof.bounds.orienteering.branch_and_cut import BranchAndCut
        from routeproof.bounds.teams.giant_tour import GiantTour

        yield from self._short_search(course)
        if (
            self._incumbent.best.solution is None
            and _arcs(self._field) <= _MOST_ARCS
            and self._settings.method == "exact"
        ):
            yield from self._model(1, math.inf)  # the tree needs a plan to beat
        for turn in itertools.count(2):
            if self._incumbent.best.solution is not None:
                break
            yield from self._short_search(course, turn * _FIRST_SLICES)
        giant = GiantTour(self._field)
        yield from giant.fill()
        reach = yield from reach_from_depot(giant)
        workshop = Workshop(giant, new_rng(self._session.seed))
        tree = BranchAndCut(workshop, reach, self._incumbent, Board(), self._settings.bound)
        yield from counted(tree.run(), tree, self._session.budget if self._settings.method == "exact" else None)

    def _model(self, cores: int, effort: float) -> Steps:
        from routeproof.cp_models.teams.circuits import solve_team

        return solve_team(self._session, self._field, self._settings.cp_sat.symmetry, cores, effort)

    def _model_in_turns(self, course: Course) -> Steps:
        """CP-SAT runs where the tree may not finish, or while there is no plan."""
        field = self._field
        helps = _arcs(field) <= _AUTO_ARCS and (field.vehicles > 1 or not field.atlas.space.symmetric)
        yield from self._short_search(course, 2 * _FIRST_SLICES)
        for effort in growing_efforts(0.2):
            if helps or self._incumbent.best.solution is None:
                yield from self._model(1, effort)


def warm_up(method: str) -> None:
    """Use each kernel of `method` on a few sites."""
    atlas = Atlas(generate_sites(12))
    finish(atlas.fill())
    course = Course(finish(survey(atlas)))
    finish(course.fill())
    walker = TeamWalker(course, new_rng(0), LnsParameters())
    walker.walk(RuleWeights(walker.priors, adaptive=False).rules, 1.0, 1.0, 1)
    walker.best_solution()
    if method in ("auto", "exact"):
        from routeproof.bounds.orienteering.branch_and_cut import warm_up as warm_up_tree

        tour = np.arange(atlas.sites, dtype=np.uint32)
        finish(Workshop(atlas, new_rng(0)).mended(tour))
        warm_up_tree(atlas, finish(reach_from_depot(atlas)), tour)
