"""The compiled half of the search loop that all problems share: acceptance and the choice of a rule."""

import math

import numpy as np

from routeproof.kernels.jit import Array, Records, inline
from routeproof.kernels.rng import uniform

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
