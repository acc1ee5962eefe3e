"""Settings of the LP bounds."""

from dataclasses import dataclass
from typing import Literal

from routeproof.engine.parameters import Parameters

Enforcement = Literal["single", "multiple", "combined"]


@dataclass(frozen=True, kw_only=True)
class BoundParameters(Parameters):
    """Settings of the LP bounds. They change how strong a bound gets and how soon, never whether it is valid.

    Parameters
    ----------
    exact_separation
        Streets: look for capacity cuts with an integer program once the heuristics find none.
    disjoint_paths
        Streets: look for disjoint-path inequalities once the heuristics find no other cut.
    subtours
        Orienteering: separate subtour cuts by the dynamic Hong algorithm, or by a Gomory-Hu tree.
    shrinking
        Orienteering: the rules that shrink the support graph first.
    connectivity, padberg_hong_blossoms, grotschel_holland_blossoms, exact_blossoms
    cycle_covers, edge_covers, vertex_covers, path_cuts
        Orienteering: whether to run each of these separation routines.
    subset_rows
        Streets, clusters and shuttles: separate subset-row cuts in the branch-and-price.
    cluster_pricing
        Clusters: how routes are priced exactly. "enumeration" hands over to the undirected model where it is too slow.
        With one-way streets it is always used.
    enforcement
        Clusters: whether the pricing models hold a subset-row cut by one row, by one for each least subset, or both.
    """

    exact_separation: bool = True
    disjoint_paths: bool = True
    subtours: Literal["hong", "gomory-hu"] = "hong"
    shrinking: Literal["none", "C1", "C1C2", "S1", "S1S2"] = "S1"
    connectivity: bool = True
    padberg_hong_blossoms: bool = True
    grotschel_holland_blossoms: bool = True
    exact_blossoms: bool = False
    cycle_covers: bool = False
    edge_covers: bool = False
    vertex_covers: bool = False
    path_cuts: bool = False
    subset_rows: bool = True
    cluster_pricing: Literal["enumeration", "windy", "undirected"] = "enumeration"
    enforcement: Enforcement = "combined"
