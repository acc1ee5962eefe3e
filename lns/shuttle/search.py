"""One worker's search on a seating."""

from routeproof.bounds.shuttle.recombination import LoadPool
from routeproof.instances.shuttle.line import Timetable
from routeproof.instances.shuttle.solution import ShuttleSolution
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.shuttle.state import PRIORS, SearchState
from routeproof.lns.parameters import LnsParameters

_POOL_FROM = 0.3


class SeatSearch:
    """Ruin and recreate on a seating. The loads that it passes through go into the `pool`."""

    priors = PRIORS
    temperatures = (0.4, 0.08)  # in stops

    def __init__(
        self, search_state: SearchState, timetable: Timetable, seating: Array, pool: LoadPool, parameters: LnsParameters
    ):
        self._search_state, self._timetable, self._pool = search_state, timetable, pool
        self._removed = parameters.removed / 2  # a rule takes whole stops, and so about twice what it is asked for
        self.size = len(timetable.line)
        search_state.load(seating)

    @property
    def best_objective(self) -> float | None:
        stops = self._search_state.best_stops
        return None if stops is None else stops + self._timetable.fixed_stops

    def best_solution(self) -> ShuttleSolution:
        return self._timetable.solution(self._search_state.state.best)

    def adopt(self, solution: ShuttleSolution) -> None:
        self._search_state.load(self._timetable.seating(solution))

    def run(self, rules: Records, temperature: float, cooled: float, iterations: int) -> int:
        done = self._search_state.search(rules, self._removed, temperature, iterations)
        if cooled >= _POOL_FROM:
            self._pool.add(self._search_state.state.vehicle)
        return done
