"""The states that can explain a part of a stream, and the faults that a link can have.

A `State` is an `Alignment` with the sequence, an `Idle` line or `Noise`. A `Piece` is a range of
bits in one state.

An alignment may carry a `Fault`: errors that follow from a bit's lane on a bus (`LaneFault`) or
from the run before it (`LateEdge`). Such a fault can make the stream fit another part of the
sequence better than the part that was sent. So `learn_fault` infers the fault from the errors, and
the search then compares the stream with what the faulty link would make of the sequence.

The faults come first in this file, and then the states.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import product
from math import gcd, log2
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from debruijn.model.bitarrays import Bits
from debruijn.model.verification import tuning
from debruijn.model.verification.reference import Reference, Track, track_from


class Lane(NamedTuple):
    """One faulty lane of a bus.

    In place of its own bit, lane `number` carries the bit `offset` places later in the stream, XOR
    `level`. If `offset` is None, the lane is stuck at `level`.
    """

    number: int
    offset: int | None
    level: int


class LaneFault(NamedTuple):
    """A bus of `width` bits on which these `lanes` are faulty."""

    width: int
    lanes: tuple[Lane, ...]

    @property
    def cost(self) -> float:
        return tuning.FAULT + tuning.FAULTY_LANE * len(self.lanes)

    @property
    def reach(self) -> int:
        """How far away a sent bit can be and still affect a received bit."""
        return self.width

    def applied(self, sent: Bits, at: int) -> Bits:
        """What the faulty link delivers for the `sent` bits, which begin at bit `at`."""
        received, padded = sent.copy(), np.pad(sent, self.width)
        for number, offset, level in self.lanes:
            first = (number - at) % self.width
            lane = received[first :: self.width]
            source = padded[self.width + first + (offset or 0) :: self.width][: len(lane)]
            lane[:] = level if offset is None else source ^ level
        return received


class LateEdge(NamedTuple):
    """A slow line: after `run` or more equal bits at one of `levels`, the edge is one bit late."""

    run: int
    levels: tuple[int, ...]
    # True if that happens only before a run of one bit, which is then lost.
    only_lone: bool

    @property
    def cost(self) -> float:
        return tuning.FAULT

    @property
    def reach(self) -> int:
        return self.run + 1

    def applied(self, sent: Bits, at: int) -> Bits:
        edges, runs = _runs_before_edges(sent, self.levels, self.only_lone)
        received = sent.copy()
        received[edges[runs >= self.run]] ^= 1
        return received


Fault = LaneFault | LateEdge


def _runs_before_edges(
    sent: Bits, levels: tuple[int, ...], only_lone: bool
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The index of the first bit after each run at one of `levels`, and the run's length."""
    edges = np.flatnonzero(sent[1:] != sent[:-1]) + 1
    runs = np.diff(edges, prepend=0, append=len(sent))
    chosen = (sent[edges] != levels[0]) | (len(levels) == 2)
    chosen &= (runs[1:] == 1) | (not only_lone)
    return edges[chosen], runs[:-1][chosen]


def _late_edges(sent: Bits, received: Bits) -> Iterator[LateEdge]:
    """For each kind of late edge that explains enough errors, the one with the best run length."""
    for levels in ((0, 1), (0,), (1,)):
        for only_lone in (False, True):
            edges, runs = _runs_before_edges(sent, levels, only_lone)
            errors_explained = np.bincount(runs, np.where(sent[edges] != received[edges], 1, -1))
            from_longest = np.cumsum(errors_explained[tuning.SHORTEST_LONG_RUN :][::-1])
            if from_longest.max(initial=0) >= tuning.FAULT_ERRORS:
                yield LateEdge(
                    len(errors_explained) - 1 - int(from_longest.argmax()), levels, only_lone
                )


def _lane(around: Bits, received: Bits, index: int) -> Lane | None:
    """What lane `index` carries, or None if no simple fault explains most of its errors.

    `received` has the lane's bits. `around` has a row for each of them, with the sent bits from one
    word before it to one word after it.
    """
    width = around.shape[1] // 2
    misses = np.count_nonzero(around != received[:, None], axis=0).tolist()
    ones, errors = int(np.count_nonzero(received)), misses[width]
    options = {
        Lane(index, None, 0): ones,
        Lane(index, None, 1): len(received) - ones,
        Lane(index, 0, 1): len(received) - errors,
    }
    # Within long runs several offsets fit, so prefer the nearest one in the same word.
    offsets = sorted(range(-width, width + 1), key=lambda d: (not 0 <= index + d < width, abs(d)))
    offset = min(offsets, key=lambda d: misses[width + d])
    options[Lane(index, offset, 0)] = misses[width + offset]
    best = min(options, key=lambda lane: options[lane])
    return best if options[best] <= tuning.FAULT_RESIDUE * errors else None


