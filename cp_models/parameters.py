"""Settings of the CP-SAT models."""

from dataclasses import dataclass
from typing import Literal

from routeproof.engine.parameters import Parameters

Symmetry = Literal["auto", "none", "inequalities", "orbitope"]


@dataclass(frozen=True, kw_only=True)
class CpSatParameters(Parameters):
    """Settings of the CP-SAT models for shuttles, streets and teams.

    Parameters
    ----------
    symmetry
        How identical vehicles and parallel requests are ordered: not at all, by inequalities, or by full orbitopal
        propagation. "auto" is "none" for shuttles, where CP-SAT's own detection does better, and "inequalities" for
        streets and teams.
    strong_capacity
        Shuttle: add the strong capacity inequalities, and the fewest stops at each station.
    separation
        Separate cuts in the model's LP relaxation, and add those that bind: tree and girth inequalities for shuttles,
        connectivity and blossom inequalities for streets.
    """

    symmetry: Symmetry = "auto"
    strong_capacity: bool = True
    separation: bool = True
