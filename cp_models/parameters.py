"""Settings of the CP-SAT models."""

from dataclasses import dataclass
from typing import Literal

from routeproof.engine.parameters import Parameters

Symmetry = Literal["none", "inequalities", "orbitope"]


@dataclass(frozen=True, kw_only=True)
class CpSatParameters(Parameters):
    """Settings of the CP-SAT model for shuttles.

    Parameters
    ----------
    symmetry
        How identical vehicles and parallel requests are ordered: not at all, by the thesis's inequalities, or by
        full orbitopal propagation.
    strong_capacity
        Add the strong capacity inequalities, and the fewest stops at each station.
    separation
        Separate tree and girth inequalities in the LP relaxation, and add those that bind.
    """

    symmetry: Symmetry = "orbitope"
    strong_capacity: bool = True
    separation: bool = True
