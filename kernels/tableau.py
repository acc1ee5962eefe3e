"""The rows and columns of a simplex tableau, for a program whose matrix is a product of two sparse ones.

Each column uses some resources, and each row is a weighted sum of what all columns use. The rows' values are variables
too, and come first. Most rows are slack, so the basis is just the few tight rows by as many basic columns, and its
inverse is kept as a dense table.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Integer, Records, inline, reordered, step

VARIABLE = np.dtype(
    [(name, "f8") for name in ("cost", "lower", "upper", "value", "reduced", "weight", "slope", "overlap")]
    + [("place", "i4"), ("basic", "?")],
    align=True,
)
"""A slack row is `basic`, and a tight one has its dual as `reduced`. One that is not basic may rest between its bounds.

`slope` has the tableau's current column at the basic variables, and its current row at the others. `weight` is the
squared length of a variable's own row or column, or 0 if that is not known, and `overlap` its product with the current
one. `place` is that in `Tableau.tight` or in `Tableau.basic`.
"""
OUTSIDE = -1
"""The place of a slack row, or of a column that is not basic."""
STATE = np.dtype(
    [(name, "i8") for name in ("size", "updates", "active", "phase", "weighted", "phases", "pivots", "blocked")]
    + [("horizon", "f8")]
)
"""The basis has `size` rows, and has had so many `updates` since it was inverted. So many variables are `active`.

