"""Checks of scalar options, with messages that name the option."""

from collections.abc import Collection
from numbers import Integral, Real

from nexica.errors import InputError


def check_integer(name: str, value: object, *, minimum: int, maximum: int = 2**31 - 1) -> int:
    """Return `value` as an int, if it is a whole number in ``minimum..maximum``."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    number = int(value)
    if number < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {number}.")
    if number > maximum:
        raise InputError(f"{name} must be at most {maximum:,}, not {number:,}.")
    return number


def check_number(name: str, value: object) -> float:
    """Return `value` as a float, if it is a real number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    return float(value)


def check_fraction(name: str, value: object) -> float:
    """Return `value` as a float, if it lies in 0..1."""
    number = check_number(name, value)
    if not 0 <= number <= 1:
        raise InputError(f"{name} must lie between 0 and 1, not {value}. For 25%, give 0.25.")
    return number


def check_amount(name: str, value: object, kind: str) -> float | None:
    """Return `value` as a float, if it is finite and over 0. None stays None."""
    if value is None:
        return None
    number = check_number(name, value)
    if not 0 < number < float("inf"):
        raise InputError(f"{name} must be {kind} over 0, not {value}. For the default, omit it.")
    return number


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value`, if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value
