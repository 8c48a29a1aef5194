"""A source as a stream of bits, and what the report must say of the way that it was read."""

from collections.abc import Callable
from dataclasses import replace

from debruijn.model.bitarrays import Bits
from debruijn.model.errors import InputError
from debruijn.model.streams import FORMATS, Layout, Reader, ReadOptions, Source
from debruijn.model.verification.diagnose.causes import NO_CAUSE
from debruijn.model.verification.diagnose.remedies import explained
from debruijn.model.verification.interpretation import Interpretation
from debruijn.model.verification.layouts import chosen_layout, one_word_layouts
from debruijn.model.verification.received import Received
from debruijn.model.verification.report import Verification
from debruijn.model.verification.stopping import Stoppable

_CUT_SHORT = "the rest of the file, since reading was stopped before its end"


class Stream:
    """`blank` is the report before any bit, and `received` gives the bits as they are `taken`."""

    def __init__(
        self,
        source: Source | Stoppable,
        options: ReadOptions,
        asked: Callable[[Layout], Interpretation],
        known: Bits | None,
        count: int | None,
        from_lock: bool,
    ) -> None:
        self._source = source if isinstance(source, Stoppable) else Stoppable(source)
        self._reader = reader = Reader(self._source.source, options)
        self._width, self._count, limit = options.width, count, None if from_lock else count
        self._one_word = [] if options.width else one_word_layouts(reader)
        ways = [asked(layout) for layout in reader.layouts if layout not in self._one_word]
        self.taken, certain = chosen_layout(reader, ways, limit, known)
        layout, order = self.taken.layout, self.taken.order
        reading = reader.account(layout).reading
        self.blank = Verification(bits=0, format=str(layout), reading=reading, certain=certain)
        chunks = self._source.until_stopped(reader.read(layout))
        self.received = Received(chunks, self.taken, bool(count), limit)
        if (bits := len(self.received.peek(2 * order))) < 2 * order:
            needed = f"it has {bits} bits, and order {order} needs at least {2 * order}"
            cause = f"is too short to judge: {needed}" if bits else "is empty: it holds no bits"
            raise InputError("; ".join((f"the stream {cause}", *reader.account(layout).unread)))

    def completed(self, result: Verification, *, whole: bool) -> Verification:
        """The report on the bits, with what is known of the file."""
        taken, stopped = self.taken, self._count or self._source.stopped or not whole
        result = self._with_words(result) if result.cause is None else self._without_lock(result)
        until = result.skipped_bits + result.bits if stopped and not taken.reverse else None
        account, faultless = self._reader.account(taken.layout, until), result.clean
        unread = (*account.unread, _CUT_SHORT) if self._source.cut_short else account.unread
        result = replace(result, reading=account.reading, left_out=account.left_out, unread=unread)
        if account.guessed and result.cause and result.cause.startswith(NO_CAUSE):
            doubt = f"how to read it was a guess, which {', '.join(account.guessed)} can change"
            result = replace(result, cause=f"{result.cause}; but {doubt}", understood=False)
        return replace(
            result,
            hints=() if faultless else (*account.hints, *result.hints),
            certain=result.certain and not unread,
            understood=result.understood and (account.understood or result.clean),
        )

    def _with_words(self, result: Verification) -> Verification:
        layout, lanes = self.taken.layout, result.lane_errors or ()
        is_bus = self._width or (layout.width > 1 and layout.format not in FORMATS)
        return replace(
            result,
            padding=self.received.opening_zeros + self.received.closing_zeros,
            missing_bits=self._count - result.bits if self._count else 0,
            lane_errors=(lanes[::-1] if self.taken.is_turned else lanes) if is_bus else None,
        )

    def _without_lock(self, result: Verification) -> Verification:
        bits, cause = result.bits + self.received.closing_zeros, result.cause
        if self._one_word and cause == explained(self.taken._replace(reverse=True), self.taken):
            cause = f"{cause}, or with --format memb if it is one word of a memory"
        return replace(result, bits=bits, unaligned_bits=bits, cause=cause)