The rest is the simplex method's.
"""

_WANTED = -2
_SINGULAR, _NOTHING = 1e-7, 1e-14


class Sparse(NamedTuple):
    """Some vectors over the resources, in compressed form."""

    starts: Array  # (vectors + 1,) uint32
    resource: Array  # (entries,) uint32
    amount: Array  # (entries,) float64


class Tableau(NamedTuple):
    rows: Sparse
    columns: Sparse
    variables: Records  # (rows + columns,) VARIABLE
    tight: Array  # (room,) uint32, variables
    basic: Array  # (room,) the same
    inverse: Array  # (room, room) how each basic column follows a tight row: [tight, basic]
    by_tight: Array  # (room,) the tableau's current row
    by_basic: Array  # (room,) its current column
    spare: Array  # (room,)
    used: Array  # (resources,) zeros between two steps
    active: Array  # (rows + columns,) uint32, the rows and then the columns that are kept up to date
    state: Records  # (1,) STATE


@reordered
def _dot(one: Array, other: Array, size: Integer) -> float:
    total = 0.0
    for index in range(size):
        total += one[index] * other[index]
    return total


@reordered
def _add_multiple(target: Array, factor: float, source: Array, size: Integer) -> None:
    for index in range(size if abs(factor) > _NOTHING else 0):
        target[index] += factor * source[index]


@inline
def _clear(target: Array) -> None:
    for index in range(len(target)):
        target[index] = 0.0


@inline
def _sparse_dot(vectors: Sparse, vector: Integer, dense: Array) -> float:
    total = 0.0
    for entry in range(vectors.starts[np.uint64(vector)], vectors.starts[np.uint64(vector + 1)]):
        total += vectors.amount[entry] * dense[vectors.resource[entry]]
    return total


@step
def _scatter(vectors: Sparse, vector: Integer, factor: float, dense: Array) -> None:
    if abs(factor) > _NOTHING:
        for entry in range(vectors.starts[np.uint64(vector)], vectors.starts[np.uint64(vector + 1)]):
            dense[vectors.resource[entry]] += factor * vectors.amount[entry]


@step
def _follow(inverse: Array, size: Integer, by_tight: Array, by_basic: Array) -> None:
    """How the basic columns move when the tight rows do."""
    _clear(by_basic)
    for place in range(size):
        _add_multiple(by_basic, by_tight[place], inverse[place], size)


@step
def _follow_transposed(inverse: Array, size: Integer, by_basic: Array, by_tight: Array) -> None:
    """How a weighted sum of the basic columns moves with each tight row."""
    for place in range(size):
        by_tight[place] = _dot(inverse[place], by_basic, size)


@step
def _to_basic(tableau: Tableau, by_basic: Array, result: Array) -> None:
    """Extend amounts of the basic columns to all basic variables. `used` holds what the other columns use."""
    rows, columns, variables, _, basic = tableau[:5]
    first, used = len(rows.starts) - 1, tableau.used
    for place in range(tableau.state[0].size):
        result[basic[place]] = by_basic[place]
        _scatter(columns, basic[place] - first, by_basic[place], used)
    for row in range(first):
        if variables[row].basic:
            result[row] = _sparse_dot(rows, row, used)
    _clear(used)


@step
def _to_nonbasic(tableau: Tableau, by_tight: Array, weighted: np.bool_, result: Array) -> None:
    """Extend rates along the tight rows to the active columns, or just the `weighted` ones. `used` has direct rates."""
    rows, columns, variables, tight = tableau[:4]
    first, used = len(rows.starts) - 1, tableau.used
    for place in range(tableau.state[0].size):
        result[tight[place]] = by_tight[place]
        _scatter(rows, np.int64(tight[place]), -by_tight[place], used)
    for number in tableau.active[first : tableau.state[0].active]:
        if not variables[number].basic and (variables[number].weight > 0 or not weighted):
            result[number] = _sparse_dot(columns, number - first, used)
    _clear(used)


@step
def edge(tableau: Tableau, number: Integer) -> float:
    """Fill `by_tight` with a basic variable's row of the tableau, or `by_basic` with a nonbasic one's column.

    Return its squared length, over the program's rows or over its columns.
    """
    rows, columns, variables, tight, basic, inverse, by_tight, by_basic, spare, used, _, state = tableau
    first, size, place = len(rows.starts) - 1, state[0].size, variables[number].place
    own = by_tight if variables[number].basic else by_basic
    if place >= 0:
        for other in range(size):
            own[other] = inverse[place, other] if number < first else inverse[other, place]
    elif number < first:
        _scatter(rows, number, 1.0, used)
        for other in range(size):
            spare[other] = _sparse_dot(columns, basic[other] - first, used)
        _follow_transposed(inverse, size, spare, own)
    else:
        _scatter(columns, number - first, -1.0, used)
        for other in range(size):
            spare[other] = _sparse_dot(rows, np.int64(tight[other]), used)
        _follow(inverse, size, spare, own)
    _clear(used)
    return _dot(own, own, size) + (1.0 if place < 0 else 0.0)


@step
def slopes(tableau: Tableau, number: Integer) -> float:
    """As `edge`, and extend that to `slope`."""
    first, length = len(tableau.rows.starts) - 1, edge(tableau, number)
    if tableau.variables[number].basic:
        _scatter(tableau.rows, number, 1.0 if number < first else 0.0, tableau.used)
        _to_nonbasic(tableau, tableau.by_tight, np.bool_(False), tableau.variables.slope)
    else:
        _scatter(tableau.columns, number - first, 0.0 if number < first else 1.0, tableau.used)
        _to_basic(tableau, tableau.by_basic, tableau.variables.slope)
    return length


@step
def overlaps(tableau: Tableau, among_basic: np.bool_) -> None:
    """Fill `overlap` for the current row, or else for the current column."""
    if among_basic:
        _follow(tableau.inverse, tableau.state[0].size, tableau.by_tight, tableau.spare)
        _to_basic(tableau, tableau.spare, tableau.variables.overlap)
    else:
        _follow_transposed(tableau.inverse, tableau.state[0].size, tableau.by_basic, tableau.spare)
        _to_nonbasic(tableau, tableau.spare, np.bool_(True), tableau.variables.overlap)


@step
def exchange(tableau: Tableau, entering: Integer, leaving: Integer) -> None:
    """A Jordan exchange, at the current column and row. The basis grows or shrinks if just one is a column."""
    rows, _, variables, tight, basic, inverse, by_tight, by_basic, _, _, _, states = tableau
    first, state, new, old = len(rows.starts) - 1, states[0], variables[entering], variables[leaving]
    size, factor = state.size, 1 / old.slope
    for other in range(size):
        _add_multiple(inverse[other], -by_tight[other] * factor, by_basic, size)
    across = np.int64(new.place) if entering < first else size  # the row of the inverse that is free
    down = np.int64(old.place) if leaving >= first else size
    if entering < first <= leaving:
        state.size = last = size - 1
        for other in range(size):
            inverse[across, other] = inverse[last, other]
        for other in range(size):
            inverse[other, down] = inverse[other, last]
        tight[across], basic[down] = tight[last], basic[last]
        variables[tight[last]].place, variables[basic[last]].place = across, down
    new.place, new.basic, old.place, old.basic = OUTSIDE, True, OUTSIDE, False
    if entering >= first:
        basic[down], new.place = entering, down
        for other in range(size):
            inverse[other, down] = -by_tight[other] * factor
    if leaving < first:
        tight[across], old.place = leaving, across
        for other in range(size):
            inverse[across, other] = by_basic[other] * factor
    if leaving < first <= entering:
        inverse[size, size], state.size = factor, size + 1
    state.updates += 1


@step
def invert(tableau: Tableau) -> bool:
    """Build the inverse anew, column by column. Say whether the basis is whole: what makes it singular is left out."""
    first, variables, state, whole = len(tableau.rows.starts) - 1, tableau.variables, tableau.state[0], True
    for number in range(len(variables)):
        variables[number].place = _WANTED if variables[number].place >= 0 else OUTSIDE
        variables[number].basic = number < first
    state.size = 0
    for column in range(first, len(variables)):
        if variables[column].place == _WANTED:
            slopes(tableau, column)
            best, largest = np.int64(-1), _SINGULAR
            for row in range(first):
                if variables[row].place == _WANTED and abs(variables[row].slope) > largest:
                    best, largest = np.int64(row), abs(variables[row].slope)
            if best >= 0:
                edge(tableau, best)
                exchange(tableau, column, best)
    for number in range(len(variables)):
        if variables[number].place == _WANTED:
            variables[number].place, variables[number].value, whole = OUTSIDE, 0.0, False
    state.updates = 0
    return whole


@step
def recompute(tableau: Tableau) -> None:
    """The values and the reduced costs, from the basis. All variables become active."""
    rows, columns, variables, tight, basic, inverse, by_tight, by_basic, spare, used, _, state = tableau
    first, size, state[0].active = len(rows.starts) - 1, state[0].size, len(variables)
    for number in range(len(variables)):
        variable, tableau.active[number] = variables[number], number
        if not variable.basic:
            variable.value = min(max(variable.value, variable.lower), variable.upper)
            _scatter(columns, number - first, 0.0 if number < first else variable.value, used)
    for place in range(size):
        by_tight[place] = variables[tight[place]].value - _sparse_dot(rows, np.int64(tight[place]), used)
        by_basic[place] = variables[basic[place]].cost
    _follow(inverse, size, by_tight, spare)
    _to_basic(tableau, spare, variables.value)
    _follow_transposed(inverse, size, by_basic, spare)
    _to_nonbasic(tableau, spare, np.bool_(False), variables.reduced)
    for number in range(len(variables)):
        variable = variables[number]
        variable.reduced = 0.0 if variable.basic else variable.reduced + variable.cost