def _lane_faults(sent: Bits, received: Bits, at: int, width: int) -> Iterator[LaneFault]:
    """The faults of a bus of `width` bits that could explain the errors."""
    errors = np.bincount((np.flatnonzero(sent != received) + at % width) % width, minlength=width)
    healthy = errors <= tuning.FAULT_RESIDUE * errors.max()
    if np.count_nonzero(healthy) >= tuning.HEALTHY_LANES * width:
        around = sliding_window_view(np.pad(sent, width), 2 * width + 1)
        found = (
            _lane(
                around[(index - at) % width :: width],
                received[(index - at) % width :: width],
                index,
            )
            for index in np.flatnonzero(errors >= tuning.FAULT_ERRORS).tolist()
        )
        lanes = tuple(filter(None, found))
        kinds = dict.fromkeys(lane[1:] for lane in lanes)
        alike = [tuple(lane for lane in lanes if lane[1:] == kind) for kind in kinds]
        for group in [lanes] if len(lanes) <= tuning.MIXED_LANES else alike:
            if 0 < len(group) <= (1 - tuning.HEALTHY_LANES) * width:
                yield LaneFault(width, group)


def learn_fault(sent: Bits, received: Bits, at: int, order: int, width: int) -> Fault | None:
    """The fault that best explains how `received` differs from `sent`, or None.

    Both begin at bit `at` of the stream. A bus of `width` bits is tried, and the common widths too.
    """
    wrong = np.flatnonzero(sent != received)
    if len(wrong) < tuning.FAULT_ERRORS:
        return None
    # A fault may come and go, so bits well before the first error or after the last do not count
    # against it.
    margin = max(order, width, *tuning.COMMON_WIDTHS)
    part = slice(max(int(wrong[0]) - margin, 0), int(wrong[-1]) + margin)
    sent, received, at = sent[part], received[part], at + part.start
    faults: list[Fault] = [*_late_edges(sent, received)]
    for bus in dict.fromkeys((width, *tuning.COMMON_WIDTHS)):
        if gcd(bus, 1 << order) * tuning.FEWEST_WORDS <= 1 << order:
            faults += _lane_faults(sent, received, at, bus)
    most = min(len(wrong) - tuning.FAULT_ERRORS, tuning.FAULT_RESIDUE * len(wrong))
    left = {fault: np.count_nonzero(fault.applied(sent, at) != received) for fault in faults}
    costs = {one: one.cost + tuning.COMMON_ERROR * left[one] for one in left if left[one] <= most}
    return min(costs, key=lambda fault: costs[fault], default=None)


def run_surprise(sent: Bits, received: Bits) -> float:
    """How unlikely it is, in bits, that chance put so many errors at the ends of long runs.

    It is the largest log-likelihood ratio, over both sides of an edge and every limit for "long".
    """
    wrong, edges = sent != received, np.flatnonzero(sent[1:] != sent[:-1]) + 1
    errors, runs, most = np.count_nonzero(wrong), np.diff(edges, prepend=0, append=len(sent)), 0.0
    for lengths, places in product((runs[:-1], runs[1:]), (edges - 1, edges)):
        # The errors expected and seen beside runs of at least each length, from the longest down.
        by_chance = np.cumsum(np.bincount(lengths)[::-1]) * errors / len(sent)
        hits = np.cumsum(np.bincount(lengths, wrong[places])[::-1])
        for seen, mean in zip(hits.tolist(), by_chance.tolist(), strict=True):
            if seen > max(mean, 1):
                rest = errors - seen
                elsewhere = rest and rest * log2(rest / (errors - mean))
                most = max(most, seen * log2(seen / mean) + elsewhere)
    return most


