"""The compiled half of the search loop that all problems share: the iterations, acceptance, and undoing."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from routeproof.kernels.jit import Array, Records, inline
from routeproof.kernels.rng import uniform

S = TypeVar("S")
RULE = np.dtype([("share", "f8"), ("uses", "i8"), ("work", "i8"), ("reward", "f8")], align=True)
"""A rule's chance of being picked, and its record since Python last read it."""


@inline
def tolerance(rng: Array, temperature: float) -> float:
    """How much worse the next plan may be. Drawing it first lets a hopeless repair stop early."""
    return -temperature * math.log(1.0 - uniform(rng))


@inline
def pick_rule(rng: Array, rules: Records) -> int:
    """Draw a rule from `rules`, shape (rules,), whose shares add up to one."""
    draw = uniform(rng)
    for rule in range(len(rules) - 1):
        draw -= rules[rule].share
        if draw < 0:
            return rule
    return len(rules) - 1


@inline
def credit(rules: Records, rule: int, work: int, gain: float, temperature: float) -> None:
    """Record one use of a rule. A gain counts in full once it is as large as the temperature."""
    rules[rule].uses += 1
    rules[rule].work += work
    if gain > 0:
        rules[rule].reward += min(1.0, gain / temperature)


@inline
def anneal_with(
    move: Callable[[S, Array, int, float, float], float],
    state: S,
    totals: Records,
    rng: Array,
    rules: Records,
    temperature: float,
    iterations: int,
    work: int,
) -> int:
    """Simulated annealing at one temperature, until `iterations` or `work` is used up. Return the iterations done.

    `move(state, rng, rule, slack, temperature)` applies a rule, keeps the change if it is at most `slack` worse, and
    returns its gain. It counts its elementary steps in the record `totals`.
    """
    stop = totals.work + work
    for iteration in range(iterations):
        started = totals.work
        if started >= stop:
            return iteration
        slack, rule = tolerance(rng, temperature), pick_rule(rng, rules)
        gain = move(state, rng, rule, slack, temperature)
        totals.work += 20
        credit(rules, rule, totals.work - started, gain, temperature)
    return iterations


@inline
def copy_changed(now: Records, kept: Records, changed: Array, flags: Array, keep: bool | np.bool_) -> None:
    """Keep the `changed` entries of an array, or else put back the kept ones. Their flags are cleared."""
    source, target = (now, kept) if keep else (kept, now)
    for index in changed:
        target[index] = source[index]
        flags[index] = 0
