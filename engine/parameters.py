"""The base of the typed parameters of each method."""

from dataclasses import dataclass, fields
from typing import Literal, get_args, get_origin

from routeproof.instances.errors import InputError, brief, unknown_name
from routeproof.instances.quantities import quantity, whole


@dataclass(frozen=True)
class Parameters:
    """Checks each field against its type. Counts are at least 1, and other numbers at least 0."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is None and field.default is None:
                continue
            if field.type in (int, int | None):
                object.__setattr__(self, field.name, whole(value, field.name, least=1))
            elif field.type in (float, float | None):
                object.__setattr__(self, field.name, float(quantity(value, field.name)))
            elif field.type is bool and not isinstance(value, bool):
                raise InputError(f"{field.name} must be true or false, not {brief(value)}")
            elif get_origin(field.type) is Literal and value not in get_args(field.type):
                raise unknown_name(field.name, value, get_args(field.type))
