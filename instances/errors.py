"""What routeproof raises and warns about."""

import difflib
from collections.abc import Iterable, Sequence

_MOST_LISTED = 10


class InputError(ValueError):
    """A file, a problem or a setting cannot be used. The message names the cause."""


class InputWarning(UserWarning):
    """A file was read, but part of it was passed over."""


class CheckError(ValueError):
    """A solution breaks the rules of its problem.

    Attributes
    ----------
    violations
        One sentence for each broken rule.
    """

    def __init__(self, violations: Sequence[str]) -> None:
        super().__init__(tuple(violations))
        self.violations = tuple(violations)

    def __str__(self) -> str:
        return listing(self.violations, "; ")


class located:
    """Put `place` in front of the message of any `InputError` raised inside.

    It is a class for speed: every street of a map passes through one.
    """

    def __init__(self, place: object) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            raise InputError(f"{self._place}: {error}") from None


def missing_extra(what: str, extra: str) -> InputError:
    """The error for something that needs an optional library."""
    return InputError(f"{what} needs pip install 'routeproof[{extra}]'")


def counted(count: int, noun: str) -> str:
    """Such as "1 street" or "2,000 streets"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listing(items: Sequence[str], separator: str = ", ", most: int = _MOST_LISTED) -> str:
    """Join the first few items, and count the rest."""
    rest = len(items) - most
    return separator.join([*items[:most], *([f"and {rest} more"] if rest > 0 else [])])


def brief(value: object) -> str:
    """Quote a value for a message, cut to a readable length."""
    text = repr(value)
    return text if len(text) <= 70 else text[:67] + "..."


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not in `known`, with the nearest one as a suggestion."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    advice = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {listing(choices, most=20)}"
    return InputError(f"unknown {kind} {brief(name)}; {advice}")
