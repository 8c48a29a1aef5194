"""The main loop of alignment, which takes a stream from its first bit to its last.

The loop cuts the stream into *pieces*, each of which is in one *state*. A state explains bits as
an idle line, as noise, or as an *alignment*, which says which bit of the sequence belongs to each
bit of the stream. A *lock* is an alignment with the right polarity, and a *slip* is a change from
one lock to another. To *commit* a piece is to hand it to the counters for good.

Each step commits some bits by one of three routes:

1. The *fast path* only compares the bits with the current state, for as long as that surely
   continues. It is always tried first.
2. If that commits nothing, a *search* weighs many states against the next few thousand bits, and
   finds the series of pieces that explains them best.
3. Searches are slow, so they are paid for from a *budget* that grows with each committed bit. While
   the budget is spent, the step *skims* instead, which finds only long clean stretches.

For raw bytes, the *packed comparison* is a short cut through the fast path. It passes over a piece
of the file that is entirely right, without unpacking it.

This package's `__init__.py` explains how a search works, and the parent package's defines the other
terms.
"""

from collections.abc import Callable
from typing import NamedTuple

from debruijn.model.bitarrays import Bits
from debruijn.model.verification import tuning
from debruijn.model.verification.align import fastpath
from debruijn.model.verification.align.confidence import (
    has_errors_clustered_at_end,
    has_uncertain_opening,
    with_certainty,
    with_refined_boundaries,
)
from debruijn.model.verification.align.evidence import (
    Indices,
    SearchBlock,
    first_possible_lock,
    is_random,
    syndrome,
)
from debruijn.model.verification.align.fastpath import skim
from debruijn.model.verification.align.packed import PackedComparison
from debruijn.model.verification.align.search import Search
from debruijn.model.verification.align.states import Alignment, Idle, Noise, Piece, State, as_lock
from debruijn.model.verification.counters import StreamCounters
from debruijn.model.verification.interpretation import ReceivedBits
from debruijn.model.verification.reference import Reference


class Mismatch(NamedTuple):
    """A `sentence` that says why the next `bits` bits are not the sequence. It ends the run."""

    sentence: str
    bits: int


