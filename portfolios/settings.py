"""The settings of a solve that a portfolio reads."""

from dataclasses import dataclass, field

from routeproof.bounds.parameters import BoundParameters
from routeproof.cp_models.parameters import CpSatParameters
from routeproof.evolution.parameters import EvolutionParameters
from routeproof.lns.parameters import LnsParameters


@dataclass(frozen=True, kw_only=True)
class MethodSettings:
    """The method that was asked for, and the parameters of each part. See `solve`."""

    method: str = "auto"
    lns: LnsParameters = field(default_factory=LnsParameters)
    evolution: EvolutionParameters = field(default_factory=EvolutionParameters)
    cp_sat: CpSatParameters = field(default_factory=CpSatParameters)
    bound: BoundParameters = field(default_factory=BoundParameters)
