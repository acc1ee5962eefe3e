"""Settings of the large-neighbourhood search."""

from dataclasses import dataclass
from typing import Literal

from routeproof.engine.parameters import Parameters
from routeproof.instances.errors import InputError, brief

_MOST_REMOVED = 1000


@dataclass(frozen=True, kw_only=True)
class LnsParameters(Parameters):
    """Settings of the large-neighbourhood search. The defaults suit any size and any time limit.

    Parameters
    ----------
    removed
        The mean number of items that one iteration removes and puts back.
    start_temperature, end_temperature
        Factors on the temperatures that the search derives from the problem.
    adaptive
        Give more time to the rules that have lately gained the most for their effort.
    repair_share
        About the share of the search's time for exact steps on the best plan, by CP-SAT or set partitioning.
    cp_sat_repair, set_partitioning
        Switch either of those steps off.
    population
        Under `auto`: merge a population of annealed tours. With "always", annealed street plans are bred too, EA4OP
        runs beside the search for a tour, and the grouping algorithm for shuttles. None of those has been seen to gain.
    guided
        Under `auto`: let the LP steer the search. For streets it says where the plan is wasteful, and for orienteering
        it suggests sites and tours. Neither has been seen to gain.
    rounding
        Under `auto`, for streets: start the search from a plan that is rounded from a relaxation.
    """

    removed: int = 10
    start_temperature: float = 1.0
    end_temperature: float = 1.0
    adaptive: bool = True
    repair_share: float = 0.01
    cp_sat_repair: bool = True
    set_partitioning: bool = True
    population: bool | Literal["always"] = True
    guided: bool = False
    rounding: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.population, bool) and self.population != "always":
            raise InputError(f"population must be true, false or 'always', not {brief(self.population)}")
        if self.removed > _MOST_REMOVED:
            raise InputError(f"removed must be at most {_MOST_REMOVED}, not {self.removed}")
        if self.repair_share >= 1:
            raise InputError(f"repair_share must be below 1, not {self.repair_share}")
        for name in ("start_temperature", "end_temperature"):
            if not 1e-6 <= getattr(self, name) <= 1e6:
                raise InputError(f"{name} must be from 1e-6 to 1e6, not {getattr(self, name)}")
