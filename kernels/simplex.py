"""The primal and the dual simplex method, with steepest edges (Forrest and Goldfarb 1992) and Harris's ratio test.

It starts from any basis. While a value is out of its bounds it runs the dual method, as if no reduced cost had the
wrong sign, and then the primal one. A master program is full of ties, so each phase first moves the values or the
reduced costs a little, and it looks only at the most promising columns (sifting). All is recomputed when it ends.
No bound relies on this code: any duals give a valid one.
"""

import numpy as np

from routeproof.kernels.jit import Array, Integer, Records, inline, kernel, step
from routeproof.kernels.rng import uniform
from routeproof.kernels.tableau import Tableau, edge, exchange, invert, overlaps, recompute, slopes

UNDECIDED, PRIMAL, DUAL, OPTIMAL, INFEASIBLE, FAILED = range(6)
"""The phases. The last three are ends. A caller that has changed the program sets the first."""
STALE = 500
"""After so many updates, the basis is inverted anew."""

_FEASIBLE, _HARRIS, _LEAST_PIVOT, _DRIFT = 1e-7, 2e-8, 1e-7, 1e-6
_NOISE, _NOISY_PHASES, _MOST_PHASES = 1e-6, 4, 40
_SIFTINGS, _NEAREST, _FARTHEST = 4, 1e-4, 1e4
_NONE = -1


@inline
def _violation(variable: Records) -> float:
    """How far a basic variable must rise to be within its bounds, or what a nonbasic one gains by rising."""
    if variable.basic:
        return float(min(max(variable.value, variable.lower), variable.upper) - variable.value)
    free = variable.value < variable.upper if variable.reduced < 0 else variable.value > variable.lower
    return float(-variable.reduced if free else 0.0)


@inline
def _room(variable: Records, sign: float) -> float:
    """How far a basic variable can move along its slope times `sign`, or what moving a nonbasic one that way costs."""
    rises = sign * variable.slope > 0
    room = variable.upper - variable.value if rises else variable.value - variable.lower
    if variable.basic:
        return float(room)
    return float(np.inf if room <= 0 else variable.reduced if rises else -variable.reduced)


@step
def _steepest(tableau: Tableau, among_basic: np.bool_) -> Integer:
    """The variable with the largest violation for the length of its edge, which is worked out when first needed."""
    variables, best, most = tableau.variables, np.int64(_NONE), 0.0
    for number in tableau.active[: tableau.state[0].active]:
        variable = variables[number]
        violation = abs(_violation(variable)) if variable.basic == among_basic else 0.0
        if violation > _FEASIBLE:
            if variable.weight == 0:
                variable.weight = edge(tableau, np.int64(number))
            if violation * violation > most * variable.weight:
                best, most = np.int64(number), violation * violation / variable.weight
    return best


@step
def _ratio_test(
    variables: Records, active: Array, listed: Array, among_basic: np.bool_, sign: float
) -> tuple[Integer, float]:
    """Of the variables that about block a step first, the one with the largest slope, and that step."""
    count, longest = 0, np.inf
    for number in active:
        variable = variables[number]
        if variable.basic == among_basic:
            room, slope = _room(variable, sign), abs(variable.slope)
            if room < longest * slope and slope > _LEAST_PIVOT:
                longest, listed[count], count = min(longest, (max(room, 0.0) + _HARRIS) / slope), number, count + 1
    best, largest, length = np.int64(_NONE), 0.0, np.inf
    for index in range(count):
        room, slope = _room(variables[listed[index]], sign), abs(variables[listed[index]].slope)
        if room <= longest * slope and slope > largest:
            best, largest, length = listed[index], slope, max(room, 0.0) / slope
    return best, length


@step
def _update(variables: Records, active: Array, distance: float, gain: float, factor: float, length: float) -> None:
    """The entering variable moves by `distance`, and has the reduced cost `gain`. `factor` is one over the pivot.

    `length` is the weight of the variable that was chosen first.
    """
    for number in active:
        variable = variables[number]
        ratio = variable.slope * factor
        if variable.basic:
            variable.value += distance * variable.slope
        else:
            variable.reduced -= gain * ratio
        if variable.weight > 0:
            variable.weight = max(variable.weight + ratio * (ratio * length - 2 * variable.overlap), 1e-4)


