"""The manual's rules for turns, written plainly and apart from the package, for maps whose streets are straight."""

import cmath
import functools
import itertools
import math
from fractions import Fraction

import routeproof as rp
from tests.support.fleets import may_use, plain_vehicles
from tests.support.streets import exact, required_items

LONGEST_BAN = 4


def arcs_of(problem):
    """(street id, from, to)"""
    ways = (
        (link, ends) for link in problem.links.values() for ends in ((link.start, link.end), (link.end, link.start))
    )
    return list(dict.fromkeys((link.id, *ends) for link, ends in ways if not link.oneway or ends[0] == link.start))


def add_turns(problem, rng, clock):
    """Any mix of kinds, single costs, bans, bans via streets, and rules for U-turns. The nodes must have positions."""
    arcs, kinds = arcs_of(problem), ("left", "right", "straight", "u")
    if rng.random() < 0.6:
        problem.turn_cost = {kind: rng.randint(0, 9) for kind in rng.sample(kinds, rng.randint(1, 4))}
        problem.turn_cost |= {rng.choice(("left", "u")): "ban"} if rng.random() < 0.2 else {}
    if clock and rng.random() < 0.6:
        problem.turn_time = {kind: rng.randint(0, 4) for kind in rng.sample(kinds, 2)}
    problem.u_turns = rng.choice(["anywhere", "anywhere", "needed", "needed", "listed"])
    problem.u_turns_at = rng.sample(list(problem.nodes), rng.randint(0, 2)) * (problem.u_turns != "anywhere")
    problem.traffic, priced = rng.choice(["right", "left"]), set()
    for _ in range(rng.randint(1, 6)):
        walk = [rng.choice([arc for arc in arcs if arc[2] == problem.depot] if rng.random() < 0.3 else arcs)]
        for _ in range(rng.choice([1, 1, 1, 2, LONGEST_BAN - 1])):
            walk.append(rng.choice([arc for arc in arcs if arc[1] == walk[-1][2]]))
        first, *via, last = (arc[0] for arc in walk)
        if via or rng.random() < 0.5:
            problem.add_turn(first, last, at=walk[0][2], via=via, banned=True)
        elif tuple(walk) not in priced:
            priced.add(tuple(walk))
            problem.add_turn(first, last, at=walk[0][2], cost=rng.randint(0, 12), time=rng.choice([None, 2 * clock]))


class PlainTurns:
    """For one vehicle, by default the first. A `past` is the last few arcs that it has driven."""

    def __init__(self, problem, vehicle=None):
        def arcs(own):
            return [arc for arc in arcs_of(problem) if may_use(own, problem.links[arc[0]])]

        self.problem, self.arcs = problem, arcs(vehicle or plain_vehicles(problem)[0])
        self.ends = {(own.depot, own.end) for own in plain_vehicles(problem) if arcs(own) == self.arcs}
        self.memory = max([2, *(len(turn.links) for turn in problem.turns)]) - 1
        self.any = bool(problem.turns or problem.turn_cost or problem.turn_time or problem.u_turns != "anywhere")
        for name in ("price", "kind", "_is_banned", "_is_avoidable"):
            setattr(self, name, functools.cache(getattr(self, name)))
        self.needed = self._needed() if problem.u_turns == "needed" else set()

    def after(self, past, arc):
        return (*past, arc)[-self.memory :] if self.any else ()

    def price(self, past, arc):
        """The cost and the time of the turn into an arc. None if it is forbidden."""
        if not past:
            return 0, 0
        if self._is_banned(past, arc) or (self._is_avoidable(past[-1], arc) and (past[-1], arc) not in self.needed):
            return None
        kind, problem = self.kind(past[-1], arc), self.problem
        cost, time = (problem.turn_cost or {}).get(kind, 0), (problem.turn_time or {}).get(kind, 0)
        for turn in self._turns_at((past[-1], arc)):
            cost, time = cost if turn.cost is None else turn.cost, time if turn.time is None else turn.time
        return Fraction() if cost == "ban" else exact(cost), exact(time)

    def kind(self, one, other):
        if self._goes_back(one, other):
            return "u"
        start, middle, end = (complex(*self.problem.nodes[node].position or (0, 0)) for node in (*one[1:], other[2]))
        angle = math.degrees(cmath.phase((end - middle) / (middle - start))) if start != middle != end else 0
        if abs(angle) > 179.999 or (angle >= 165 if self.problem.traffic == "right" else angle <= -165):
            return "u"
        return "left" if angle > 45 else "right" if angle < -45 else "straight"

    def _goes_back(self, one, other):
        twins = one[0] == other[0] or all(self.problem.links[arc[0]].oneway for arc in (one, other))
        return twins and one[1] == other[2] != one[2]

    def _turns_at(self, walk):
        return [t for t in self.problem.turns if t.links == tuple(arc[0] for arc in walk) and t.at == walk[0][2]]

    def _is_banned(self, past, arc):
        problem, kind = self.problem, self.kind(past[-1], arc)
        by_kind = (problem.turn_cost or {}).get(kind) == "ban" or (kind == "u" and problem.u_turns == "listed")
        single = any(turn.banned for start in range(len(past)) for turn in self._turns_at((*past[start:], arc)))
        return single or (by_kind and not (kind == "u" and arc[1] in problem.u_turns_at))

    def _is_avoidable(self, one, other):
        def rank(arc):
            return self._goes_back(one, arc) + (self.kind(one, arc) == "u")

        legal = [arc for arc in self.arcs if arc[1] == one[2] and not self._is_banned((one,), arc)]
        listed = one[2] in self.problem.u_turns_at
        return self.problem.u_turns == "needed" and not listed and any(rank(arc) < rank(other) for arc in legal)

    def _needed(self):
        tips, needed = [tuple(self.problem.tips)] * bool(self.problem.tips), set()
        for depot, end in self.ends:
            for tip in self.problem.tips:
                needed |= self._needed_for(rp.Node(id=tip), [depot], [tip])
                needed |= self._needed_for(rp.Node(id=tip), [tip], [end])
            for drive in itertools.product(required_items(self.problem), [[depot], *tips], [[end], *tips]):
                needed |= self._needed_for(*drive)
        return needed

    def _needed_for(self, item, starts, ends):
        """The avoidable U-turns of the drives through an item that have the fewest, if those have any."""
        at_start, best = isinstance(item, rp.Node) and item.id in starts, {}
        waiting = [((), here, at_start, 0, frozenset()) for here in ([item.id] if at_start else starts)]
        for past, here, served, count, used in waiting:
            least, known = best.get((past, here, served), (math.inf, None))
            if count > least or (count == least and used <= known):
                continue
            best[past, here, served] = count, (used := used | known if count == least else used)
            for arc in (arc for arc in self.arcs if arc[1] == here):
                if not past or not self._is_banned(past, arc):
                    turned = bool(past) and self._is_avoidable(past[-1], arc)
                    now = served or item.id == arc[0 if isinstance(item, rp.Link) else 2]
                    turns = used | {(*past[-1:], arc)[: 2 * turned]}
                    waiting.append((self.after(past, arc), arc[2], now, count + turned, turns))
        home = [best[key] for key in best if key[2] and (key[1] in ends or None in ends)]
        return set().union(*(used for count, used in home if count == min(trip[0] for trip in home)))
