"""Tests for particular faults of a link, for `causes.py` to call. The five parts are independent.

- `is_doubled` and `is_halved` recognise a stream that was sampled at twice or half its bit rate.
- `prbs_name` recognises the standard pseudo-random patterns.
- `describe_lane_fault` puts a bus's fault into words.
- `dropped_bytes` recognises a terminal or driver that removes control bytes.
- `late_edge_explains` recognises a late edge that made the stream match a near-duplicate, that is,
  another part of the sequence with nearly the same bits.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from debruijn.model.bitarrays import NO_BITS, Bits, numpy_bit_order
from debruijn.model.verification import tuning
from debruijn.model.verification.align.candidates import (
    Signs,
    alignments_with_changes,
    best_match_near,
    changes,
    folded,
)
from debruijn.model.verification.align.evidence import Indices, is_random, syndrome
from debruijn.model.verification.align.states import (
    Alignment,
    Lane,
    LaneFault,
    LateEdge,
    learn_fault,
)
from debruijn.model.verification.diagnose.settings import fit
from debruijn.model.verification.reference import KEPT_ORDER, Reference

# The wrong sampling rate.


def is_doubled(reference: Reference, bits: Bits) -> bool:
    """Whether the bits come in equal pairs, and one bit of each pair gives the sequence."""
    for pairs in (bits, bits[1:]):
        first, second = pairs[:-1:2], pairs[1::2]
        enough = len(first) >= reference.order + tuning.LEAST_GAIN
        if enough and np.mean(first != second) <= 2 * tuning.HIGHEST_RATE:
            found = fit(reference, first)
            if found.is_plain and found.gain >= tuning.LEAST_GAIN:
                return True
    return False


def _guessed_changes(signs: Signs, order: int, rng: "np.random.Generator") -> Indices:
    """A random guess at the n - 1 edges of a block, from a stream that has only every other bit.

    Each of `signs` shows only the XOR of two neighbouring edges, and is 0 where even that is
    unknown.
    """
    sums, length = folded(signs, order), order - 1
    # Most blocks have a long run, so where an XOR is never seen, it is most likely 0.
    unseen = rng.random(length) < rng.random() / 2
    toggles = np.where(sums == 0, unseen, sums > 0)
    # The XORs are least reliable at the end of a block, so they are accumulated from about there.
    confidence = np.where(sums == 0, np.inf, np.abs(sums)) + rng.random(length) * sums.max() / 2
    begin = int(confidence.argmin()) + 1
    added = np.cumsum(np.append(rng.integers(2), np.roll(toggles, -begin)[:-1])) % 2
    return np.roll(added, begin)


def is_halved(reference: Reference, bits: Bits) -> bool:
    """Whether `bits` are every other bit of some part of the sequence."""
    order, rng = reference.order, np.random.default_rng(0)
    size, searched_whole = tuning.HALVED_VOTES * reference.vote_length, order <= KEPT_ORDER
    if not searched_whole and is_random(syndrome(bits, order)):
        return False
    floor = reference.budget.left_after(tuning.ONE_SEARCH / 2)
    for _ in range(1 if searched_whole else tuning.HALVED_TRIES[order % 2]):
        seen = bits[rng.integers(max(len(bits) - size, 0) + 1) :][:size]
        # Any repeating block is every other bit of some other repeating block. So the evidence is
        # in the violations, where the block changes: there must be enough, and the alignment must
        # predict them.
        violations = np.count_nonzero(syndrome(seen, order))
        if violations < tuning.HALVED_VOTES or reference.budget.left < floor:
            continue
        signs = np.zeros(2 * len(seen) - 3)
        signs[::2] = changes(seen)
        near = next(alignments_with_changes(reference, _guessed_changes(signs, order, rng), 0))
        reach = tuning.SLIP_REACH if searched_whole else 2 * len(signs)
        sent = best_match_near(near, signs, 0, reach, step=2).sent(0, np.repeat(seen, 2))[::2]
        if np.count_nonzero(changes(sent) != signs[::2]) <= tuning.HALVED_RESIDUE * violations:
            return True
    return False


# Another test pattern.

# For each PRBS of length n, the middle exponent k of its polynomial x^n + x^k + 1.
_PRBS_TAPS = {7: 6, 15: 14, 23: 18, 31: 28}
# Each wrong bit breaks the recurrence three times, so this allows for 5% of errors.
_MOST_PRBS_VIOLATIONS = 0.15
_FEWEST_PRBS_CHECKS = 64


def prbs_name(bits: Bits) -> str | None:
    """The name of the PRBS that `bits` are, in either polarity and direction, or None."""
    # An idle line obeys every recurrence, and so nearly does a line with rare pulses.
    edge_rate = np.count_nonzero(bits[1:] != bits[:-1]) / max(len(bits) - 1, 1)
    highest_rate = min(_MOST_PRBS_VIOLATIONS, edge_rate / 2)
    for length, tap in _PRBS_TAPS.items():
        for middle in (tap, length - tap) if len(bits) >= length + _FEWEST_PRBS_CHECKS else ():
            rate = np.mean(bits[length:] ^ bits[length - middle : -middle] ^ bits[:-length])
            if min(rate, 1 - rate) < highest_rate:
                return f"PRBS{length}"
    return None


# A lane fault in words.

_MOST_PHRASES = 4  # groups of faulty lanes that a message names before it just counts the rest


def _listed(numbers: list[int]) -> str:
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{numbers[0]} to {numbers[-1]}"
    *others, last = map(str, numbers)
    return f"{', '.join(others)} and {last}" if others else last


def describe_lane_fault(fault: LaneFault, msb_first: bool, inverted: bool) -> str:
    """A phrase such as "lanes 2 and 3 of 16 are crossed".

    Lanes are numbered from the least significant bit, and levels are those on the wire, before any
    inversion was undone.
    """
    width, groups = fault.width, defaultdict[tuple[str, object], list[int]](list)

    def numbered(lane: int) -> int:
        return width - 1 - lane % width if msb_first else lane % width

    for number, offset, level in fault.lanes:
        source, pair = number + (offset or 0), None
        if offset is None:
            state = f"stuck at {level ^ inverted}"
        elif offset == 0:
            state = "inverted"
        elif Lane(source, -offset, 0) in fault.lanes:
            state, pair = "crossed", min(number, source)
        elif abs(offset) == width:
            state = "a word late" if offset < 0 else "a word early"
        else:
            state = f"carrying lane {numbered(source)}"
        groups[state, pair].append(numbered(number))
    phrases = [
        f"lanes {_listed(sorted(lanes))} of {width} are {state}"
        if len(lanes) > 1
        else f"lane {lanes[0]} of {width} is {state}"
        for (state, _), lanes in groups.items()
    ]
    others = sum(map(len, [*groups.values()][_MOST_PHRASES:]))
    return ", and ".join(
        phrases[:_MOST_PHRASES] + [f"{others} more lanes are wrong"] * bool(others)
    )


# Bytes that a terminal drops.

CONTROL_BYTES = {0x11: "XON (0x11)", 0x13: "XOFF (0x13)", 0x00: "NUL (0x00)"}


def _bytes(bits: Bits, bit_order: str) -> Bits:
    whole = bits[: len(bits) // 8 * 8]
    return np.packbits(whole, bitorder=numpy_bit_order(bit_order))


def dropped_bytes(reference: Reference, bits: Bits, bit_order: str, inverted: bool) -> Bits:
    """The control bytes that were removed from the sequence to give `bits`, in order.

    The result is empty if dropped bytes do not explain the stream. `bits` must begin on a byte
    boundary. Only a value of `CONTROL_BYTES` that never arrives can have been dropped.
    """
    flip, order = np.uint8(0xFF * inverted), reference.order
    received = _bytes(bits, bit_order) ^ flip
    absent = [value for value in CONTROL_BYTES if value not in received]

    def dropped(first: int, length: int) -> Bits | None:
        wanted, window = received[first : first + length], bits[8 * first :][:order]
        # Generate twice as much as is wanted, because long runs can make half of the bytes NUL.
        made = reference.bits_from(window, 8 * (2 * len(wanted) + order))
        sent = _bytes(made, bit_order) ^ flip
        kept = np.flatnonzero(~np.isin(sent, absent))[: len(wanted)]
        wrong = np.bitwise_count(sent[kept] ^ wanted[: len(kept)]).sum()
        fits = 2 * len(kept) >= len(wanted) and wrong <= tuning.EXPLAINED_RATE * 8 * len(kept)
        return np.delete(sent[: kept[-1] + 1], kept) if fits else None

    short = (2 * order + tuning.EXPLAINED_BITS) // 8
    for first in range(min(len(received) - short + 1, tuning.TERMINAL_TRIES) if absent else 0):
        if dropped(first, short) is not None:
            found = dropped(first, len(received))
            return NO_BITS if found is None else found
    return NO_BITS


# A late edge that a near-duplicate hides.


def _windows_without_late_edges(bits: Bits, order: int) -> Iterator[Bits]:
    """What the middle one of three windows may have been, before late edges lengthened its runs."""
    ends = np.flatnonzero(np.append(bits[1:] != bits[:-1], True))
    lengths = np.diff(ends, prepend=-1)
    grown = lengths > tuning.SHORTEST_LONG_RUN
    late = [ends[lengths >= least] for least in np.unique(lengths[grown])]
    lost = [[place] for place in np.flatnonzero(np.repeat(grown, lengths)) if place // order == 1]
    for places in (*late, *lost):
        corrected = bits.copy()
        corrected[places] ^= 1
        yield corrected[order : 2 * order]


def late_edge_explains(reference: Reference, bits: Bits) -> bool:
    """Whether some part of the sequence, sent with a late edge, gives exactly these bits."""
    order, floor = reference.order, reference.budget.left_after(tuning.ONE_SEARCH / 2)
    for window in (
        _windows_without_late_edges(bits[: 3 * order], order) if len(bits) >= 3 * order else ()
    ):
        if reference.budget.left < floor:
            break
        alignment, ahead = Alignment.through(reference, window, order), bits[order:]
        if np.mean(alignment.sent(order, ahead) != ahead) < tuning.DUPLICATE_DIFFERENCE:
            fault = learn_fault(alignment.sent(0, bits), bits, 0, order, 1)
            if isinstance(fault, LateEdge):
                # The first run may have begun before the stream did.
                faked = alignment.with_fault(fault).expect(0, bits)
                if np.array_equal(faked[fault.reach :], bits[fault.reach :]):
                    return True
    return False
