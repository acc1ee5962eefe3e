"""One worker's search on a seating."""

from routeproof.bounds.shuttle.recombination import LoadPool
from routeproof.instances.shuttle.line import Timetable
from routeproof.instances.shuttle.solution import ShuttleSolution
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.shuttle.workshop import PRIORS, Workshop
from routeproof.lns.parameters import LnsParameters

_POOL_FROM = 0.3


class SeatWalker:
    """Implements `Walker`. The loads that it passes through go into the `pool`."""

    priors = PRIORS
    temperatures = (0.4, 0.08)  # in stops

    def __init__(
        self, workshop: Workshop, timetable: Timetable, seating: Array, pool: LoadPool, parameters: LnsParameters
    ):
        self._workshop, self._timetable, self._pool = workshop, timetable, pool
        self._removed = parameters.removed / 2  # a rule takes whole stops, and so about twice what it is asked for
        self.size = len(timetable.line)
        workshop.load(seating)

    @property
    def best_objective(self) -> float | None:
        stops = self._workshop.best_stops
        return None if stops is None else stops + self._timetable.fixed_stops

    def best_solution(self) -> ShuttleSolution:
        return self._timetable.solution(self._workshop.state.best)

    def adopt(self, solution: ShuttleSolution) -> None:
        self._workshop.load(self._timetable.seating(solution))

    def walk(self, rules: Records, temperature: float, cooled: float, iterations: int) -> int:
        done = self._workshop.search(rules, self._removed, temperature, iterations)
        if cooled >= _POOL_FROM:
            self._pool.add(self._workshop.state.vehicle)
        return done
