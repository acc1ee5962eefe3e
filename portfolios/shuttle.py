"""The portfolio for shuttles: which methods run, and how they share the workers.

1. The exact cases and the simple bounds, for each connected part.
2. First fit and the two approximations.
3. In `auto` and `lns`, a search for each core, of the whole plan or of its districts.
4. In `auto` and `exact`, branch-and-price. In `auto` also sets of stops for large parts,
   a population, and later CP-SAT.
"""

import math

import numpy as np

from routeproof.bounds.groups import Duals
from routeproof.bounds.master_lp import warm_up_simplex
from routeproof.bounds.shuttle import pricing, stop_sets
from routeproof.bounds.shuttle.proofs import Division, Part, branch_and_price, model_size, solve_assignment
from routeproof.bounds.shuttle.recombination import LoadPool
from routeproof.bounds.shuttle.starts import chained, first_fit, merged_parallels
from routeproof.engine.budget import Budget
from routeproof.engine.loading import WarmUps
from routeproof.engine.session import Session
from routeproof.engine.sharing import by_gain, growing_efforts
from routeproof.engine.workers import Steps, Task, finish, followed
from routeproof.instances.errors import InputError
from routeproof.instances.shuttle.line import Line
from routeproof.instances.shuttle.problem import Shuttle
from routeproof.instances.shuttle.rides import generate_rides
from routeproof.instances.shuttle.solution import ShuttleSolution
from routeproof.kernels.rng import new_rng
from routeproof.kernels.shuttle.state import PRIORS, SearchState
from routeproof.lns.districts import district_search
from routeproof.lns.loop import Annealing
from routeproof.lns.shuttle.decomposition import SeatDecomposition
from routeproof.lns.shuttle.repair import SeatRepair
from routeproof.lns.shuttle.search import SeatSearch
from routeproof.lns.weights import RuleWeights
from routeproof.portfolios.parameters import SHUTTLES
from routeproof.portfolios.settings import MethodSettings


def begin(session: Session[ShuttleSolution], problem: Shuttle, settings: MethodSettings) -> None:
    division = Division(session, problem)
    line, method = division.timetable.line, settings.method
    if method == "evolution" and line.enough_vehicles * line.stations > SHUTTLES.most_cells:
        size = f"{line.enough_vehicles} vehicles on {line.stations} stations"
        raise InputError(f"method 'evolution' handles up to {SHUTTLES.most_cells} pairs, not {size}; use auto")
    parts = [Part(division, number) for number in range(len(division.parts))]
    for part in parts:
        if method == "cp-sat" and model_size(part.line) > SHUTTLES.most_assignments:
            size = f"{len(part.line)} requests times {part.line.enough_vehicles} vehicles"
            raise InputError(
                f"method 'cp-sat' handles up to {SHUTTLES.most_assignments} assignments, not {size}; use auto"
            )
        if method == "exact" and not _can_price(part.line):
            limits = f"{pricing.MOST_REQUESTS} connected requests and {pricing.MOST_SEATS} seats"
            raise InputError(
                f"method 'exact' handles up to {limits}, not {len(part.line)} and {line.capacity}; use auto"
            )
    if method not in ("lns", "evolution") or not parts:
        division.offer_bound(division.method)
    if parts:
        session.workers.add(Task(method, _Portfolio(division, parts, settings).start()))
    else:
        division.offer(np.zeros(0, np.int64), division.method)


def _can_price(line: Line) -> bool:
    return len(line) <= pricing.MOST_REQUESTS and line.capacity <= pricing.MOST_SEATS


def _bound_by_stop_sets(part: Part) -> Steps:
    for _ in stop_sets.StopSets(part.line).run(lambda stops: part.raise_bound(math.ceil(stops), "stop-sets")):
        if part.closed:
            return
        yield


