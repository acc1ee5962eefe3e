"""The one best plan and the one best bound that all workers share."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Generic

from routeproof.engine.budget import Budget
from routeproof.engine.result import CLOSED_GAP, Moment, Result, S, Status, relative_gap
from routeproof.instances.quantities import Number, exact
from routeproof.instances.reading import Reading

_LONGEST_HISTORY = 200
# An objective is rounded to a float in a few stages, and may fall this far short of an exact bound.
_LAST_DIGITS = 1e-15


@dataclass(frozen=True)
class Goal(Generic[S]):
    """What the engine needs to know of a problem.

    Attributes
    ----------
    check
        Returns a plan's objective, or raises.
    step
        Every objective is a multiple of this, so a bound may be rounded to one. None if there is no such
        number; a bound then counts as met within `CLOSED_GAP`.
    """

    problem: str
    name: str
    check: Callable[[S], Number]
    step: Fraction | None
    maximise: bool = False
    reading: Reading = field(default_factory=Reading)


class Incumbent(Generic[S]):
    """Takes plans and bounds from any thread, keeps the best, and ends the solve when the gap is closed.

    Parameters
    ----------
    gap
        Stop once the relative gap is at most this.
    announce
        Called with each improved result, in order.

    Attributes
    ----------
    gains
        For each method, the sum of the parts of the gap that its offers have closed.
    """

    def __init__(self, goal: Goal[S], budget: Budget, gap: float, announce: Callable[[Result[S]], None]) -> None:
        self._goal, self._budget, self._gap, self._announce = goal, budget, gap, announce
        self._sign = -1 if goal.maximise else 1
        self._lock = threading.Lock()
        self._final, self._shortfalls = False, dict[str, str]()
        self.gains: dict[str, float] = {}
        self.best: Result[S] = Result(
            problem=goal.problem,
            name=goal.name,
            status="unknown",
            messages=tuple(goal.reading.notes),
            left_out=tuple(goal.reading.left_out),
            options=goal.reading.options.to_dict(),
            reader_version=goal.reading.options.reader_version,
        )

    def offer_plan(self, solution: S, method: str) -> bool:
        """Check a plan, and keep it if it is the best so far."""
        objective = self._goal.check(solution)
        with self._lock:
            best = self.best
            if self._final or not self.improves(objective):
                return False
            if best.status == "infeasible" or self._crosses(best.bound, objective):
                fault = f"{best.bound_method} gave a false bound, now withdrawn: a plan has {objective}"
                best = replace(best, bound=None, bound_method=None, errors=(*best.errors, fault))
            self._budget.renew_patience()
            self._publish(replace(best, objective=objective, solution=solution, plan_method=method), method)
            return True

    def offer_bound(self, value: float | Fraction, method: str) -> bool:
        """Keep a proved bound if it is the best so far. The caller has allowed for its rounding errors."""
        bound = self.rounded(value)
        with self._lock:
            best = self.best
            if self._crosses(bound, best.objective):
                raise AssertionError(f"the bound {bound} crosses a checked plan of {best.objective}")
            stale = best.bound is not None and self._sign * bound <= self._sign * best.bound
            if self._final or stale or best.status in ("optimal", "infeasible"):
                return False
            self._publish(replace(best, bound=bound, bound_method=method), method)
            return True

    def offer_bound_of(self, result: Result[S]) -> None:
        """Take the bound of another solve of the same problem. As a float it would be rounded a step too far."""
        if result.bound is not None:
            self.offer_bound(exact(result.bound), result.bound_method or "unknown")

    def prove_infeasible(self, reason: str, method: str) -> None:
        with self._lock:
            if self.best.solution is not None:
                raise AssertionError(f"there is a checked plan, and yet {reason}")
            if not self._final:
                proof = replace(self.best, status="infeasible", bound=None, bound_method=method)
                self._budget.stop("proof")
                self.best = self._stamped(replace(proof, messages=(*proof.messages, reason)))
                self._announce(self.best)

    def note(self, message: str) -> None:
        with self._lock:
            self.best = replace(self.best, messages=(*self.best.messages, message))

    def stopped_short(self, method: str, reason: str | None) -> None:
        """Say why a prover has ended, or cannot begin. The result gives the reason if it has no proof."""
        if reason is not None and self._budget.remaining > 0:
            self._shortfalls[method] = f"No proof by {method}: {reason}."

    def report_error(self, error: str) -> None:
        with self._lock:
            self.best = replace(self.best, errors=(*self.best.errors, error))

    def finish(self) -> Result[S]:
        """Return the last result, and take no more offers."""
        with self._lock:
            if not self._final and self.best.status not in ("optimal", "infeasible"):
                self.best = replace(self.best, messages=(*self.best.messages, *self._shortfalls.values()))
            self._final = True
            return self._stamped(self.best)

    def improves(self, objective: float) -> bool:
        best = self.best.objective
        return best is None or self._sign * objective < self._sign * best

    def would_end(self, objective: float) -> bool:
        """Whether a plan of about this value would close the gap."""
        gap = relative_gap(objective, self.best.bound)
        return gap is not None and gap <= self._gap + 1e-6

    def rounded(self, bound: float | Fraction) -> Number:
        """The strongest bound that follows from `bound` and the step between objectives."""
        step = self._goal.step
        if step is None:  # a float may pass a whole objective that is too large for it to hold
            return float(bound) if -(2**53) < bound < 2**53 else self._sign * math.floor(self._sign * bound)
        multiple = self._sign * math.ceil(self._sign * Fraction(bound) / step) * step
        return int(multiple) if multiple.denominator == 1 else float(multiple)

    def _meets(self, bound: Number, objective: Number) -> bool:
        if self._goal.step is None:
            return math.isclose(bound, objective, rel_tol=CLOSED_GAP)
        return objective == (float(bound) if isinstance(objective, float) else bound)

    def _crosses(self, bound: Number | None, objective: Number | None) -> bool:
        if bound is None or objective is None:
            return False
        if self._goal.step is None and math.isclose(bound, objective, rel_tol=_LAST_DIGITS):
            return False
        return self._sign * (float(bound) if isinstance(objective, float) else bound) > self._sign * objective

    def _publish(self, result: Result[S], method: str) -> None:
        objective, bound = result.objective, result.bound
        status: Status = "unknown" if objective is None else "feasible"
        if objective is not None and bound is not None and self._meets(bound, objective):
            status = "optimal"
            if self._sign * bound >= self._sign * objective:  # the same number, but for how it is stored
                bound = objective
        gap = relative_gap(objective, bound)
        if gap is not None and self.best.gap:
            self.gains[method] = self.gains.get(method, 0.0) + 1 - gap / self.best.gap
        if status == "optimal" or (gap is not None and gap <= self._gap):
            self._budget.stop("proof" if status == "optimal" else "gap")
        history = _thinned((*result.history, (round(self._budget.elapsed, 4), objective, bound)))
        self.best = self._stamped(replace(result, status=status, bound=bound, gap=gap, history=history))
        self._announce(self.best)

    def _stamped(self, result: Result[S]) -> Result[S]:
        budget = self._budget
        seconds = round(budget.elapsed, 4)
        return replace(result, seconds=seconds, iterations=budget.iterations_done, stopped_by=budget.reason)


def _thinned(history: tuple[Moment, ...]) -> tuple[Moment, ...]:
    """Without the moment that the next one follows soonest, on a logarithmic clock."""
    if len(history) <= _LONGEST_HISTORY:
        return history
    briefest = min(range(2, len(history) - 1), key=lambda at: (history[at + 1][0] + 0.01) / (history[at - 1][0] + 0.01))
    return history[:briefest] + history[briefest + 1 :]
