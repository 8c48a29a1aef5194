"""Judging one stream of a source: read, align, count, diagnose and report.

`Judge` runs those steps. `SourceStream` reads the stream, and at the end adds to the report how it
was read. `Stoppable` lets a signal handler end the reading early.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from debruijn.model.bitarrays import Bits
from debruijn.model.edgeform.positions import Progress
from debruijn.model.errors import InputError
from debruijn.model.streams import FORMATS, Layout, NoDataError, Reader, Source, Stream
from debruijn.model.verification.align.aligner import Aligner
from debruijn.model.verification.align.states import Alignment
from debruijn.model.verification.counters import StreamCounters
from debruijn.model.verification.details import with_places
from debruijn.model.verification.diagnose.causes import NO_CAUSE, Case, diagnose, find_mismatch
from debruijn.model.verification.interpretation import (
    SWAPS,
    Interpretation,
    RawBytes,
    ReceivedBits,
    describe_settings,
)
from debruijn.model.verification.layouts import chosen_layout, one_word_layouts
from debruijn.model.verification.reference import Reference
from debruijn.model.verification.report import Verification

Watch = Callable[[Verification], object]
_Chunk = TypeVar("_Chunk", Bits, bytes)

_SECONDS_BETWEEN_REPORTS = 0.1
CUT_SHORT = "the rest of the file, since reading was stopped before its end"


class Stoppable:
    """A source for `verify` that ends once `stopped` is set, for example by a signal handler.

    Set `ends_itself` for a live source, such as a pipe, that reports the end of its data when it is
    stopped. That is its normal end, even in the middle of a line. Any other source has an end of
    its own, so stopping it sets `cut_short`, and the report is then not clean.
    """

    def __init__(self, source: Source, *, ends_itself: bool = False) -> None:
        self.source, self._ends_itself = source, ends_itself
        self.stopped = self.cut_short = False

    def until_stopped(self, chunks: Iterable[_Chunk]) -> Iterator[_Chunk]:
        """Pass on the chunks that are read from the source, until it ends or is stopped."""
        try:
            for chunk in chunks:
                yield chunk
                if self.stopped and not self._ends_itself:
                    self.cut_short = True
                    return
        except InputError:
            # A live source may be stopped in the middle of a line, which is not an input error.
            if not (self.stopped and self._ends_itself):
                raise


class Judged(NamedTuple):
    """The report on one stream, and the layout in which it was read.

    `add_places` completes a report with the places of its errors. It reads the file again and then
    takes no more from a pipe, so it must wait until every stream has been judged.

    `guessed` has the flags that could change the reading, if the stream is not the sequence and
    nothing else explains that.
    """

    result: Verification
    layout: Layout
    add_places: Callable[[Verification], Verification] = lambda result: result
    guessed: tuple[str, ...] = ()


class Judge(NamedTuple):
    """An open source, and what the user expects of its streams.

    `interpretation` holds the user's settings, with the likeliest layout. `known` is the first
    window if a start was given, and `start` is its position if it was given as one.
    """

    source: Stoppable
    reader: Reader
    interpretation: Interpretation
    known: Bits | None
    start: int | None
    wanted_bits: int | None
    from_lock: bool
    width: int | None
    progress: Progress | None
    watch: Watch | None

    def judge(self, stream: Stream) -> Judged:
        """Judge one stream. Raise `NoDataError` if it has too few bits."""
        # Read.
        opened = SourceStream(self, stream)
        interpretation, received = opened.interpretation, opened.received
        layout = interpretation.layout
        reference = Reference.of(interpretation.order, interpretation.rule)
        expected = None if self.known is None else Alignment.through(reference, self.known, 0)
        received.drop_opening_padding(reference, expected)

        # Align and count.
        counters = StreamCounters(
            reference, opened.base_report, expected, layout.width, self.from_lock, self.wanted_bits
        )
        aligner = Aligner(
            reference, received, counters, partial(find_mismatch, interpretation, received)
        )
        self._run(aligner, counters)
        counters.close(received.closing_bits)

        # Diagnose and report.
        result = diagnose(Case(reference, interpretation, counters, aligner.mismatch))
        add_places = partial(
            with_places, self.reader, layout, received, counters.errors.first, counters.surroundings
        )
        result, guessed = opened.completed(result, whole=not aligner.mismatch)
        return Judged(result, layout, add_places, guessed)

    def lead(self, own: Verification, other: Verification) -> int | None:
        """Return how many bits later in the sequence `own` begins than `other`, if known."""
        if own.start is None or other.start is None:
            return None
        ahead = own.start - other.start
        if self.interpretation.reverse:
            ahead = other.bits - own.bits - ahead
        else:
            ahead += other.skipped_bits - own.skipped_bits
        half = 1 << self.interpretation.order - 1
        return (ahead + half) % (2 * half) - half

    def _run(self, aligner: Aligner, counters: StreamCounters) -> None:
        """Step the aligner until it stops, and keep the caller's callbacks informed."""
        done, next_report = 0, 0.0
        while aligner.step():
            if self.progress:
                self.progress(counters.at - done)
            if self.watch and (now := time.monotonic()) >= next_report:
                next_report = now + _SECONDS_BETWEEN_REPORTS
                self.watch(replace(counters.report(), lane_errors=None))
            done = counters.at


