"""The correct bits of the sequence, made on demand and charged to a budget.

- `Budget` limits the work that the search may do.
- `Reference` stands for one order and rule. It locates windows, and makes the bits before and after
  any window by the quickest method for that order and rule.
- `Track` holds the bits around one window, and grows in either direction. An alignment is a track
  with a shift.
- `GuidedTrack` is the track for `rl` and `rl2` above `KEPT_ORDER`. Those rules have no formula for
  positions, and are slow to generate.
"""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from debruijn.model.bitarrays import (
    MAX_PACKED_ORDER,
    NO_BITS,
    Bits,
    PackedPeriod,
    first_bits,
    from_text,
    joined,
    to_text,
)
from debruijn.model.edgeform.edges import previous_window
from debruijn.model.edgeform.positions import (
    MAX_SCAN_ORDER,
    locate,
    locate_all,
    window_at,
    window_before,
)
from debruijn.model.generation import endless_chunks, generate
from debruijn.model.parameters import CONCATENATION_RULES, first_window
from debruijn.model.verification import sliced, tuning

# Up to this order a whole period is kept in memory, so even `rl` and `rl2` have positions.
KEPT_ORDER = 16

# A short period is repeated to make chunks of this many bits.
_SMALLEST_CHUNK = 1 << 13
# After this many bits the generator works in batches, at almost no cost.
_SLOW_BITS = 1 << 16
# The generator for `rl` and `rl2` makes this many bits by single steps of the rule.
_STEPPED_BITS = 3840
# Up to this order it then makes them in batches. That is as fast as copying received bits and
# correcting one violation in this many.
_BATCHED_ORDER, _BITS_PER_VIOLATION = 64, 1 << 12
# A guided track generates about this many bits after a violation before it tries to copy again.
_FIRST_CHUNK = 256
# It copies received bits only when at least this many are wanted.
_WORTH_SLICING = 1 << 11
# Beyond this distance, a track jumps to a position instead of generating the bits on the way.
_WORTH_SEEKING = 1 << 18


class Budget:
    """How much work the search may still do, so that no stream makes the verifier crawl.

    Each bit of the stream earns a little, and each step of the search pays an estimate of its time.
    The balance, `left`, may go negative. `tuning.py` has the amounts.
    """

    def __init__(self, order: int) -> None:
        self._scale = max(order / tuning.BUDGETED_ORDER, 1) ** 2
        self.left = self._scale * tuning.ALLOWANCE

    @property
    def is_spent(self) -> bool:
        return self.left <= 0

    @property
    def stride(self) -> int:
        """How many bits to skim at once. Skimming is work too, so this grows with the debt."""
        searches_owed = max(-self.left, 0) / (self._scale * tuning.ONE_SEARCH)
        return int(min(tuning.SKIMMED_BITS * (1 + searches_owed) ** 3, tuning.MOST_BITS_AT_ONCE))

    def left_after(self, work: float) -> float:
        """The balance at which a task that is allowed this much `work` must stop."""
        return self.left - self._scale * work

    def earn(self, bits: float) -> None:
        earned = self.left + self._scale * tuning.INCOME * bits
        self.left = min(earned, self._scale * tuning.ALLOWANCE)

    def pay(self, work: float) -> None:
        self.left -= work

    def pay_for_arrays(self, calls: float, cells: float = 0) -> None:
        """Pay for `calls` groups of a few NumPy operations, on `cells` elements in all."""
        self.left -= calls * tuning.WORK_PER_CALL + cells * tuning.WORK_PER_ELEMENT


@lru_cache(maxsize=64)
def whole_period(order: int, rule: str) -> str:
    """A whole period as text, extended by n - 1 bits so that it holds every window."""
    return to_text(generate(order, rule=rule, linear=True))


@lru_cache(maxsize=64)
def _opening(order: int, rule: str) -> bytes:
    return from_text(first_window(order, rule)).tobytes()


