"""Settings of the LP bound."""

from dataclasses import dataclass

from routeproof.engine.parameters import Parameters


@dataclass(frozen=True, kw_only=True)
class BoundParameters(Parameters):
    """Settings of the LP bound. They change how strong it gets and how soon, never whether it is valid.

    Parameters
    ----------
    exact_separation
        Look for capacity cuts with an integer program once the heuristics find none.
    disjoint_paths
        Look for disjoint-path inequalities once the heuristics find no other cut.
    """

    exact_separation: bool = True
    disjoint_paths: bool = True
