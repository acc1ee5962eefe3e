"""The shuttle's side of the grouping algorithm. A group is a vehicle, and a genome a seating."""

from collections.abc import Callable, Generator, Iterator

import numpy as np

from routeproof.instances.shuttle.line import Timetable
from routeproof.instances.shuttle.solution import ShuttleSolution
from routeproof.kernels.annealing import RULE
from routeproof.kernels.jit import Array
from routeproof.kernels.shuttle.state import PRIORS, SearchState

_MOVES_A_REQUEST = 15
_REMOVED, _TEMPERATURE = 5.0, 0.12


class VehicleGrouping:
    """Completes and improves partitions of the requests into vehicles. It implements `Grouping`.

    Parameters
    ----------
    incumbent
        Gives the best seating of any method, which immigrates when it changes.
    share
        Takes each improved seating.
    """

    def __init__(
        self,
        search_state: SearchState,
        timetable: Timetable,
        incumbent: Callable[[], Array | None],
        share: Callable[[Array], None],
    ):
        self._search_state, self._timetable, self._line = search_state, timetable, timetable.line
        self._incumbent, self._share, self._last_stops = incumbent, share, -1
        self._rules = np.zeros(len(PRIORS), RULE)
        self._rules["share"] = PRIORS
        self.items = len(self._line)

    def complete(self, genome: Array) -> Array:
        self._search_state.load(genome)
        return self._search_state.state.vehicle.copy()

    def improve(self, genome: Array) -> Generator[None, None, Array]:
        """A short, cold run of ruin and recreate."""
        search_state, moves = self._search_state, _MOVES_A_REQUEST * self.items
        search_state.load(genome)
        while moves := moves - search_state.search(self._rules, _REMOVED, _TEMPERATURE, moves):
            yield
        improved = (search_state.state.vehicle if search_state.best_stops is None else search_state.state.best).copy()
        self._share(improved)
        return improved

    def evaluate(self, genome: Array) -> float:
        beyond = max(0, len(np.unique(genome)) - (self._line.vehicles or self.items))
        return self._timetable.fixed_stops + self._line.stops(genome) + 2 * self.items * beyond

    def solution(self, genome: Array) -> ShuttleSolution | None:
        return self._timetable.solution(genome) if self._line.within_fleet(genome) else None

    def immigrants(self) -> Iterator[Array]:
        seating = self._incumbent()
        if seating is not None and self._line.stops(seating) != self._last_stops:
            self._last_stops = self._line.stops(seating)
            yield seating
