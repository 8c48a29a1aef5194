"""The packed comparison, which passes over raw bytes that are entirely right.

The rest of the verifier spends a byte on each bit. But once a whole period has passed, the bytes
that must follow are known, and each *piece* of the file, which here means the bytes of one read,
can be compared with them as it is.

This comparison never counts an error. A piece that differs in any way stays unread, for the other
routes of `aligner.py`. A piece is passed over only where the fast path would have committed it in
one step, and where that would have changed no count but the number of bits. So the report is the
same with and without this file.
"""

import numpy as np

from debruijn.model.bitarrays import PackedPeriod
from debruijn.model.verification.align.states import Alignment, State, as_lock
from debruijn.model.verification.counters import StreamCounters
from debruijn.model.verification.interpretation import ReceivedBits


class PackedComparison:
    """Takes right pieces from `received` as bytes, and adds their length to `counters`.

    The fast path always leaves the latest `lookback` bits uncounted, and so does this class. While
    pieces are being passed over, `received` and `counters` still hold bits from before the first of
    those pieces. `pass_over` replaces these with the latest bits before any other route runs.
    """

    def __init__(self, received: ReceivedBits, counters: StreamCounters, lookback: int) -> None:
        self._received, self._counters, self._lookback = received, counters, lookback
        # The alignment that is being passed over, or None while the other routes are at work.
        self._passing: Alignment | None = None
        # The bytes of one period as the file must hold them, for at most one alignment.
        self._expected: dict[Alignment, PackedPeriod] = {}

    def pass_over(self, state: State | None, fewest: int, most: int) -> int:
        """Pass over the next piece if `state` gets all of it right. Return its bits, or else 0.

        The piece and the lookback together must have from `fewest` to `most` bits, as they would
        in one step of the fast path.
        """
        received, counters = self._received, self._counters
        if not (raw := received.raw) or not (alignment := self._passing or self._begin(state)):
            return 0
        # Near the end of a count nothing more may be read, since a live source could block.
        room = most if counters.end is None else min(most, counters.end - counters.at - fewest)
        piece = raw.peek() if room > 0 else b""
        length = 8 * len(piece)
        is_one_step = fewest <= self._lookback + length <= room
        if is_one_step and self._is_right(piece, alignment):
            received.skip_piece(raw)
            counters.add_right_bits(length)
            self._passing = alignment
            return length
        if self._passing:
            received.replace_waiting(alignment.between(counters.at, received.bits_read))
            counters.renew_latest_bits(alignment)
            self._passing = None
        return 0

    def _begin(self, state: State | None) -> Alignment | None:
        """Prepare to pass over pieces, and return the alignment to compare them under.

        Return None unless the stream is locked with no fault, a whole period is in memory, and
        right bits would change no count but the number of bits.
        """
        received, counters, alignment = self._received, self._counters, as_lock(state)
        if counters.expected_alignment not in self._expected:
            self._expected.clear()  # after a slip, to free the memory
        if not (alignment and counters.is_steady_at(alignment)):
            return None
        if alignment.fault or not alignment.track.period.is_whole:
            return None
        # The bits that were read but not committed will be passed over too, so they must be right.
        only_lookback = len(received.peek_at_least(0, self._lookback + 1)) == self._lookback
        waiting = alignment.between(counters.at, received.bits_read)
        if not (only_lookback and np.array_equal(received.waiting(), waiting)):
            return None
        if alignment not in self._expected:
            period = 1 << alignment.track.order
            self._expected[alignment] = PackedPeriod(period, received.bit_order, received.bits_read)
        return alignment

    def _is_right(self, piece: bytes, alignment: Alignment) -> bool:
        """Whether the next piece is right. The expected bytes are packed when first needed."""
        expected, at = self._expected[alignment], self._received.bits_read
        while not expected.is_whole and expected.end < at + 8 * len(piece):
            bits = alignment.between(expected.end, expected.end + 8 * len(piece))
            expected.record(expected.end, bits ^ self._received.flip)
        return expected.holds(piece, at)
