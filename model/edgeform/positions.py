"""Conversion between a window and its position in the period: `locate` and `window_at`.

For `same`, `opposite`, `lc` and `lc2`, the sequence is a concatenation of *groups*, one for each
necklace, and a formula gives the position of each group (see `concatenation.py`). Both directions
go through a `BlockPlace`, which is a necklace and an offset from the start of its group:

- from a window, step forward until the edge string is a necklace, and apply the formula;
- from a position, search for a necklace whose group starts shortly before it, and generate the bits
  from there.

`rl` and `rl2` have no such formula, so their period is scanned from position 0, up to order 24.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from debruijn.model.alphabets import is_binary, locate_all_symbols, symbol_window_at
from debruijn.model.bitarrays import BitQueue, Bits, checked_chunks, from_text, joined, to_text
from debruijn.model.edgeform.arcs import ARC_ORDERS, arc_chunks
from debruijn.model.edgeform.concatenation import bits_from, group_position, groups_from
from debruijn.model.edgeform.edges import (
    bits_of,
    good_bit,
    is_necklace,
    is_odd,
    parent,
    root,
    strings_up_to,
    walk,
)
from debruijn.model.errors import InputError, quoted
from debruijn.model.parameters import (
    BIT_ORDERS,
    CONCATENATION_RULES,
    check_beginning,
    check_choice,
    check_integer,
    check_order,
    check_position,
    check_rule,
    check_window,
    first_window,
)

Window = str | Bits | Sequence[int] | SupportsIndex
Progress = Callable[[int], object]
"""A callback that receives the number of steps done since its last call."""

MAX_SCAN_ORDER = 24
_WINDOWS_PER_CHUNK = 1 << 16


# `rl` and `rl2`: scanning the period


def _scanned(order: int, rule: str, progress: Progress | None) -> Iterator[tuple[int, Bits]]:
    """Yield the period in chunks, which overlap so that each window lies wholly in one of them.

    Each chunk comes with the position of its first bit.
    """
    if order > MAX_SCAN_ORDER:
        raise InputError(
            f"rule {rule} has no position formula, so positions need a scan, which is limited to "
            f"order {MAX_SCAN_ORDER}; use a seed window, or one of {', '.join(CONCATENATION_RULES)}"
        )
    opening, step = first_window(order, rule), min(_WINDOWS_PER_CHUNK, 1 << order)
    stepped = (from_text(bit) for bit, _ in walk(opening, rule))
    queue = BitQueue(arc_chunks(opening, rule) if order in ARC_ORDERS else stepped)
    for position in range(0, 1 << order, step):
        yield position, queue.peek(step + order - 1)
        queue.take(step)
        if progress:
            progress(step)


def _windows_in(bits: Bits, order: int) -> NDArray[np.uint32]:
    """Return each window of `bits` as a number."""
    windows = np.zeros(len(bits) - order + 1, dtype=np.uint32)
    for place in range(order):
        windows <<= 1
        windows |= bits[place : place + len(windows)]
    return windows


def _scan_for(
    windows: set[str], order: int, rule: str, progress: Progress | None
) -> dict[str, int]:
    """Return the position of each of `windows`, scanning only until all are found."""
    wanted, found = np.array([int(window, 2) for window in windows]), {}
    for position, bits in _scanned(order, rule, progress):
        chunk = _windows_in(bits, order)
        for offset in np.flatnonzero(np.isin(chunk, wanted)).tolist():
            found[f"{chunk[offset]:0{order}b}"] = position + offset
        if len(found) == len(windows):
            break
    return found


def _scan_to(position: int, order: int, rule: str, progress: Progress | None) -> str:
    """Return the window at `position`, by scanning up to it."""
    return next(
        to_text(bits[position - first :][:order])
        for first, bits in _scanned(order, rule, progress)
        if position + order <= first + len(bits)
    )


# The other four rules: the position formula


class BlockPlace(NamedTuple):
    """A point in the sequence, `offset` bits after the start of the group of `necklace`."""

    necklace: str
    offset: int


def place_at(position: int, order: int, rule: str, progress: Progress | None = None) -> BlockPlace:
    """Return `position` as an offset from a nearby group. The offset may reach into later groups.

    The necklace is settled one symbol at a time, as in a binary search, and `progress` is called
    for each. Corollary 10 of docs/proofs.md shows that the offset is from 0 to m^2 + m + 1, where m
    = n - 1.
    """
    necklace = "0".ljust(order - 1, "1")
    for index in range(1, order - 1):
        smaller = necklace[:index] + "0" + necklace[index + 1 :]
        if is_necklace(smaller) and strings_up_to(smaller) > position // 2:
            necklace = smaller
        if progress:
            progress(1)
    return BlockPlace(necklace, position - group_position(necklace, rule))


def place_after(window: str, rule: str) -> tuple[str, BlockPlace]:
    """Step forward from `window` until the edge string is a necklace other than all ones.

    Return the bits that were passed on the way, and the place of the window that was reached. If
    `window` is already such a window, no bits are passed.
    """
    passed = ""
    for bit, edges in walk(window, rule):
        if edges[0] == "0" and is_necklace(edges):
            break
        passed += bit
    # A window that starts with the good bit is at the necklace's first copy. Otherwise it belongs
    # to the second copy, which is in the necklace's own group if that is odd, and in the parent's
    # group if it is even.
    group_necklace = edges if bit == good_bit(rule) or is_odd(root(edges), rule) else parent(edges)
    # The formula does not apply to all ones, so measure from the group just before that one.
    if "0" not in group_necklace:
        group_necklace = edges
    length = len(next(groups_from(group_necklace, rule)).edges) + 2 * len(window)
    return passed, BlockPlace(
        group_necklace, bits_from(group_necklace, rule, length).index(bits_of(bit, edges, rule))
    )


def _previous_necklace(necklace: str) -> str:
    """Return the previous necklace in lexicographic order. All zeros is returned unchanged."""
    end = len(necklace)
    while (end := necklace.rfind("1", 0, end)) >= 0:
        if is_necklace(smaller := (necklace[:end] + "0").ljust(len(necklace), "1")):
            return smaller
    return necklace


def window_before(window: str, steps: int, rule: str) -> str:
    """Return the window `steps` positions before `window`, for a rule with a position formula.

    It goes back through the nearby necklaces, which for a few steps avoids the search that
    `window_at` makes.
    """
    order = len(window)
    passed, (necklace, offset) = place_after(window, rule)
    position = group_position(necklace, rule) + offset - len(passed) - steps
    if position < 0:
        necklace, position = "0".ljust(order - 1, "1"), position % (1 << order)
    while (offset := position - group_position(necklace, rule)) < 0:
        for _ in range(-offset // (2 * order) + 2):
            necklace = _previous_necklace(necklace)
    return bits_from(necklace, rule, offset + order)[offset : offset + order]


# The functions for all six rules


def _as_text(window: Window, order: int | None, bit_order: str) -> str:
    """Check a window in any of its forms, and return it as a string of 0 and 1."""
    if isinstance(window, np.ndarray | list | tuple):
        return check_window(to_text(joined(checked_chunks([window]))), order)
    if not isinstance(window, SupportsIndex):
        return check_window(window, order)
    if order is None:
        raise InputError("an integer window does not show its length: give the order")
    try:
        bits = f"{check_integer('window', window, 0, (1 << order) - 1):0{order}b}"
    except ValueError:  # out of range, or a simulator's value with X or Z in it
        raise InputError(
            f"window {quoted(window)} must be a whole number from 0 to 2^{order}-1"
        ) from None
    return bits if bit_order == "msb" else bits[::-1]


def locate_all(
    windows: Iterable[Window],
    order: int | None = None,
    *,
    rule: str = "same",
    bit_order: str = "msb",
    alphabet: int = 2,
    progress: Progress | None = None,
) -> list[int]:
    """Find the positions of several windows, as `locate` does for one.

    For `rl` and `rl2` this is faster than calling `locate` for each, because one scan of the period
    finds all the windows of an order.

    Parameters
    ----------
    windows
        The windows, each in any form that `locate` takes.
    order
        The length of every window, which integers need. Without it, the lengths may differ.
    rule
        One of `debruijn.model.RULES`.
    bit_order
        Where the oldest bit of an integer lies, as for `locate`.
    alphabet
        The number of symbols, as for `locate`.
    progress
        Called during a scan with the number of windows passed since the last call.

    Returns
    -------
    list[int]
        The position of each window, in the order given.

    Raises
    ------
    InputError
        As for `locate`.

    Examples
    --------
    >>> from debruijn.model import locate_all
    >>> locate_all(["00000", [0, 1, 1, 1, 0]])
    [5, 9]
    """
    check_choice("bit order", bit_order, BIT_ORDERS)
    if not is_binary(alphabet):
        return locate_all_symbols(windows, order, alphabet=alphabet, rule=rule)
    order = None if order is None else check_order(order)
    rule, checked = check_rule(rule), [_as_text(window, order, bit_order) for window in windows]
    found: dict[str, int] = {}
    if rule in CONCATENATION_RULES:
        for window in checked:
            passed, (necklace, offset) = place_after(window, rule)
            position = group_position(necklace, rule) + offset - len(passed)
            found[window] = position % (1 << len(window))
    else:
        for length in sorted(set(map(len, checked)), reverse=True):
            found |= _scan_for({w for w in checked if len(w) == length}, length, rule, progress)
    return [found[window] for window in checked]


def locate(
    window: Window,
    order: int | None = None,
    *,
    rule: str = "same",
    bit_order: str = "msb",
    alphabet: int = 2,
    progress: Progress | None = None,
) -> int:
    """Find the position of a window in the period. This is the inverse of `window_at`.

    For `same`, `opposite`, `lc` and `lc2` the position is computed without generating the bits
    before it. For `rl` and `rl2` the period is scanned, which is limited to order 24.

    Parameters
    ----------
    window
        n consecutive bits of the sequence, oldest first, as a string, list or array. It may also be
        an integer.
    order
        The window length n. An integer needs it, and any other window must have this length.
    rule
        One of `debruijn.model.RULES`.
    bit_order
        Where the oldest bit of an integer lies: "msb" for the top bit, as the command's hex and the
        locator core have it, or "lsb" for bit 0, as `generate_words` has it by default. It does not
        affect the other forms of a window.
    alphabet
        The number of symbols K, from 2 to 16. Above 2, the order is at most 256, the rule is "same"
        or "opposite", and a window is written in the digits 0 to 9 and a to f (docs/alphabets.md).
        It may also be a list or an array of levels, but not an integer.
    progress
        Called during a scan with the number of windows passed since the last call.

    Returns
    -------
    int
        The index of the window's first bit in the period, from 0 to 2^n - 1.

    Raises
    ------
    InputError
        If the window is not 2 to 1024 bits, does not fit `order`, or has more than 24 bits under
        `rl` or `rl2`, or if the rule or the bit order is unknown.

    Examples
    --------
    >>> from debruijn.model import locate
    >>> locate("00000")
    5
    >>> locate(0b01110, 5)
    9
    >>> locate(0b00111, 5, bit_order="lsb") == locate("11100")
    True
    """
    [position] = locate_all(
        [window], order, rule=rule, bit_order=bit_order, alphabet=alphabet, progress=progress
    )
    return position


def window_at(
    position: int,
    order: int,
    *,
    rule: str = "same",
    alphabet: int = 2,
    progress: Progress | None = None,
) -> str:
    """Find the window that starts at a position in the period. This is the inverse of `locate`.

    Parameters
    ----------
    position
        From -2^n to 2^n - 1. A negative position counts back from the end of the period.
    order
        The window length n, from 2 to 1024. `rl` and `rl2` scan the period, so above order 24 they
        allow only position 0.
    rule
        One of `debruijn.model.RULES`.
    alphabet
        The number of symbols K, from 2 to 16. Above 2, the order is at most 256, the rule is "same"
        or "opposite", and a window is written in the digits 0 to 9 and a to f (docs/alphabets.md).
        The period is K^n.
    progress
        Called with the number of steps done since the last call. A step is one window of a scan for
        `rl` and `rl2`, and one of the n - 2 rounds of a search for the other rules.

    Returns
    -------
    str
        The n bits from that position on, oldest first.

    Raises
    ------
    InputError
        If the position, the order or the rule is not allowed.

    Examples
    --------
    >>> from debruijn.model import window_at
    >>> window_at(-1, 5)
    '01111'
    """
    if not is_binary(alphabet):
        return symbol_window_at(position, order, alphabet=alphabet, rule=rule)
    order, rule = check_order(order), check_rule(rule)
    position = check_position(position, order)
    if position == 0:
        return first_window(order, rule)
    if rule in CONCATENATION_RULES:
        necklace, offset = place_at(position, order, rule, progress)
        return bits_from(necklace, rule, offset + order)[offset : offset + order]
    return _scan_to(position, order, rule, progress)


def start_window(
    order: int,
    rule: str,
    seed: str | None = None,
    start: int | None = None,
    progress: Progress | None = None,
) -> str:
    """Return a stream's first window: `seed`, or the window at `start`, or that at position 0.

    All the arguments are checked. Giving both `seed` and `start` raises `InputError`.
    """
    order, rule = check_order(order), check_rule(rule)
    check_beginning(seed, start)
    if seed is None:
        return window_at(0 if start is None else start, order, rule=rule, progress=progress)
    return check_window(seed, order, "seed")