class Alignment(NamedTuple):
    """The sequence laid against the stream: bit i of the stream is bit i + `shift` of `track`.

    The link may also invert the bits, or have a `fault`.
    """

    track: Track
    shift: int
    inverted: bool = False
    fault: Fault | None = None

    @classmethod
    def through(cls, reference: Reference, window: Bits, at: int) -> "Alignment":
        """The alignment that has `window` at bit `at` of the stream, on a new track."""
        return cls(track_from(reference, window), -at)

    @property
    def inverse(self) -> "Alignment":
        return Alignment(self.track, self.shift, not self.inverted)

    def with_fault(self, fault: Fault | None) -> "Alignment":
        return self._replace(fault=fault)

    def between(self, begin: int, end: int) -> Bits:
        """The sequence's bits from bit `begin` of the stream up to bit `end`."""
        return self.track.between(begin + self.shift, end + self.shift)

    def sent(self, at: int, received: Bits) -> Bits:
        """The sequence's bits for the place of `received`, which begins at bit `at`."""
        return self.track.between(at + self.shift, at + self.shift + len(received), received)

    def expect(self, at: int, received: Bits) -> Bits:
        """The bits that should arrive there: those of `sent`, inverted or changed by the fault."""
        if self.fault:
            reach = self.fault.reach
            sent = self.sent(at - reach, np.pad(received, reach))
            return self.fault.applied(sent, at - reach)[reach:-reach]
        if self.inverted:
            return self.sent(at, received ^ np.uint8(1)) ^ np.uint8(1)
        return self.sent(at, received)

    def window(self, at: int) -> Bits:
        """The sequence's window at bit `at` of the stream."""
        return self.between(at, at + self.track.order)

    def position(self, at: int) -> int | None:
        """The position in the period of the stream's bit `at`, or None with no positions."""
        origin = self.track.origin
        return None if origin is None else (origin + self.shift + at) % (1 << self.track.order)

    def slipped_to(self, window: Bits, at: int, reach: int) -> "Alignment | None":
        """The alignment that has `window` at bit `at`, if it is within `reach` of this one."""
        lost = self.track.find(window, at + self.shift, reach)
        return None if lost is None else Alignment(self.track, self.shift + lost)

    def distance(self, other: "Alignment", at: int, reach: int = 0) -> int | None:
        """How far `other` is ahead, the shorter way round the period, or None if that is unknown.

        Two tracks with no positions are compared only if a `reach` is given. The window of `other`
        at bit `at` is then sought within that reach, and failing that, by a scan of a short period.
        """
        if self.track is other.track:
            ahead = other.shift - self.shift
        elif self.track.origin is not None and other.track.origin is not None:
            ahead = other.track.origin + other.shift - self.track.origin - self.shift
        elif not reach:
            return None
        elif (near := self.track.find(other.window(at), at + self.shift, reach)) is not None:
            return near
        elif (
            far := self.track.reference.scanned_distance(self.window(at), other.window(at))
        ) is None:
            return None
        else:
            ahead = far
        half = 1 << self.track.order - 1
        return half - (half - ahead) % (2 * half)

    def is_distant_duplicate(self, other: "Alignment", at: int, received: Bits) -> bool:
        """Whether `other` is a near-duplicate over `received`, and too far for a likely slip.

        A few wrong bits could then make either alignment look like the other.
        """
        jump = self.distance(other, at)
        if jump is not None and abs(jump) <= tuning.DUPLICATE_DISTANCE * self.track.order:
            return False
        differing = np.count_nonzero(self.sent(at, received) != other.sent(at, received))
        return bool(differing < tuning.DUPLICATE_DIFFERENCE * len(received))


@dataclass(frozen=True)
class Idle:
    """A line that is constant or only alternates, with these levels at even and odd bits."""

    even: int
    odd: int

    def expect(self, at: int, received: Bits) -> Bits:
        bits = np.full(len(received), self.even, dtype=np.uint8)
        bits[1 - at % 2 :: 2] = self.odd
        return bits


class Noise(Enum):
    """Bits that are neither the sequence nor an idle line."""

    RANDOM = "random"
    # Data that mostly follows the PRR, as other rules and short loops do. Without this state, an
    # alignment that nearly matches such data would claim it.
    PATTERNED = "patterned"


State = Alignment | Idle | Noise

IDLE_STATES = (Idle(0, 0), Idle(1, 1), Idle(0, 1), Idle(1, 0))


def as_lock(state: State | None) -> Alignment | None:
    """The state if it is a lock, that is, an alignment with the right polarity. Otherwise None."""
    return state if isinstance(state, Alignment) and not state.inverted else None


def is_small_jump(jump: int | None, order: int) -> bool:
    """Whether a jump is so small that it may be inserted bits, and is never called a restart."""
    return jump is not None and abs(jump) <= max(tuning.SMALL_SLIP * order, tuning.SMALL_SLIP_BITS)


class Piece(NamedTuple):
    """The bits from `begin` up to `end` of a search block or chunk, all in one state."""

    state: State
    begin: int
    end: int
    certain: bool = True
    gained: bool = False  # true if these are the bits that the following slip inserted

    @property
    def length(self) -> int:
        return self.end - self.begin

    @property
    def part(self) -> slice:
        return slice(self.begin, self.end)