class _Portfolio:
    """Starts the methods for the parts of a shuttle problem that no exact case has settled."""

    def __init__(self, division: Division, parts: list[Part], settings: MethodSettings) -> None:
        self._division, self._parts, self._settings = division, sorted(parts, key=lambda part: len(part.line)), settings
        self._session, self._line = division.session, division.timetable.line
        self._pool, self._states, self._modelling = LoadPool(self._line), 0, False
        self._session.pool = self._pool

    def start(self) -> Steps:
        line, method, session = self._line, self._settings.method, self._session
        fewest_vehicles = first_fit(line)
        self._division.offer(fewest_vehicles, "first-fit")
        for name, build in (("chains", chained), ("merge", merged_parallels)):
            yield
            self._division.offer(build(line), name)
        if method == "cp-sat":
            session.workers.add(Task(method, self._assign(session.cores, math.inf)))
        if method == "evolution":
            session.workers.add(*(Task(method, self._evolve(counted=True)) for _ in range(session.cores)))
        provable = len(self._parts[-1].line) <= SHUTTLES.most_provable
        large = len(line) > SHUTTLES.most_whole or line.enough_vehicles * line.stations > SHUTTLES.most_whole_cells
        if method in ("auto", "lns") and large:
            decomposition = SeatDecomposition(self._division.timetable, fewest_vehicles, self._settings.lns.removed)
            session.workers.add(
                *(district_search(session, decomposition, self._settings.lns, n, 1.0) for n in range(session.cores))
            )
        elif method in ("auto", "lns"):
            for worker in range(session.cores):
                search = SeatSearch(
                    self._search_state(), self._division.timetable, fewest_vehicles, self._pool, self._settings.lns
                )
                repair = SeatRepair(self._division, self._pool, self._settings.lns) if worker == 0 else None
                task = Annealing(session, search, self._settings.lns).task(float(worker == 0 or not provable), repair)
                if worker == 0 and method == "auto":
                    task.steps = followed(task.steps, self._join_model)
                session.workers.add(task)
        if method in ("auto", "exact"):
            session.workers.add(Task("branch-and-price", self._price(), 1.5 if provable else 0.7))
        evolving = method == "auto" and not large and self._settings.lns.population == "always"
        if evolving and any(_can_price(part.line) for part in self._parts):
            session.workers.add(Task("evolution", self._evolve(counted=False), 0.1))

    def _price(self) -> Steps:
        counting = self._session.budget if self._settings.method == "exact" else None
        running = [
            branch_and_price(p, self._pool, self._settings.bound, counting) for p in self._parts if _can_price(p.line)
        ]
        for part in (part for part in self._parts if not _can_price(part.line)):
            limits = f"{pricing.MOST_REQUESTS} connected requests and {pricing.MOST_SEATS:,} seats"
            self._session.incumbent.stopped_short("branch-and-price", f"it handles {limits}")
            if stop_sets.fits(part.line):
                running.append(_bound_by_stop_sets(part))
        while running:
            for steps in list(running):
                if next(steps, self) is self:
                    running.remove(steps)
                yield

    def _assign(self, cores: int, effort: float, most: int = SHUTTLES.most_assignments) -> Steps:
        for part in self._parts:
            if not part.closed and model_size(part.line) <= most:
                yield from solve_assignment(self._session, part, self._settings.cp_sat, cores, effort)
                yield

    def _join_model(self, step: int) -> None:
        """CP-SAT is slow to load and seldom pays, so it joins late, unless the search finds no plan."""
        session = self._session
        if not self._modelling and step >= (SHUTTLES.late if session.incumbent.best.solution else SHUTTLES.late // 10):
            self._modelling = True
            session.workers.add(by_gain(Task("cp-sat", self._assign_in_turns(), 0.2), session.incumbent))

    def _assign_in_turns(self) -> Steps:
        for effort in growing_efforts(0.2):
            if self._session.incumbent.best.solution is None:  # it may be that the parties do not fit the fleet
                yield from self._assign(1, effort)
            else:
                yield from self._assign(1, effort, SHUTTLES.auto_assignments)

    def _evolve(self, *, counted: bool) -> Steps:
        from routeproof.evolution.grouping import GROUPING, GroupingSpecies
        from routeproof.evolution.loop import Evolution
        from routeproof.evolution.shuttle.vehicles import VehicleGrouping

        search_state = self._search_state()
        grouping = VehicleGrouping(search_state, self._division.timetable, self._division.seating, self._pool.add)
        species, regime = GroupingSpecies(grouping, search_state.random), GROUPING.overridden(self._settings.evolution)
        return Evolution(self._session, species, regime, int(search_state.rng[0]), counted=counted).run()

    def _search_state(self) -> SearchState:
        self._states += 1
        return SearchState(self._line, new_rng(self._session.seed, self._states))


def warm_ups(method: str) -> WarmUps:
    """They use each kernel of `method` on a few requests."""
    line = Line.of(generate_rides(6, stations=4, capacity=2))

    def search() -> None:
        search_state = SearchState(line, new_rng(0))
        search_state.load(first_fit(line))
        search_state.search(RuleWeights(PRIORS, adaptive=False).rules, 5.0, 1.0, 1)

    def price() -> None:
        pricer = pricing.LoadPricer(line, Budget(None, None))
        features = pricer.new_master().columns.features.shape[1]
        duals = Duals(np.ones(len(line)), np.zeros(features), np.zeros((0, 3), np.int64), np.zeros(0))
        finish(pricer.price(duals, (), 0))
        warm_up_simplex()
        finish(stop_sets.StopSets(line).run(lambda bound: None))

    if method in ("auto", "evolution"):
        import routeproof.evolution.grouping
    if method == "cp-sat":
        import routeproof.cp_models.shuttle.assignment  # noqa: F401
    return {
        **({"the search": search} if method in ("auto", "lns", "evolution") else {}),
        **({"the pricing": price} if method in ("auto", "exact") else {}),
    }
