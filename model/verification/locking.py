"""Finding the window that a stream should have opened with, even if its first bits are wrong."""

import numpy as np

from debruijn.model.bitarrays import BitQueue, Bits, to_text
from debruijn.model.verification.following import Follower, anchor_length, short_anchor_length
from debruijn.model.verification.reference import reference_from, window_before

MOST_BITS_SEARCHED = 1 << 20
# A slip, or the sister rule, must explain at least so many wrong bits to be believed.
FEWEST_EXPLAINED = 4

_GUESSES = 24


def _errors(window: str, bits: Bits, rule: str) -> int:
    return int(np.count_nonzero(reference_from(window, rule).expect(bits) != bits))


def _opening_for(bits: Bits, anchor: int, order: int, rule: str) -> str:
    return window_before(to_text(bits[anchor : anchor + order]), anchor, rule)


def _best_guess(bits: Bits, order: int, rule: str) -> str | None:
    """For a stream too short or too noisy for an anchor: the window that explains most of it."""
    follower, openings = Follower(bits, order, rule), list[str]()
    for length in (short_anchor_length(order), order + 8, order + 1):
        anchor = follower.anchor(length)
        for _ in range(_GUESSES):
            if anchor is None:
                break
            openings.append(_opening_for(bits, anchor, order, rule))
            anchor = follower.anchor(length, anchor + max(order // 4, 1))
    errors = {window: _errors(window, bits, rule) for window in dict.fromkeys(openings)}
    best = min(errors, key=lambda window: errors[window], default=None)
    return best if best and errors[best] <= max((len(bits) - order) // 8, 1) else None


def first_window(received: BitQueue, order: int, rule: str) -> str | None:
    length = anchor_length(order)
    for size in (8 * length, MOST_BITS_SEARCHED):
        bits = received.peek(size)
        follower = Follower(bits, order, rule)
        if (anchor := follower.anchor(length)) is not None:
            break
    else:
        return _best_guess(bits[: 8 * length], order, rule)
    opening = _opening_for(bits, anchor, order, rule)
    # The stream may have slipped before there was room for a whole anchor.
    early = next(follower.breaks_among(range(order, anchor + order)), 0)
    slipped = early >= short_anchor_length(order)
    if slipped and _errors(opening, bits[:early], rule) >= FEWEST_EXPLAINED:
        return to_text(bits[:order])
    return opening