@step
def _iterate(tableau: Tableau, listed: Array, dual: np.bool_) -> Integer:
    """One step of either method. Return the next phase."""
    variables, state, first = tableau.variables, tableau.state[0], _steepest(tableau, dual)
    if first == _NONE:
        return np.int64(UNDECIDED)
    chosen, length = variables[first], slopes(tableau, first)
    violation, active = _violation(chosen), tableau.active[: state.active]
    sign, bound = (1.0, chosen.upper) if violation > 0 else (-1.0, chosen.lower)
    second, ratio = _ratio_test(variables, active, listed, np.bool_(not dual), sign)
    if second == _NONE and (dual or abs(bound) == np.inf):
        sure = state.updates == 0 and state.horizon == np.inf
        state.blocked, state.updates, state.horizon = first, STALE, np.inf
        return np.int64((INFEASIBLE if dual else FAILED) if sure else UNDECIDED)
    if not dual and abs(bound - chosen.value) <= ratio:  # it reaches its other bound first
        _update(variables, active, bound - chosen.value, 0.0, 0.0, 0.0)
        chosen.value = bound
        return state.phase
    slopes(tableau, second)
    entering, leaving = (second, first) if dual else (first, second)
    new, old = variables[entering], variables[leaving]
    if not abs(old.slope - new.slope) <= _DRIFT * abs(old.slope):  # rounding errors have grown
        state.updates = STALE
        return np.int64(UNDECIDED)
    factor = 1 / old.slope
    distance, gain = (violation * factor, ratio * sign * old.slope) if dual else (sign * ratio, -violation)
    overlaps(tableau, dual)
    _update(variables, active, distance, gain, factor, length)
    new.value, new.reduced, new.weight = new.value + distance, 0.0, 0.0
    old.value = old.upper if (sign < 0 if dual else sign * factor > 0) else old.lower
    old.reduced, old.weight = gain * factor, 0.0
    variables[second].weight = length * factor * factor
    exchange(tableau, entering, leaving)
    return state.phase


@step
def _next_phase(variables: Records, state: Records, rng: Array) -> Integer:
    """Choose it from the true values, and then move those away from their ties."""
    phase = np.int64(OPTIMAL)
    for number in range(len(variables)):
        if not abs(_violation(variables[number])) <= _FEASIBLE and phase != DUAL:
            phase = np.int64(DUAL if variables[number].basic else PRIMAL)
    if phase == OPTIMAL:
        return phase
    state.phases += 1
    noise = _NOISE if state.phases <= _NOISY_PHASES else 0.1 * _HARRIS
    for number in range(len(variables)):
        variable, shift = variables[number], noise * (1 + uniform(rng))
        if phase != state.weighted or variable.lower == variable.upper:
            variable.weight = 0.0
        if phase == PRIMAL and variable.basic and variable.lower < variable.upper:
            variable.value = min(max(variable.value, variable.lower + shift), variable.upper - shift)
        if phase == DUAL and not variable.basic:
            side = 1.0 if variable.value == variable.lower else -1.0 if variable.value == variable.upper else 0.0
            variable.reduced = side * max(side * variable.reduced, shift)
    state.weighted = phase
    return phase if state.phases <= _MOST_PHASES else np.int64(FAILED)


@step
def _sift(variables: Records, active: Array, state: Records, rows: Integer, wanted: Integer) -> None:
    """Leave only about so many nonbasic columns active: those whose reduced cost is below the `horizon`."""
    for attempt in range(_SIFTINGS):
        state.active, hopeful = rows, 0
        for number in range(rows, len(variables)):
            variable = variables[number]
            near = variable.lower < variable.upper and (variable.reduced < state.horizon or variable.value > 0)
            if variable.basic or near:
                active[state.active], state.active = number, state.active + 1
                hopeful += variable.reduced > 0
            else:
                variable.weight = 0.0
        if attempt == _SIFTINGS - 1 or state.horizon == np.inf or wanted <= hopeful * 1.3 <= 1.7 * wanted:
            return
        state.horizon = min(max(state.horizon * (1.4 if hopeful < wanted else 0.7), _NEAREST), _FARTHEST)


@kernel
def run_simplex(tableau: Tableau, listed: Array, rng: Array, pivots: int, wanted: int, dual_only: bool) -> None:
    """Go on for so many `pivots`, or until an end, or until the basis fills its room.

    A phase works on about `wanted` columns beside those that gain. `listed` is working memory, one entry a variable.
    """
    state, variables, first = tableau.state[0], tableau.variables, len(tableau.rows.starts) - 1
    for number in range(len(variables)):  # they may have been numbered anew
        if variables[number].place >= 0:
            (tableau.tight if number < first else tableau.basic)[variables[number].place] = number
    for _ in range(pivots):
        if state.updates >= STALE and not invert(tableau):
            state.phase = state.weighted = UNDECIDED
        if state.phase == UNDECIDED:
            recompute(tableau)
            state.phase = _next_phase(variables, state, rng)
            _sift(variables, tableau.active, state, first, wanted * (1 + (state.phase == DUAL)))
        if state.phase >= OPTIMAL or state.size == len(tableau.tight) or (dual_only and state.phase == PRIMAL):
            return
        state.phase, state.pivots = _iterate(tableau, listed, np.bool_(state.phase == DUAL)), state.pivots + 1
        if state.phase >= OPTIMAL:
            return