class SourceStream:
    """One stream of an open source: its bits, and what the report must say about their reading.

    `interpretation` is the way of reading that was chosen, and `received` gives the bits read that
    way. `base_report` is the report before any bit is counted.
    """

    def __init__(self, judge: Judge, stream: Stream) -> None:
        self._source, self._reader = judge.source, judge.reader
        self._width, self._count = judge.width, judge.wanted_bits
        reader, limit = judge.reader, None if judge.from_lock else self._count
        self._one_word = [] if self._width else one_word_layouts(reader, stream.layouts)
        candidates = [
            judge.interpretation._replace(layout=layout)
            for layout in stream.layouts
            if layout not in self._one_word
        ]
        self.interpretation, certain = chosen_layout(reader, candidates, limit, judge.known)
        layout, order = self.interpretation.layout, self.interpretation.order
        self.base_report = Verification(
            bits=0,
            format=str(layout),
            start=judge.start,
            reading=reader.account(layout).reading,
            certain=certain,
            signal=stream.signal,
            order=order,
            last_signal=stream.last,
        )
        chunks: Iterable[Bits]
        if pieces := reader.read_raw_bytes(layout):
            chunks = RawBytes(self._source.until_stopped(pieces), layout)
        else:
            chunks = self._source.until_stopped(reader.read(layout))
        self.received = ReceivedBits(chunks, self.interpretation, bool(self._count), limit)
        if (bits := len(self.received.peek(2 * order))) < 2 * order:
            needed = f"it has {bits} bits, and order {order} needs at least {2 * order}"
            cause = f"is too short to judge: {needed}" if bits else "is empty: it holds no bits"
            raise NoDataError("; ".join((f"the stream {cause}", *reader.account(layout).unread)))

    def completed(
        self, result: Verification, *, whole: bool
    ) -> tuple[Verification, tuple[str, ...]]:
        """Add to the report on the bits what is known about the file. Also return `Judged.guessed`.

        `whole` is false if a mismatch ended the run early.
        """
        interpretation = self.interpretation
        stopped = self._count or self._source.stopped or not whole
        result = self._with_words(result) if result.cause is None else self._without_lock(result)
        until = (
            result.skipped_bits + result.bits if stopped and not interpretation.reverse else None
        )
        account, faultless = self._reader.account(interpretation.layout, until), result.clean
        unread = (*account.unread, CUT_SHORT) if self._source.cut_short else account.unread
        result = replace(result, reading=account.reading, left_out=account.left_out, unread=unread)
        # If the reader already suspects a misreading, its hint says more than a list of flags.
        is_unexplained = account.understood and (result.cause or "").startswith(NO_CAUSE)
        if "--format" in account.guessed and self._could_be_bytes_in_order(result):
            remedy = "or with --format hex if the file lists bytes in order"
            result = replace(result, cause=f"{result.cause}, {remedy}", understood=False)
        result = replace(
            result,
            hints=() if faultless else (*account.hints, *result.hints),
            certain=result.certain and not unread,
            understood=result.understood and (account.understood or result.clean),
        )
        return result, account.guessed if is_unexplained else ()

    def _could_be_bytes_in_order(self, result: Verification) -> bool:
        """True if hex groups were read as words, and would fit with their bytes swapped."""
        claimed = self.interpretation
        swap = f"bytes{claimed.layout.width}"
        if claimed.layout.format != "memh" or claimed.swap or swap not in SWAPS:
            return False
        return result.cause == describe_settings(claimed._replace(swap=swap), claimed)

    def _with_words(self, result: Verification) -> Verification:
        """Add the padding and the missing bits, and keep the errors by lane only for a bus."""
        layout, lanes = self.interpretation.layout, result.lane_errors or ()
        is_bus = self._width or (layout.width > 1 and layout.format not in FORMATS)
        return replace(
            result,
            padding=self.received.opening_zeros + self.received.closing_zeros,
            missing_bits=self._count - result.bits if self._count else 0,
            lane_errors=(lanes[::-1] if self.interpretation.is_msb_first else lanes)
            if is_bus
            else None,
        )

    def _without_lock(self, result: Verification) -> Verification:
        """Complete the report on a stream that is not the sequence: every bit is unaligned."""
        bits, cause = result.bits + self.received.closing_zeros, result.cause
        if self._one_word and cause == describe_settings(
            self.interpretation._replace(reverse=True), self.interpretation
        ):
            cause = f"{cause}, or with --format memb if it is one word of a memory"
        return replace(result, bits=bits, unaligned_bits=bits, cause=cause)