class Aligner:
    """Hands the `received` stream to `counters`, piece by piece.

    Until the first lock, some searches are also passed to `find_mismatch`, which checks whether the
    stream is something else, such as the sequence of another order. If it returns a `Mismatch`, the
    aligner keeps that in `mismatch` and stops.
    """

    def __init__(
        self,
        reference: Reference,
        received: ReceivedBits,
        counters: StreamCounters,
        find_mismatch: Callable[[Search], Mismatch | None],
    ) -> None:
        self._reference, self._received, self._counters = reference, received, counters
        self._find_mismatch, self._budget = find_mismatch, reference.budget
        # The number of bits that one search examines.
        self._search_length = reference.search_length
        # The most bits that the fast path tries at once. It doubles while the fast path succeeds.
        self._fast_path_length = reference.search_length
        # The fast path leaves this many matching bits uncommitted, because a state can go on
        # matching for a while after its true end, and a search must be able to see that end.
        self._lookback = tuning.LOOKBACK * reference.vote_length
        self._packed = PackedComparison(received, counters, self._lookback)
        # The state of the last bits that were committed.
        self._last: State | None = counters.expected_alignment
        # The state that the fast path tries on the next bits.
        self._next_state: State | None = counters.expected_alignment
        self._error_rate = 0.0
        # The bit of the stream from which `find_mismatch` is next due.
        self._next_mismatch_check = 0
        self.mismatch: Mismatch | None = None

    def step(self) -> bool:
        """Count some more of the stream, and return whether to go on."""
        if self._pass_over_right_piece():
            return True
        if not len(bits := self._peek(self._search_length, self._fast_path_length)):
            return False
        if self._next_state is None:
            self._next_state = fastpath.exact_alignment(self._reference, bits)
        if self._take_fast_path(bits):
            return True
        self._fast_path_length = self._search_length
        if self._budget.is_spent:
            self._skim()
            return True
        return self._search(bits[: self._search_length])

    def _peek(self, least: int, most: int = 0) -> Bits:
        """The next `least` bits unless the stream ends first, and up to `most` if already read."""
        most = max(least, most)
        if self._counters.end is not None:
            most = min(most, self._counters.end - self._counters.at)
        return self._received.peek_at_least(min(least, most), most)

    def _commit(self, piece: Piece, wrong: Indices | None = None, income: float = 1) -> None:
        """Hand the next piece to the counters, and credit the budget for its bits."""
        self._counters.add(piece, self._received.take(piece.length), wrong)
        self._last = self._next_state = piece.state
        self._budget.earn(income * piece.length)

    def _note_errors(self, errors: int, bits: int) -> None:
        """Update the moving average of the error rate."""
        weight = bits / (bits + self._search_length / 4)
        self._error_rate += weight * (errors / bits - self._error_rate)

    def _begin_fast_step(self) -> None:
        self._fast_path_length = min(2 * self._fast_path_length, tuning.MOST_BITS_AT_ONCE)
        self._budget.pay(tuning.WORK_PER_CALL)

    def _pass_over_right_piece(self) -> bool:
        """Try the packed comparison. If it succeeds, keep the books as the fast path would."""
        length = self._packed.pass_over(
            self._next_state, self._search_length, self._fast_path_length
        )
        if length:
            self._begin_fast_step()
            self._budget.earn(length)
            self._note_errors(0, length)
        return length > 0

    def _take_fast_path(self, bits: Bits) -> bool:
        """Commit the bits that need no search, and return whether there were any."""
        state, at_end, rate = self._next_state, len(bits) < self._search_length, self._error_rate
        self._begin_fast_step()
        if state is None or isinstance(state, Noise):
            return state is not None and not at_end and self._take_noise(bits)
        wrong = (bits != state.expect(self._counters.at, bits)).nonzero()[0]
        if not len(wrong):
            # The lookback is subtracted below, but at the stream's end nothing need be held back.
            sure = len(bits) + (self._lookback if at_end else 0)
        elif (alignment := as_lock(state)) and self._take_plain_slip(alignment, bits, wrong):
            return True
        elif at_end:
            return False
        elif isinstance(state, Idle):
            sure = fastpath.idle_length(self._reference, wrong, len(bits), rate)
        else:
            # Once the report is uncertain anyway, a search at every gap in the votes would only
            # cost time.
            gap = tuning.SURE_GAP if self._counters.certain else tuning.UNSURE_GAP
            sure = fastpath.trusted_length(self._reference, bits, wrong, rate, gap)
            self._budget.pay_for_arrays(4)
        if (sure := sure - self._lookback) > 0:
            wrong = wrong[: wrong.searchsorted(sure)]
            self._commit(Piece(state, begin=0, end=sure), wrong)
            self._note_errors(len(wrong), sure)
        return sure > 0

    def _take_plain_slip(self, old: Alignment, bits: Bits, wrong: Indices) -> bool:
        """Commit the bits up to a plain slip, and return whether there was one.

        A slip is *plain* if the bits on both sides are so clean that it can be placed without a
        search.
        """
        # A fault, such as a stuck lane, can look like a slip. So a stream's first slip is left to a
        # search, as is any slip in an alignment with a fault. Finding the new alignment is also
        # charged to the budget, so it is not tried while the budget is spent.
        if old.fault or not self._counters.slip_count or self._budget.is_spent:
            return False
        if not (slip := fastpath.plain_slip(old, bits, self._counters.at, wrong)):
            return False
        self._commit(Piece(old, begin=0, end=slip.cut), wrong[: wrong.searchsorted(slip.cut)])
        if slip.inserted:
            self._commit(Piece(Noise.RANDOM, begin=0, end=slip.inserted, gained=True))
        # The slip is only counted once bits of the new alignment are committed.
        self._next_state, self._fast_path_length = slip.new, self._search_length
        return True

    def _is_mismatch_check_due(self) -> bool:
        """Whether to call `find_mismatch`. That is done ever more rarely, until the first lock."""
        counters = self._counters
        return counters.first_lock_bit is None and counters.at >= self._next_mismatch_check

    def _take_noise(self, bits: Bits) -> bool:
        """Commit the noise that is too random to hold a lock, and return whether there was any."""
        order, longest_span = self._reference.order, tuning.POSSIBLE_LOCK_LIMITS[-1][0]
        # The check for a mismatch needs a search, so leave the bits to one if it can be afforded.
        if self._is_mismatch_check_due() and not self._budget.is_spent:
            return False
        length = first_possible_lock(bits, order, self._reference.rule) - longest_span - 2 * order
        if length > 0:
            # The syndrome flags each bit that differs from the feedback w1 ^ w2 ^ wn. The sequence
            # has few such bits, and the piece is surely noise only if about half are flagged.
            certain = is_random(syndrome(bits[:length], order))
            self._commit(Piece(Noise.RANDOM, begin=0, end=length, certain=certain))
        return length > 0

    def _skim(self) -> None:
        """Commit some bits without a search, because the budget is spent."""
        bits = self._peek(max(self._budget.stride, 2 * self._search_length))
        self._counters.first_skimmed_bit = self._counters.first_skimmed_bit or self._counters.at
        lock = as_lock(self._next_state) or self._counters.expected_alignment
        piece, found = skim(self._reference, bits, self._counters.at, lock, self._error_rate)
        self._commit(piece, income=1 if as_lock(piece.state) else tuning.SKIMMED_INCOME)
        self._next_state = found or piece.state

    def _length_to_commit(self, pieces: list[Piece], size: int) -> int:
        """How many of a search's `size` bits to commit. The last third is only lookahead."""
        if size < self._search_length:
            return size
        end, first = 2 * size // 3, pieces[0]
        following = next((piece.begin for piece in pieces if piece.begin >= end), size)
        end = min(end, following - tuning.MARGIN * self._reference.order)
        if self._counters.first_lock_bit is None and len(pieces) > 1 and self._is_long_idle(first):
            # Stop within the idle stretch, so that `find_mismatch` gets a whole search's worth of
            # the bits that follow it.
            return min(end, first.length - self._lookback)
        return end

    def _is_long_idle(self, piece: Piece) -> bool:
        return isinstance(piece.state, Idle) and piece.length > 2 * self._lookback

    def _search(self, bits: Bits) -> bool:
        """Search `bits` and commit their first part. Return False if a mismatch ends the run."""
        counters = self._counters
        if len(bits) <= self._reference.order:
            self._commit(Piece(self._last or Noise.RANDOM, begin=0, end=len(bits)))
            return True
        past = (
            self._last,
            counters.expected_alignment,
            self._error_rate,
            counters.known_start,
            counters.width,
        )
        block = SearchBlock(self._reference, bits, counters.at, *past)
        search = Search(block, thorough=True)
        pieces = with_refined_boundaries(block, search.pieces)
        end = self._length_to_commit(pieces, len(bits))
        kept = with_certainty(search, pieces, end)
        if self._is_mismatch_check_due() and not self._is_long_idle(pieces[0]):
            self._next_mismatch_check = 2 * (counters.at + len(bits))
            self.mismatch = self._find_mismatch(search)
            if self.mismatch:
                return False
        if block.last is None and has_uncertain_opening(block, pieces[0]):
            counters.mark_opening_uncertain()
        if end == len(bits) and has_errors_clustered_at_end(block, pieces[-1], at_begin=False):
            counters.certain = False
        for piece in kept:
            self._commit(piece)
            if not isinstance(piece.state, Noise):
                self._note_errors(block.errors_in(piece), piece.length)
        return True
