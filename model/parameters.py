"""The rules' names, the limits, and the checks on orders and windows."""

import operator
from collections.abc import Collection
from typing import Any

from debruijn.model.errors import InputError, quoted

RULES = ("same", "opposite", "lc", "lc2", "rl", "rl2")
# These join every cycle towards the alternating one; the other three towards all zeros.
LARGEST_RUNS_RULES = ("same", "lc", "rl")
# These can be written as a concatenation of necklaces.
CONCATENATION_RULES = ("same", "opposite", "lc", "lc2")
# These join their special cycles at another window than `lc` and `lc2` do.
SPECIAL_RULES = ("same", "opposite")

REGISTERS = ("pcr", "ccr", "prr")

MIN_ORDER = 2
MAX_ORDER = 1024


def check_choice(what: str, value: object, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"unknown {what} {quoted(value)}: choose from {', '.join(allowed)}")
    return value


def check_integer(what: str, value: Any, low: int, high: int | None = None) -> int:
    """Return `value` as a plain int, if it is a whole number from `low` to `high`."""
    if hasattr(value, "__index__") and not isinstance(value, bool):
        number = operator.index(value)
        if low <= number and (high is None or number <= high):
            return number
    allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{what} must be a whole number {allowed}, not {quoted(value)}")


def check_rule(rule: object) -> str:
    return check_choice("rule", rule, RULES)


def check_order(order: object) -> int:
    return check_integer("order", order, MIN_ORDER, MAX_ORDER)


def check_window(window: object, order: int | None = None, what: str = "window") -> str:
    """Return `window` if it is a string of 0 and 1, of `order` bits where that is given."""
    if not isinstance(window, str) or window.strip("01"):
        raise InputError(f"{what} must be a string of 0 and 1, not {quoted(window)}")
    if order is not None and len(window) != order:
        raise InputError(f"{what} has {len(window)} bits, but order {order} needs {order}")
    if not MIN_ORDER <= len(window) <= MAX_ORDER:
        raise InputError(f"{what} must have {MIN_ORDER} to {MAX_ORDER} bits, not {len(window)}")
    return window


def check_position(position: object, order: int) -> int:
    """Return `position` counted from the beginning; a negative one counts from the end."""
    period = 1 << order
    try:
        return check_integer("position", position, -period, period - 1) % period
    except InputError:
        raise InputError(
            f"the position is outside the period: at order {order} it must be "
            f"a whole number from -2^{order} to 2^{order}-1"
        ) from None


def check_beginning(seed: str | None, start: int | None) -> None:
    if seed is not None and start is not None:
        raise InputError("give a seed or a start position, not both")


def first_window(order: int, rule: str) -> str:
    """The window at position 0."""
    return "1" * order if rule in LARGEST_RUNS_RULES else ("01" * order)[:order]
