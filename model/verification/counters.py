"""Counting a stream's wrong bits, slips and unaligned stretches, in bounded memory.

The aligner hands `StreamCounters` the stream as pieces, each of which is aligned with the sequence
or not. Aligned pieces are counted at once. Unaligned ones collect in an `UnalignedGap`, because
only the next lock shows whether they were a burst of errors, inserted bits or an unaligned stretch.
The package's `__init__.py` defines the terms.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from debruijn.model.bitarrays import NO_BITS, Bits
from debruijn.model.verification import tuning
from debruijn.model.verification.align.evidence import Indices
from debruijn.model.verification.align.states import (
    Alignment,
    Idle,
    Piece,
    State,
    as_lock,
    is_small_jump,
)
from debruijn.model.verification.clues import Excerpt, SisterRuleCheck
from debruijn.model.verification.coverage import CoveredPositions, LongestRuns
from debruijn.model.verification.details import Surroundings, reach_for
from debruijn.model.verification.reference import Reference
from debruijn.model.verification.report import (
    ERRORS_LISTED,
    MOST_LISTED,
    Slip,
    Stretch,
    Verification,
)


class ErrorTally:
    """A count of wrong bits, in all and by lane, with the places of the first few.

    `first` goes beyond the errors that are listed, so that it has all those in the same words.
    """

    def __init__(self, width: int) -> None:
        self._most_kept = ERRORS_LISTED + reach_for(width)
        self.count, self.first = 0, list[int]()
        self.by_lane = np.zeros(width, dtype=np.int64)

    def add(self, at: int, wrong: Indices) -> None:
        """Count the wrong bits at these offsets from bit `at` of the stream."""
        if len(wrong):
            width = len(self.by_lane)
            self.count += len(wrong)
            self.first += [at + i for i in wrong[: self._most_kept - len(self.first)].tolist()]
            self.by_lane += np.bincount((wrong + at % width) % width, minlength=width)

    def include(self, later: "ErrorTally") -> None:
        """Add the tally of a later part of the stream."""
        self.count += later.count
        self.first = (self.first + later.first)[: self._most_kept]
        self.by_lane += later.by_lane


class UnalignedGap:
    """The unaligned bits since the last lock. What they count as depends on the next lock.

    The gap keeps what each outcome needs. For a burst, `errors` has its wrong bits under the
    expected alignment. For an unaligned stretch, `stretches` has its parts, and `runs_before` has
    the longest runs without it. `gained` counts the bits that a slip inserted. `opening` has the
    stream's first bits, if they came before any lock.
    """

    def __init__(self, begin: int, width: int, runs_before: list[int]) -> None:
        self.begin = begin
        self.length = 0
        self.non_idle_bits = 0
        self.gained = 0
        self.certain = True
        self.stretches: list[Stretch] = []
        self.errors, self.opening, self.runs_before = ErrorTally(width), NO_BITS, runs_before

    def add(self, cause: str, length: int) -> None:
        at, last = self.begin + self.length, self.stretches[-1] if self.stretches else None
        if last and (last.cause, last.bit + last.length) == (cause, at):
            self.stretches[-1] = replace(last, length=last.length + length)
        elif len(self.stretches) < MOST_LISTED:
            self.stretches.append(Stretch(bit=at, length=length, cause=cause))
        self.length += length
        self.non_idle_bits += 0 if cause == "idle" else length


def _cause(state: State) -> str:
    if isinstance(state, Alignment):
        return "inverted"
    return "idle" if isinstance(state, Idle) else "noise"


class StreamCounters:
    """The running totals for a stream, whose pieces are given to `add` in order.

    `known` is the alignment of the start that the user gave, if any. `at` is the number of bits so
    far, and `end` is the bit at which to stop. With `from_lock`, `count` runs from the first lock.
    """

    def __init__(
        self,
        reference: Reference,
        base_report: Verification,
        known: Alignment | None,
        width: int,
        from_lock: bool,
        count: int | None,
    ) -> None:
        self._reference, self._from_lock, self._count = reference, from_lock, count
        self.width, self.known_start, order = width, known is not None, reference.order
        self._longest_burst = max(tuning.LONGEST_BURST, tuning.BURST_WINDOWS * order)
        self._longest_fringe = max(tuning.FRINGE, order)
        self.at = self.skipped = self.slip_count = self.unaligned_bits = 0
        self.end = None if from_lock else count
        self.first_lock_bit: int | None = None
        self.base_report, self.start = base_report, base_report.start
        self.first_skimmed_bit: int | None = None  # where the search's budget first ran out
        self.expected_alignment = known  # the latest lock, or the known start
        self.errors, self.certain = ErrorTally(width), base_report.certain
        # The longest and the current number of certain bits in a row at one alignment.
        self.longest_confirmed = self._confirmed = 0
        self._flawless_since = 0  # the end of the latest piece that had a flaw
        self.slips: list[Slip] = []
        self.stretches: list[Stretch] = []
        self.gap: UnalignedGap | None = None
        # For the diagnosis: the unaligned bits of each kind, and the wrong bits on idle lines.
        self.unaligned_kinds, self.glitches = Counter[Idle | str](), 0
        self.spans, self.runs = CoveredPositions(order), LongestRuns(order)
        self.sister, self.excerpt = SisterRuleCheck(reference), Excerpt(reference)
        self.surroundings = Surroundings(width, self._longest_fringe)

    def add(self, piece: Piece, bits: Bits, wrong: Indices | None = None) -> None:
        """Count the next piece. Passing the offsets of its `wrong` bits saves a comparison."""
        alignment = as_lock(piece.state)
        if alignment and self.first_lock_bit is None:
            bits, wrong = self._take_first_lock(alignment, bits), None
        if self.end is not None and len(bits) > self.end - self.at:
            bits, wrong = bits[: self.end - self.at], None
        if not len(bits):
            return
        # Errors are always counted against the true sequence, even where a fault explains them.
        if wrong is None or not alignment or alignment.fault:
            wrong = np.flatnonzero(bits != (alignment.sent(self.at, bits) if alignment else bits))
        sent = alignment.sent(self.at, bits) if alignment and len(wrong) else bits
        as_expected = alignment == self.expected_alignment
        as_before = as_expected and not self.gap
        is_flawless = as_before and alignment is not None and not len(wrong)
        self.excerpt.add(self.at, piece.state, bits, sent, is_flawless)
        if self.sister.rule and self.expected_alignment and self.first_lock_bit is not None:
            flawless = as_expected and not len(wrong)
            self.sister.add(
                self.expected_alignment,
                self.first_lock_bit,
                self.at,
                bits,
                flawless,
                self.errors.count,
            )
        if alignment:
            if not as_before:
                self._resume_at(alignment)
            self._count_aligned(sent, wrong, piece.certain)
        else:
            self._extend_gap(piece, bits)
        possible_errors = self.gap.errors.first[:ERRORS_LISTED] if self.gap else []
        self.surroundings.add(self.at, bits, self.errors.first[:ERRORS_LISTED] + possible_errors)
        self.at += len(bits)
        if not is_flawless:
            self._flawless_since = self.at

    def is_steady_at(self, alignment: Alignment) -> bool:
        """Whether bits that are right under `alignment` would add nothing but their number.

        That is so once the whole sequence is covered, the bits that diagnose the latest flaw have
        passed, and the sister rule is not being counted.
        """
        return (
            alignment == self.expected_alignment
            and self.at - self._flawless_since >= tuning.DIAGNOSED_BITS
            and not self.sister.is_counting
            and min(self.runs.longest) == self._reference.order
            and self.spans.share == 1
        )

    def add_right_bits(self, length: int) -> None:
        """Count `length` bits that are known to be right, without looking at them.

        `is_steady_at` must hold, and `renew_latest_bits` must follow.
        """
        self.at += length
        self._confirm(self._confirmed + length)

    def renew_latest_bits(self, alignment: Alignment) -> None:
        """Give the clues the bits just before `at`, which they need if a flaw comes next."""
        begin = self.at - self._reference.search_length
        bits = alignment.between(begin, self.at)
        self.excerpt.add(begin, alignment, bits, bits, flawless=True)
        self.surroundings.add(begin, bits, self.errors.first)

    def mark_opening_uncertain(self) -> None:
        """Note that the stream's first bits are uncertain, which `from_lock` makes harmless."""
        self.certain &= self._from_lock

    def close(self, closing_bits: Callable[[Alignment, int], Bits]) -> None:
        """End the stream: count the zeros that turn out not to be padding, and settle any gap."""
        if self.expected_alignment and not self.gap and self.first_lock_bit is not None:
            bits = closing_bits(self.expected_alignment, self.at)
            self.add(Piece(self.expected_alignment, 0, len(bits)), bits)
        if self.gap and self.expected_alignment and self.gap.length <= self._longest_fringe:
            # This is a burst, or a slip with too few bits after it to tell.
            self._count_gap_as_errors(self.gap)
            self.certain = False
        self._list_gap()

    @property
    def has_lock(self) -> bool:
        """Whether the stream is this sequence, and its alignments are not just chance matches."""
        order, errors = self._reference.order, self.errors.count
        aligned = self.at - self.skipped - self.unaligned_bits
        if self.first_lock_bit is None or aligned < min(2 * order, self.unaligned_bits):
            return False
        if self.known_start and not self.slip_count and aligned >= self.unaligned_bits:
            return self.certain or errors <= tuning.HIGHEST_LOCKED_RATE * aligned
        if aligned < max(4 * order, tuning.SHORT_LOCK):
            return errors <= max((aligned - order) * tuning.SHORT_LOCK_RATE, 1)
        if (
            self.certain
            or self.longest_confirmed >= tuning.SURE_LOCK_VOTES * self._reference.vote_length
        ):
            return True
        mostly_right = errors <= tuning.HIGHEST_KNOWN_RATE * aligned
        return mostly_right and bool(self.longest_confirmed or aligned >= self.unaligned_bits)

    def report(self) -> Verification:
        """The counts so far. A gap that is still open counts as unaligned bits."""
        result = replace(
            self.base_report,
            start=None,
            bits=self.at - self.skipped,
            skipped_bits=self.skipped,
            unaligned_bits=self.unaligned_bits + (self.gap.length if self.gap else 0),
            unaligned=tuple(self.stretches),
            certain=self.certain,
        )
        if self.first_lock_bit is None:
            return result
        zeros, ones = self.gap.runs_before if self.gap else self.runs.longest
        return replace(
            result,
            start=self.start,
            bit_errors=self.errors.count,
            first_errors=tuple(self.errors.first[:ERRORS_LISTED]),
            lane_errors=tuple(self.errors.by_lane.tolist()),
            slips=self.slip_count,
            slip_details=tuple(self.slips),
            coverage=self.spans.share,
            longest_run_of_ones=ones,
            longest_run_of_zeros=zeros,
        )

    def _count_aligned(self, sent: Bits, wrong: Indices, certain: bool) -> None:
        self.errors.add(self.at, wrong)
        self.spans.add(self.at, len(sent))
        self.runs.add(sent)
        self.certain &= certain
        self._confirm(self._confirmed + len(sent) if certain else 0)

    def _confirm(self, length: int) -> None:
        self._confirmed, self.longest_confirmed = length, max(self.longest_confirmed, length)

    def _is_at_position_0(self, alignment: Alignment) -> bool:
        return alignment.window(self.at).tobytes() == self._reference.opening

    def _take_first_lock(self, alignment: Alignment, bits: Bits) -> Bits:
        """Settle what came before the first aligned piece, and return the piece's bits to count."""
        if self.known_start and self.expected_alignment:
            self.first_lock_bit = 0
            self.start = self.expected_alignment.position(0) if self.start is None else self.start
            return bits
        gap, at_position_0 = self.gap, self._is_at_position_0(alignment)
        self.first_lock_bit, self.expected_alignment = self.at, alignment
        if self._from_lock:
            # What came before may have matched in part, so skip past any errors at the very start.
            opening = bits[: 0 if at_position_0 else self._longest_fringe]
            junk = np.flatnonzero(opening != alignment.expect(self.at, opening)).max(initial=-1) + 1
            self.first_lock_bit = self.skipped = self.at = self.at + int(junk)
            self.end = None if self._count is None else self.at + self._count
            self.gap, self.excerpt, bits = None, Excerpt(self._reference), bits[junk:]
        elif gap and gap.length <= self._longest_fringe and not at_position_0:
            # This is a burst, or a slip with too few bits before it to tell.
            self._compare_in_gap(gap, alignment, 0, gap.opening)
            self._count_gap_as_errors(gap)
            self.first_lock_bit, self.certain = 0, False
        self._list_gap()
        self.start = alignment.position(self.first_lock_bit)
        return bits

    def _extend_gap(self, piece: Piece, bits: Bits) -> None:
        """Add an unaligned piece to the gap, and count its errors while it may still be a burst."""
        gap = self.gap = self.gap or UnalignedGap(self.at, self.width, self.runs.longest.copy())
        state, expected_alignment = piece.state, self.expected_alignment
        gap.add(_cause(state), len(bits))
        gap.certain &= piece.certain
        gap.gained += len(bits) if piece.gained else 0
        if isinstance(state, Idle):
            self.glitches += int(np.count_nonzero(bits != state.expect(self.at, bits)))
        self.unaligned_kinds[state if isinstance(state, Idle) else _cause(state)] += len(bits)
        if expected_alignment and gap.non_idle_bits <= self._longest_burst:
            self._compare_in_gap(gap, expected_alignment, self.at, bits)
        elif (
            expected_alignment
            and gap.non_idle_bits > tuning.LONGEST_UNPOSITIONED_GAP
            and expected_alignment.track.origin is None
        ):
            self.expected_alignment = None
        elif self.first_lock_bit is None:
            gap.opening = np.append(gap.opening, bits[: self._longest_fringe - len(gap.opening)])

    def _compare_in_gap(self, gap: UnalignedGap, alignment: Alignment, at: int, bits: Bits) -> None:
        sent = alignment.sent(at, bits)
        gap.errors.add(at, np.flatnonzero(bits != sent))
        self.runs.add(sent)

    def _count_gap_as_errors(self, gap: UnalignedGap) -> None:
        """Close the gap as a burst: its bits were checked, and the wrong ones are errors."""
        self.errors.include(gap.errors)
        self.spans.add(gap.begin, gap.length)
        self.gap = None

    def _list_gap(self) -> None:
        """Close the gap, if there is one, as unaligned stretches."""
        if gap := self.gap:
            self.unaligned_bits += gap.length
            self.stretches += gap.stretches[: MOST_LISTED - len(self.stretches)]
            self.certain &= gap.certain
            self._drop_gap(gap)

    def _drop_gap(self, gap: UnalignedGap) -> None:
        """Close the gap as bits that checked no part of the sequence."""
        self.gap, self.runs.longest = None, gap.runs_before
        self.runs.cut()

    def _resume_at(self, alignment: Alignment) -> None:
        """Go on at `alignment` after a gap or another lock. Settle the gap, and count any slip."""
        previous, gap = self.expected_alignment, self.gap
        self.expected_alignment, self._confirmed = alignment, 0
        reach = 0 if self._reference.budget.is_spent else tuning.SLIP_REACH
        jump = previous.distance(alignment, self.at, reach) if previous else None
        inserted = previous and gap and gap.gained == gap.length
        if gap and jump == 0 and gap.non_idle_bits <= self._longest_burst:
            self._count_gap_as_errors(gap)
        elif gap and inserted:
            self._drop_gap(gap)
        self._list_gap()
        if jump != 0:
            self.spans.slip(jump)
            self.runs.cut()
            self.certain &= previous is not None
            self.slip_count += previous is not None
            if previous and len(self.slips) < MOST_LISTED:
                shows_at = gap.begin if gap and inserted else self.at
                self.slips.append(self._slip(alignment, jump, shows_at))

    def _slip(self, alignment: Alignment, jump: int | None, bit: int) -> Slip:
        order = self._reference.order
        restarted = not is_small_jump(jump, order) and self._is_at_position_0(alignment)
        if jump is None or (restarted and order >= tuning.SURE_RESTART_ORDER):
            return Slip(bit=bit, lost=None, gained=None, restarted=restarted)
        return Slip(bit=bit, lost=max(jump, 0), gained=max(-jump, 0), restarted=restarted)