class Reference(NamedTuple):
    """The sequence that a stream should be. The work of making its bits is paid from `budget`."""

    order: int
    rule: str
    budget: Budget

    @classmethod
    def of(cls, order: int, rule: str) -> "Reference":
        """A reference with a full budget of its own."""
        return cls(order, rule, Budget(order))

    @property
    def has_positions(self) -> bool:
        """Whether a window's position can be found quickly."""
        return self.rule in CONCATENATION_RULES or self.order <= KEPT_ORDER

    @property
    def opening(self) -> bytes:
        """The window at position 0, with one byte for each bit."""
        return _opening(self.order, self.rule)

    @property
    def vote_length(self) -> int:
        """How many right bits in a row count as a vote for an alignment."""
        return max(self.order, tuning.SHORTEST_VOTE)

    @property
    def search_length(self) -> int:
        """How many bits of the stream one search examines."""
        return max(tuning.SEARCH_BITS, tuning.SEARCH_WINDOWS * self.order)

    def position_of(self, window: str) -> int:
        self._pay_to_start()
        if self.order <= KEPT_ORDER:
            return whole_period(self.order, self.rule).index(window)
        return locate(window, rule=self.rule)

    def scanned_distance(self, window: Bits, other: Bits) -> int | None:
        """The distance from `window` to `other`, by a scan. None if the period is too long."""
        if self.order > MAX_SCAN_ORDER:
            return None
        self.budget.pay(tuning.WORK_PER_SCANNED_BIT * (1 << self.order))
        here, there = locate_all([window, other], rule=self.rule)
        return there - here

    def window_at(self, position: int) -> str:
        position %= 1 << self.order
        if self.order <= KEPT_ORDER:
            return whole_period(self.order, self.rule)[position : position + self.order]
        return window_at(position, self.order, rule=self.rule)

    def chunks_from(self, window: str) -> Iterator[Bits]:
        """The sequence from `window` on, without end. It begins with that window."""
        if self.order <= KEPT_ORDER:
            period = from_text(whole_period(self.order, self.rule))[: 1 << self.order]
            yield period[self.position_of(window) :]
            yield from repeat(np.tile(period, max(_SMALLEST_CHUNK // len(period), 1)))
        self._pay_to_start()
        made = 0
        for chunk in endless_chunks(window, self.rule):
            self.budget.pay(self._work_for(len(chunk), made))
            made += len(chunk)
            yield chunk

    def bits_from(self, window: Bits, count: int) -> Bits:
        """`count` bits that begin with `window`."""
        return joined(first_bits(self.chunks_from(to_text(window)), count))

    def bits_before(self, window: str, steps: int) -> Bits:
        """The `steps` bits that come just before `window`."""
        if self.order <= KEPT_ORDER:
            earlier = self.window_at(self.position_of(window) - steps)
        elif self.rule in CONCATENATION_RULES:
            self._pay_to_start()
            self.budget.pay(tuning.WORK_PER_BIT * steps)
            earlier = window_before(window, steps, self.rule)
        else:
            self.budget.pay(2 * self._work_per_step * steps)
            passed = [(window := previous_window(window, self.rule))[0] for _ in range(steps)]
            return from_text("".join(reversed(passed)))
        return self.bits_from(from_text(earlier), steps)

    def violations_in(self, bits: Bits) -> list[int] | None:
        """Where `bits` violate `rl` or `rl2`. None if that is too often for copying to pay."""
        self.budget.pay_for_arrays(self.order)
        spacing = _BITS_PER_VIOLATION if self.order <= _BATCHED_ORDER else self.order
        return sliced.violations(bits, self.order, self.rule, len(bits) // spacing + self.order)

    @property
    def _work_per_step(self) -> float:
        return tuning.WORK_PER_STEP + tuning.WORK_PER_SYMBOL * self.order

    def _work_for(self, bits: int, made: int) -> float:
        """The work for a chunk of `bits` that follows `made` earlier bits.

        A long stretch is free, since it belongs to plain comparison and not to a search.
        """
        if made >= _SLOW_BITS:
            return 0
        if self.rule in CONCATENATION_RULES:
            return tuning.WORK_PER_BIT * bits
        stepped = made < _STEPPED_BITS or self.order > _BATCHED_ORDER
        return self._work_per_step * bits if stepped else tuning.WORK_PER_BATCH

    def _pay_to_start(self) -> None:
        self.budget.pay(tuning.WORK_TO_START * self.order + tuning.WORK_PER_CALL)


class Track:
    """The sequence around `window`, indexed so that the window begins at 0.

    It grows in either direction on demand. Bits that lie far behind are forgotten, to bound the
    memory. Up to `MAX_PACKED_ORDER` they go into `period` instead, and once that is whole, nothing
    more is generated.
    """

    def __init__(self, reference: Reference, window: str) -> None:
        self.reference, self.order, self._window = reference, reference.order, window
        self.period = PackedPeriod(1 << self.order)
        self._begin_at(0, window)

    @cached_property
    def origin(self) -> int | None:
        """The position of index 0, or None if this order and rule have no positions."""
        return self.reference.position_of(self._window) if self.reference.has_positions else None

    def _begin_at(self, index: int, window: str) -> None:
        self._first, self._bits = index, from_text(window)
        self._generate_from(window)

    def _generate_from(self, window: str) -> None:
        """Restart the generator at the last window held. Its first n bits repeat that window."""
        self._chunks, self._repeated = self.reference.chunks_from(window), self.order

    def _grow_backwards(self, low: int) -> None:
        earlier = self.reference.bits_before(to_text(self._bits[: self.order]), self._first - low)
        self._first, self._bits = low, np.concatenate([earlier, self._bits])

    def _following_bits(self, count: int, received: Bits | None) -> list[Bits]:
        """At least `count` bits that follow the bits held, in chunks."""
        parts = []
        while count > 0:
            chunk = next(self._chunks)
            parts.append(chunk[self._repeated :])
            self._repeated = max(self._repeated - len(chunk), 0)
            count -= len(parts[-1])
        return parts

    def between(self, low: int, high: int, received: Bits | None = None) -> Bits:
        """The bits from index `low` up to `high`. The bits `received` there may save work."""
        if self.period.is_whole:
            self._bits, self._chunks = NO_BITS, iter(())  # only to free their memory
            return self.period.between(low, high)
        end = self._first + len(self._bits)
        if max(low - end, self._first - low) > _WORTH_SEEKING and self.origin is not None:
            self._begin_at(low, self.reference.window_at(self.origin + low))
            end = low + self.order
        if low < self._first:
            self._grow_backwards(low)
        if high > end:
            parts = self._following_bits(high - end, received)
            forgotten = max(min(low, end) - tuning.SLIP_REACH - self.order - self._first, 0)
            if forgotten and self.order <= MAX_PACKED_ORDER:
                self.period.record(self._first, self._bits[:forgotten])
            self._bits = np.concatenate([self._bits[forgotten:], *parts])
            self._first += forgotten
        return self._bits[low - self._first : high - self._first]

    def find(self, window: Bits, around: int, reach: int) -> int | None:
        """The signed distance from index `around` to `window`, or None if it is beyond `reach`."""
        wanted, reach = window.tobytes(), min(reach, 1 << self.order - 1)
        span = 4 * self.order
        while True:
            span = min(span, reach)
            ahead = self.between(around, around + span + self.order).tobytes().find(wanted)
            if ahead >= 0:
                return ahead
            behind = self.between(around - span, around + self.order).tobytes().rfind(wanted)
            if behind >= 0:
                return behind - span
            if span == reach:
                return None
            span *= 8


class GuidedTrack(Track):
    """A track for `rl` and `rl2`, which copies the received bits as long as they obey the rule.

    Checking bits against these rules is quicker than generating them, and gives the same track.
    """

    def _following_bits(self, count: int, received: Bits | None) -> list[Bits]:
        if received is not None and len(received) >= count >= max(_WORTH_SLICING, self.order):
            guide = np.concatenate([self._bits[-self.order :], received[-count:]])
            if (violations := self.reference.violations_in(guide)) is not None:
                bits = self._corrected(guide, violations)
                self._generate_from(to_text(bits[-self.order :]))
                return [bits[self.order :]]
        return super()._following_bits(count, received)

    def _corrected(self, guide: Bits, violations: list[int]) -> Bits:
        """The true sequence from the first window of `guide` on, and as long as the guide.

        It copies the guide up to each violation, and from there generates by the rule until a
        window of the guide is right again.
        """
        order, bits, filled = self.order, guide.copy(), self.order
        steps = fewest = max(_FIRST_CHUNK - order, 2 * order)
        while filled < len(bits):
            latest = slice(filled - order, filled)
            if np.array_equal(bits[latest], guide[latest]):
                following = bisect_left(violations, filled)
                filled = violations[following] if following < len(violations) else len(bits)
                steps = fewest
            stepped = bits[filled - order : filled + steps]
            stepped[:] = self.reference.bits_from(stepped[:order], len(stepped))
            # After a slip the guide is never right again. One long stretch is generated faster than
            # many short ones, so the steps grow.
            filled, steps = filled + len(stepped) - order, 16 * steps
        return bits


def track_from(reference: Reference, window: Bits) -> Track:
    """A track through `window`, of the kind that suits the order and rule."""
    return (Track if reference.has_positions else GuidedTrack)(reference, to_text(window))
