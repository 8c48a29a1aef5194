"""Sample a capture by a plan: from its rows to the words that were transferred, and to bits."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from debruijn.model.bitarrays import Bits
from debruijn.model.errors import InputError
from debruijn.model.streams.account import FilePlace, NoDataError, PacketMarks
from debruijn.model.streams.waveform.clock_recovery import ClockRecovery
from debruijn.model.streams.waveform.losses import Losses
from debruijn.model.streams.waveform.plans import Plan
from debruijn.model.streams.waveform.signals import (
    NULL,
    UNKNOWN,
    Block,
    Indices,
    Levels,
    Times,
    Waveform,
)


class Transfers(NamedTuple):
    """Some consecutive words of a stream, and where each was sampled."""

    words: Levels
    rows: Indices  # for a line with no clock, the time in bits stands in for the row
    times: Callable[[], Times]
    line: Callable[[int], int | None]
    last: Levels | None = None  # the level of the plan's tlast at each word


def _selected(
    source: Block | Transfers, words: Levels, which: Indices, last: Levels | None
) -> Transfers:
    """Return the transfers of `words`, which come from these rows of `source`."""
    return Transfers(
        words,
        source.rows[which],
        lambda: source.times()[which],
        lambda word: source.line(int(which[word])),
        last,
    )


class Sampler:
    """One pass through a capture, or through its first `most_blocks`.

    After the pass, `bits_read` counts the bits, and `losses` says what could not be read.
    `first_row` and `last_row` are those of the first and the last transfer, `longest_pause` is the
    most rows between two transfers, and `end_row` is the last row that was read.
    """

    def __init__(self, waveform: Waveform, plan: Plan, most_blocks: int | None = None) -> None:
        self._waveform, self.plan, self._most_blocks = waveform, plan, most_blocks
        self._above: Levels | None = None  # the last row of the previous block
        self._saw_edge = self._saw_transfer = self._was_disabled = False
        self.recovery = ClockRecovery(plan.rate) if plan.rate else None
        self.losses = Losses(waveform, plan)
        self.first_row: int | None = None
        self.bits_read = self.last_row = self.end_row = self.longest_pause = 0

    def _samples(self, block: Block, levels: Levels) -> tuple[Indices, Levels]:
        """Return the block's rows that are sampled, and the levels that are taken there."""
        if self.plan.clock is None:
            if block.unrecorded is None:
                return np.arange(len(levels)), levels
            return np.flatnonzero(~block.unrecorded), levels[~block.unrecorded]
        above = np.concatenate([levels[:1] if self._above is None else self._above, levels[:-1]])
        if self.plan.edge == "both":
            is_edge = levels[:, -1] + above[:, -1] == 1
        else:
            active = int(self.plan.edge == "rising")
            is_edge = (levels[:, -1] == active) & (above[:, -1] == 1 - active)
        rows = np.flatnonzero(is_edge)
        self._above, self._saw_edge = levels[-1:], self._saw_edge or bool(len(rows))
        return rows, (above if self._waveform.changes_follow_clock else levels).take(rows, axis=0)

    def _kept_bits(self, levels: Levels) -> Levels:
        """Return the level of tkeep for each bit of the words."""
        plan, width_of = self.plan, self._waveform.width_of
        keep = np.repeat(levels[:, width_of(plan.data) :][:, : width_of(plan.keep)], 8, axis=1)
        # A table that gives no widths does not show the zeros at the top of a tkeep.
        return np.pad(keep, ((0, 0), (0, max(plan.width - keep.shape[1], 0))))[:, : plan.width]

    def _qualified(self, rows: Indices, levels: Levels) -> tuple[Indices, Levels]:
        """Keep the samples that count, and return their words. An X on a qualifier makes one X."""
        plan, words = self.plan, levels[:, : self.plan.width]
        counts, is_decided = ~plan.disabled(levels), np.ones(len(levels), dtype=bool)
        if levels.max(initial=0) == UNKNOWN:
            is_decided = (plan.qualifier_levels(levels) != UNKNOWN).all(axis=1)
            words = np.where(is_decided[:, None], words, np.uint8(UNKNOWN))
        if plan.keep:
            self._saw_transfer = self._saw_transfer or bool((counts & is_decided).any())
            words = np.choose(self._kept_bits(levels), [np.uint8(NULL), words, np.uint8(UNKNOWN)])
        if not self.losses.bits:
            # X before the first word is a circuit that is not yet reset, unless valid has risen.
            has_risen = np.logical_or.accumulate(plan.disabled(levels, surely=True))
            has_risen |= self._was_disabled
            self._was_disabled = self._was_disabled or bool(has_risen.any())
            is_word = (words != UNKNOWN).all(axis=1) | has_risen
            counts &= np.logical_or.accumulate(counts & is_decided & is_word)
        return (rows, words) if counts.all() else (rows[counts], words.compress(counts, axis=0))

    def _nothing(self) -> InputError:
        plan, named = self.plan, self._waveform.named
        if plan.clock is not None and not self._saw_edge:
            edge = "edge" if plan.edge == "both" else f"{plan.edge} edge"
            return NoDataError(
                f"the clock, {named(plan.clock)!r}, has no {edge}: check its probe, "
                "or give --clock-column or --bit-rate"
            )
        if plan.keep and self._saw_transfer:
            return NoDataError(
                f"no byte is sent: {named(*plan.keep)!r} marks no known byte in any transfer "
                f"of {named(*plan.data)!r}; --keep-column takes another signal, or none"
            )
        never = f"the data, {named(*plan.data)!r}, never holds 0 or 1"
        if plan.qualifiers:
            return NoDataError(
                f"no word is sent: {never} with {plan.condition(self._waveform)}; "
                "--valid-column and --ready-column take another signal, or none"
            )
        return NoDataError(f"{never}: give --data-column")

    def _sampled(self) -> Iterator[Transfers]:
        """Yield the words at each clock edge or row. An unknown bit keeps its place, as a zero."""
        plan = self.plan
        blocks = self._waveform.blocks(plan.signals, every_row=plan.clock is None and not plan.rate)
        for block in islice(blocks, self._most_blocks):
            levels = np.concatenate(block.levels, axis=1)
            sampled_rows, samples = self._samples(block, levels)
            rows, words = self._qualified(sampled_rows, samples)
            self.losses.note(block, levels, rows, words)
            self.end_row = int(block.rows[-1])
            if len(rows):
                known = words * (words != UNKNOWN) if self.losses.unknown else words
                last = None
                if plan.last is not None:
                    last = plan.last_levels(samples)[sampled_rows.searchsorted(rows)]
                yield _selected(block, known, rows, last)
        if not self.losses.bits:
            raise self._nothing()

    def _recovered(self, recovery: ClockRecovery) -> Iterator[Transfers]:
        done = 0
        for words, times in recovery.words((each.words, each.times()) for each in self._sampled()):
            done += len(words)
            end = recovery.waited + done
            yield Transfers(words, np.arange(end - len(words), end), times, lambda word: None)
        self.end_row = recovery.waited + done

    def _trimmed(self, chunks: Iterator[Transfers]) -> Iterator[Transfers]:
        """Apply the plan's `first_row`, `stride` and `length`."""
        plan, samples, words = self.plan, 0, 0
        resting: Levels | None = None
        for chunk in chunks:
            begun = np.flatnonzero(chunk.rows >= plan.first_row)
            kept = begun[-samples % plan.stride :: plan.stride]
            samples += len(begun)
            if plan.length is not None:
                room = plan.length // plan.width - words
                kept, rest = kept[:room], chunk.words[kept[room:]]
                resting = rest[0] if resting is None and len(rest) else resting
                self.losses.rests &= bool((rest == resting).all())
            words += len(kept)
            if len(kept):
                last = None if chunk.last is None else chunk.last[kept]
                yield _selected(chunk, chunk.words[kept], kept, last)

    def transfers(self) -> Iterator[Transfers]:
        """Yield all the words, in chunks."""
        plan = self.plan
        chunks = self._recovered(self.recovery) if self.recovery else self._sampled()
        if plan.first_row or plan.stride > 1 or plan.length is not None:
            chunks = self._trimmed(chunks)
        for chunk in chunks:
            if self.first_row is None:
                self.first_row = self.last_row = int(chunk.rows[0])
            pause = np.diff(chunk.rows, prepend=self.last_row).max()
            self.last_row, self.longest_pause = int(chunk.rows[-1]), max(self.longest_pause, pause)
            yield chunk

    def _in_order(self, words: Levels) -> Levels:
        return (words if self.plan.bit_order == "lsb" else words[:, ::-1]).ravel()

    def bits(self) -> Iterator[Bits]:
        """Yield the bits of the stream, in chunks."""
        for chunk in self.transfers():
            bits = self._in_order(chunk.words)
            bits = bits[bits != NULL] if self.plan.keep else bits
            self.bits_read += len(bits)
            yield bits

    def timed_bits(self) -> Iterator[tuple[Bits, Indices]]:
        """Yield the bits of the stream, with the row of each."""
        for chunk in self.transfers():
            kept = (bits := self._in_order(chunk.words)) != NULL
            yield bits[kept], np.repeat(chunk.rows, self.plan.width)[kept]

    def _place(self, chunk: Transfers, word: int, times: Times | None = None) -> FilePlace:
        """Return the line and the time of a word. Passing the chunk's `times` saves work."""
        if not (tick := self._waveform.tick):
            return FilePlace(chunk.line(word))
        ticks = (chunk.times() if times is None else times)[word]
        # Rounding removes the error of multiplying by a tick such as 1e-9.
        return FilePlace(chunk.line(word), float(f"{ticks * tick:.15g}"))

    def packet_marks(self, active_level: int) -> Iterator[PacketMarks]:
        """Yield the bytes and the tlast of each transfer. The plan must have a tlast."""
        for chunk in self.transfers():
            assert chunk.last is not None
            kept = np.count_nonzero(chunk.words[:, ::8] != NULL, axis=1)
            last = np.where(chunk.last == UNKNOWN, chunk.last, chunk.last == active_level)
            yield PacketMarks(kept, last, partial(self._place, chunk))

    def find(self, bits: Sequence[int]) -> Iterator[tuple[int, FilePlace]]:
        """Yield the row and the place of each of these bits, which are in rising order."""
        wanted, bits_before, words_before, tick = [*reversed(bits)], 0, 0, self._waveform.tick
        for chunk in self.transfers() if wanted else ():
            is_data = chunk.words != NULL
            ends = bits_before + np.cumsum(np.count_nonzero(is_data, axis=1))
            times = chunk.times() if tick and wanted[-1] < ends[-1] else None
            while wanted and wanted[-1] < ends[-1]:
                word = int(ends.searchsorted(wanted.pop(), "right"))
                used = np.flatnonzero(is_data[word]).tolist()
                used = used if self.plan.bit_order == "lsb" else used[::-1]
                numbers = {lane: bit for bit, lane in enumerate(used, int(ends[word]) - len(used))}
                lanes = tuple(map(numbers.get, range(self.plan.width)))
                place = self._place(chunk, word, times)
                yield (
                    int(chunk.rows[word]),
                    place._replace(transfer=words_before + word, lanes=lanes),
                )
            if not wanted:
                return
            bits_before, words_before = int(ends[-1]), words_before + len(ends)
