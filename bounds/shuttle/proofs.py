"""The two ways to a proof for shuttles, and the bookkeeping of a problem that falls into parts."""

import math
import threading

import numpy as np

from routeproof.bounds.branch_and_price import BranchAndPrice
from routeproof.bounds.parameters import BoundParameters
from routeproof.bounds.shuttle.cases import solve_case
from routeproof.bounds.shuttle.inequalities import binding_cuts
from routeproof.bounds.shuttle.pricing import LoadPricer
from routeproof.bounds.shuttle.recombination import LoadPool
from routeproof.bounds.shuttle.simple import girth_bound, least_stops_at, split
from routeproof.cp_models.parameters import CpSatParameters
from routeproof.engine.budget import Budget
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps
from routeproof.instances.shuttle.line import Line, Timetable
from routeproof.instances.shuttle.problem import Shuttle
from routeproof.instances.shuttle.solution import ShuttleSolution
from routeproof.kernels.jit import Array


class Division:
    """A problem cut into parts that can be solved apart. Components that fall under an exact case are settled.

    A fleet limit ties the components together, unless their best seatings fit it. They are then one part.

    Attributes
    ----------
    timetable
        For the requests that are not settled.
    parts
        The requests of each open part, as indices into `timetable.line`.
    bounds
        The stops that each open part surely needs.
    seatings
        The best of each open part. The incumbent may gain in one part and lose in another.
    lock
        Guards the bounds and the seatings. A tree relies on a part's best never getting worse.
    method
        What gave the first bound.
    """

    def __init__(self, session: Session[ShuttleSolution], problem: Shuttle) -> None:
        self.session, whole = session, Line.of(problem)
        fixed, least, settled, self.method = np.full(len(whole), -1), [], 0, "degree-bound"
        for requests in split(whole):
            line = whole[requests]
            case = solve_case(line)
            if case is not None:
                fixed[requests], settled = case[1] + fixed.max() + 1, settled + line.stops(case[1])
                self.method = f"exact case: {case[0]}"
            else:
                least.append(max(int(least_stops_at(line).sum()), girth_bound(line)))
                self.method = "degree-bound" if least[-1] > girth_bound(line) else "girth-bound"
        tied = whole.vehicles is not None and bool(least or not whole.within_fleet(whole.merged(fixed)))
        self.timetable = Timetable(problem, whole, np.full(len(whole), -1) if tied else fixed)
        self.parts = [np.arange(len(whole))] if tied else split(self.timetable.line)
        self.bounds = [settled + sum(least)] if tied else least
        self.seatings: list[Array | None] = [None] * len(self.parts)
        self.lock = threading.RLock()

    def seating(self) -> Array | None:
        """The incumbent's seating of the open requests."""
        best = self.session.incumbent.best.solution
        return None if best is None else self.timetable.seating(best)

    def offer(self, seating: Array, method: str) -> None:
        """Offer a seating of the open requests, if it fits the fleet."""
        seating = self.timetable.line.merged(seating)
        if self.timetable.line.within_fleet(seating):
            self.session.incumbent.offer_plan(self.timetable.solution(seating), method)

    def offer_bound(self, method: str) -> None:
        self.session.incumbent.offer_bound(self.timetable.fixed_stops + sum(self.bounds), method)


