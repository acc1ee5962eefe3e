"""The one-index LP of a large map with one-way streets, with the directions in which its two-way streets are driven.

Equations for the balance at each junction then take the place of all balanced-set inequalities (Ralphs 1993). The bound
is the same in the end, but those inequalities are dense, and separating them takes many times as long.
"""

from fractions import Fraction

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import LinearProgram, Rows
from routeproof.bounds.streets.inequalities import Inequalities
from routeproof.bounds.streets.one_index import OneIndexBound, most_traversals


class DirectedBound(OneIndexBound):
    """Its further columns count the traversals of each two-way link from its head, whether they serve it or not."""

    def _formulation(self) -> tuple[Fraction, LinearProgram]:
        network, (least, program) = self._network, super()._formulation()
        inequalities, two_way = Inequalities(network), np.flatnonzero(network.two_way)
        leaving, served, count = inequalities.leaving.astype(np.float64), inequalities.required, len(two_way)
        program.add_columns(np.zeros(count), np.full(count, most_traversals(network) + 1), sparse.csr_array((0, count)))
        balance = sparse.hstack([leaving, -2 * leaving[:, two_way]], format="csr")
        program.add_rows(Rows(balance, -(leaving @ served)), equal=True)
        own = sparse.eye_array(len(served), format="csr")[two_way]
        program.add_rows(Rows(sparse.hstack([own, -sparse.eye_array(count)], format="csr"), -1.0 * served[two_way]))
        return least, program
