"""A circuit for each vehicle, in which the depot and the end are one node."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from routeproof.cp_models.parameters import Symmetry
from routeproof.cp_models.runner import Values, run_method
from routeproof.cp_models.symmetry import BinOrder
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.instances.quantities import exact
from routeproof.kernels.jit import Array
from routeproof.kernels.teams.team_data import NO_PLAN, TeamData

_FINEST, _FINEST_TIME = 2**40, 10**8
_Sum = cp_model.LinearExpr


class TeamModel:
    """The CP-SAT model of a team, with a circuit for each vehicle.

    Node i is the usable site i - 1. Lengths are rounded down and scores up, so the model's bound is valid.

    Attributes
    ----------
    unit
        The score for one unit of the objective.
    """

    def __init__(self, team: TeamData, symmetry: Symmetry) -> None:
        self._team, self.model, vehicles = team, cp_model.CpModel(), range(team.vehicles)
        lengths = self._lengths()
        self._arcs = [{ends: self.model.new_bool_var("") for ends in lengths} for _ in vehicles]
        self._stops = [[self.model.new_bool_var("") for _ in vehicles] for _ in team.usable]
        self._leaves = [self.model.new_bool_var("") for _ in vehicles]
        for vehicle in vehicles:
            self._add_circuit(vehicle)
            self._add_budget(vehicle, lengths)
        if team.has_hours:
            self._add_hours(lengths)
        for options, mandatory in zip(self._stops, team.mandatory[team.usable].tolist(), strict=True):
            self.model.add_exactly_one(options) if mandatory else self.model.add_at_most_one(options)
        BinOrder(self.model, self._stops, [], "inequalities" if symmetry == "auto" else symmetry)
        self._add_objective()

    def require_above(self, score: Fraction) -> None:
        self.model.add(self._objective >= score // self.unit + 1)

    def routes(self, values: Values) -> list[Array]:
        return [self._team.usable[np.array(nodes[1:-1], np.int64) - 1] for nodes in self._circuits(values)]

    def forbid(self, values: Values) -> None:
        """Rule out a solution that turned out to be over the budget by a rounding error."""
        used = (
            arcs[leg] for arcs, nodes in zip(self._arcs, self._circuits(values), strict=True) for leg in pairwise(nodes)
        )
        self.model.add_bool_or([*(~literal for literal in used), *(out for out in self._leaves if not values(out))])

    def _circuits(self, values: Values) -> list[list[int]]:
        circuits = []
        for arcs in self._arcs:
            onward, nodes = dict(ends for ends, literal in arcs.items() if values(literal)), [0]
            while nodes[-1] in onward:
                nodes.append(onward.pop(nodes[-1]))
            circuits.append(nodes)
        return circuits

    def _lengths(self) -> dict[tuple[int, int], float]:
        """Of each arc that can fit, with the visit at its head."""
        team = self._team
        legs, stay = team.legs(team.usable), np.append(0, team.stay[team.usable])
        legs, possible = (np.column_stack([own[:-1, -1], own[:-1, 1:-1]]) for own in (legs, team.can_follow(legs)))
        legs, possible = legs + stay, possible & ~np.eye(len(legs), dtype=bool)
        return {(one, other): legs[one, other] for one, other in np.argwhere(possible).tolist()}

    def _add_circuit(self, vehicle: int) -> None:
        visited = [self._leaves[vehicle], *(options[vehicle] for options in self._stops)]
        skips = [(node, node, ~literal) for node, literal in enumerate(visited)]
        self.model.add_circuit([*((*ends, literal) for ends, literal in self._arcs[vehicle].items()), *skips])
        for literal in visited[1:]:
            self.model.add_implication(literal, visited[0])

    def _add_budget(self, vehicle: int, lengths: dict[tuple[int, int], float]) -> None:
        room = self._team.relaxed_budget
        whole = room <= _FINEST and all(length.is_integer() for length in lengths.values())
        scale = 1.0 if whole else math.ldexp(_FINEST, -max(-900, math.frexp(room)[1]))
        weights = [math.floor(length * scale) for length in lengths.values()]
        self.model.add(_Sum.weighted_sum(list(self._arcs[vehicle].values()), weights) <= math.floor(room * scale))

    def _add_hours(self, lengths: dict[tuple[int, int], float]) -> None:
        """Each site has the time at which its visit ends, which every arc to it pushes on."""
        team, model = self._team, self.model
        scale = 10.0 ** min(200, math.floor(math.log10(_FINEST_TIME / (team.relaxed_budget or 1e-200))))

        def whole(time: float) -> int:
            return math.floor(time * scale * (1 + 1e-13))

        windows = zip((team.opens + team.stay)[team.usable].tolist(), team.closes[team.usable].tolist(), strict=True)
        ends = [model.new_int_var(whole(ready), whole(closes), "") for ready, closes in windows]
        for (one, other), length in lengths.items():
            leaves, done = ends[one - 1] if one else 0, ends[other - 1] if other else whole(team.relaxed_budget)
            for arcs in self._arcs:
                model.add(leaves + whole(length) <= done).only_enforce_if(arcs[one, other])

    def _add_objective(self) -> None:
        team, step = self._team, self._team.site_data.score_step
        scores = [exact(score) for score in team.site_data.space.scores[np.append(0, team.usable)].tolist()]
        total = sum(scores) + team.end_score
        self.unit: Fraction = step if step is not None and total <= _FINEST * step else total / _FINEST or Fraction(1)
        arrives = self.model.new_bool_var("")
        if not team.direct:
            self.model.add(arrives <= sum(self._leaves))
        if team.problem.vehicles == 1 or team.mandatory[team.end or 0] * bool(team.end):
            self.model.add(arrives == 1)
        terms = [1, *map(_Sum.sum, self._stops), arrives]
        self._objective = _Sum.weighted_sum(terms, [math.ceil(s / self.unit) for s in (*scores, team.end_score)])
        self.model.maximize(self._objective)


def solve_team(
    session: Session[OrienteeringSolution], team: TeamData, symmetry: Symmetry, cores: int, effort: float
) -> Steps:
    """Look for a plan that beats the best, and stream CP-SAT's plans and bounds."""
    incumbent, circuits = session.incumbent, TeamModel(team, symmetry)
    known = None if incumbent.best.objective is None else exact(incumbent.best.objective)
    if known is not None:
        circuits.require_above(known)

    def offer_plan(values: Values) -> None:
        if (solution := team.checked(circuits.routes(values))) is not None:
            incumbent.offer_plan(solution, "cp-sat")

    def offer_bound(bound: float) -> None:
        incumbent.offer_bound(max(math.floor(bound + 0.5) * circuits.unit, known or Fraction()), "cp-sat")

    while True:
        yield
        outcome = run_method(circuits.model, session, offer_plan, offer_bound, cores=cores, effort=effort)
        if outcome.status != "optimal" or outcome.values is None or team.checked(circuits.routes(outcome.values)):
            break
        circuits.forbid(outcome.values)
    if outcome.status == "infeasible" and known is None:
        incumbent.prove_infeasible(NO_PLAN, "cp-sat")
    elif outcome.status == "infeasible":
        offer_bound(0)