class Part:
    """One open part, as the methods that prove it see it. Any thread may use it."""

    def __init__(self, division: Division, number: int) -> None:
        self._division, self._number, self.requests = division, number, division.parts[number]
        self.line, self.budget = division.timetable.line[self.requests], division.session.budget
        self.incumbent = division.session.incumbent
        self._stops, self._seen = 2 * len(self.line) + 1, object()

    @property
    def closed(self) -> bool:
        return self._division.bounds[self._number] >= self.best()[0]

    def best(self) -> tuple[int, Array | None]:
        """The fewest stops known and their seating. Without a seating, more stops than any seating has."""
        division = self._division
        with division.lock:
            solution = division.session.incumbent.best.solution
            if solution is not None and solution is not self._seen:
                self._seen = solution
                self._take(division.timetable.seating(solution)[self.requests])
            return self._stops, division.seatings[self._number]

    def offer(self, seating: Array, method: str) -> None:
        """Offer a seating of this part, with the best of each other part."""
        division = self._division
        with division.lock:
            self._take(seating)
            everyone = division.seating()
            everyone = np.arange(len(division.timetable.line)) if everyone is None else everyone
            for requests, best in zip(division.parts, division.seatings, strict=True):
                line = division.timetable.line[requests]
                if best is not None and line.stops(best) <= line.stops(everyone[requests]):
                    everyone[requests] = best + everyone.max() + 1
            division.offer(everyone, method)

    def raise_bound(self, stops: float, method: str) -> None:
        """No seating has fewer than `stops`, or else than the best known."""
        division = self._division
        with division.lock:
            best, seating = self.best()
            if seating is None and stops >= best:
                reason = f"the fleet is too small: the parties cannot be seated on {self.line.vehicles} vehicles"
                division.session.incumbent.prove_infeasible(reason, method)
            elif min(stops, best) > division.bounds[self._number]:
                division.bounds[self._number] = math.ceil(min(stops, best))
                division.offer_bound(method)
                if self.closed and seating is not None:
                    self.offer(seating, method)

    def _take(self, seating: Array) -> None:
        if self.line.within_fleet(seating) and (stops := self.line.stops(seating)) < self._stops:
            self._stops, self._division.seatings[self._number] = stops, seating


def branch_and_price(part: Part, pool: LoadPool, parameters: BoundParameters, counting: Budget | None) -> Steps:
    """The LP solves count as iterations of the budget `counting`, if one is given."""
    pricer = LoadPricer(part.line, part.budget)
    master, seating = pricer.new_master(), part.best()[1]
    loads = [pool.loads()[-5 * len(part.line) :, part.requests]]
    members = np.vstack(loads + ([] if seating is None else [seating == np.unique(seating)[:, None]]))
    master.add(pricer.columns(np.ascontiguousarray(members[members.any(axis=1)])))
    relaxation = BranchAndPrice(
        master,
        pricer,
        lambda: part.best()[0],
        lambda groups: part.offer(groups.members.argmax(axis=0), "branch-and-price"),
        subset_rows=parameters.subset_rows,
    )
    for _ in relaxation.run(lambda least: part.raise_bound(least, "branch-and-price"), counting):
        if part.closed:
            return
        yield
    part.incumbent.stopped_short("branch-and-price", relaxation.shortfall)


def model_size(line: Line) -> int:
    return len(line) * line.enough_vehicles


def solve_assignment(
    session: Session[ShuttleSolution], part: Part, parameters: CpSatParameters, cores: int, effort: float
) -> Steps:
    """The `cp-sat` method on one part, from its best seating."""
    from routeproof.cp_models.runner import run_method  # loading CP-SAT takes half a second
    from routeproof.cp_models.shuttle.assignment import AssignmentModel

    line = part.line
    cuts = (yield from binding_cuts(line)) if parameters.separation else []
    stops, seating = part.best()
    vehicles = min(line.enough_vehicles, stops // 2)  # each vehicle stops at least twice
    assignment = AssignmentModel(line, vehicles, least_stops_at(line), cuts, parameters)
    if seating is not None and line.merged(seating).max() < vehicles:
        assignment.hint(line.merged(seating))
    yield
    outcome = run_method(
        assignment.model,
        session,
        lambda values: part.offer(assignment.seating(values), "cp-sat"),
        lambda bound: part.raise_bound(round(bound), "cp-sat"),
        cores=cores,
        effort=effort,
    )
    if outcome.status == "infeasible":
        part.raise_bound(math.inf, "cp-sat")
