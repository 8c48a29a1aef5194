"""Where a stream begins."""

from debruijn.model.parameters import check_order, check_rule, check_window, first_window


def start_window(order: int, *, rule: str = "same", seed: str | None = None) -> str:
    """The first window of a stream: `seed`, or the window at position 0."""
    order, rule = check_order(order), check_rule(rule)
    return first_window(order, rule) if seed is None else check_window(seed, order, "seed")
