"""The part of the wide checker that generates the expected words and compares with them.

A `Tracker` finds the stream's place in the sequence, and then generates the words that should
follow. There is one tracker for each architecture of the gapless generator: `TableTracker`,
`PeriodTracker` and `EngineTracker`.

A `Comparer` delays the received transfers for as long as its tracker needs, and then marks their
wrong bits. `WordComparer` takes whole words, and `ByteComparer` takes transfers with `keep`.
"""

from math import ceil
from typing import Any

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.checker.keep import ByteComparison, Extent
from debruijn.hdl.checker.wide_search import (
    NecklaceReader,
    WindowFinder,
    snapshot_edges,
    snapshot_words,
    windows_compared,
)
from debruijn.hdl.gates.counting import delay_line
from debruijn.hdl.gates.lanes import BYTE, Cursor, by_bit, in_bits
from debruijn.hdl.gates.symbols import named
from debruijn.hdl.locator.locator import LocatorEngine, clocks_to_locate
from debruijn.hdl.wide.gapless.engine import Stages
from debruijn.hdl.wide.gapless.plan import Architecture, architecture_for, clocks_to_lead, plan_for
from debruijn.hdl.wide.gapless.tables import PeriodTable, WordTable, steps_to_settle, steps_to_word

# On an error-free stream, a search fails only near one of the rare special necklaces, or where the
# period wraps round. That no more than three fail in a row is checked by tests, not proved.
_MOST_FAILED_SEARCHES = 3


class Tracker(wiring.Component):
    """Finds its place from the received words, and then generates the sequence by itself.

    Attributes
    ----------
    word, arrived : In(width), In(1)
        A received word, and its valid flag.
    retry : In(1)
        Abandons the place and starts a new search.
    aligned : Out(1)
        The place is known, and `expected` is valid.
    expected : Out(width)
        The next word of the sequence. When `aligned` rises, it corresponds to the first word that
        arrived in the last `latency` clocks or, if none did, to the next word to arrive.
    advance : In(1)
        Moves `expected` on by one word. It may be high on every clock while `aligned` is.
    latency : int
        The number of clocks by which the received words must be delayed to meet `expected`.
    words_to_compare : int
        After a reset or `retry`, the most error-free words before the first that can be compared.
    """

    word: Signal
    arrived: Signal
    retry: Signal
    advance: Signal
    aligned: Signal
    expected: Signal
    latency: int
    words_to_compare: int

    # A `Checker` may be built only to read its attributes, so do not warn if this goes unused.
    _MustUse__silence = True

    def __init__(self, order: int, rule: str, width: int) -> None:
        self._order, self._rule, self._width = order, rule, width
        inputs = {"word": In(width), "arrived": In(1), "retry": In(1), "advance": In(1)}
        super().__init__({**inputs, "aligned": Out(1), "expected": Out(width)})


class TableTracker(Tracker):
    """The tracker for the smallest orders: the last n bits address a ROM of the next word."""

    def __init__(self, order: int, rule: str, width: int) -> None:
        super().__init__(order, rule, width)
        self.latency, self.words_to_compare = 0, ceil(order / width)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.table = table = WordTable("0" * self._order, self._rule, self._width)
        # The words still needed to fill the address of the ROM.
        words_missing = Signal(range(self.words_to_compare + 1), init=self.words_to_compare)
        with m.If(self.retry):
            m.d.sync += words_missing.eq(words_missing.init)
        with m.Elif(self.arrived & table.follows):
            m.d.sync += words_missing.eq(words_missing - 1)
        m.d.comb += [
            table.step.eq(Mux(table.follows, self.arrived, self.advance)),
            table.follows.eq(words_missing != 0),
            table.given.eq(self.word),
            self.aligned.eq(~table.follows),
            self.expected.eq(table.word),
        ]
        return m


class PeriodTracker(Tracker):
    """The tracker for low orders, which holds the whole period in a ROM.

    A locator computes the position of the first n bits of a received word. The ROM is read from
    that position plus the number of bits received since.
    """

    def __init__(self, order: int, rule: str, width: int) -> None:
        super().__init__(order, rule, width)
        # The extra step in each is the register between the position and the table.
        self._lead, self._settling = 1 + steps_to_word(width, 1), 1 + steps_to_settle(width, 1)
        self.latency, self.words_to_compare = 0, clocks_to_locate(order) + self._settling

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        order, rule, width = self._order, self._rule, self._width
        locator = LocatorEngine(order, rule, order)
        m.submodules.locator = ResetInserter(self.retry)(locator)
        m.submodules.table = table = PeriodTable(order, rule, width)
        # The number of bits from the located window to the word that the table must start to read
        # now, which is `_lead` words ahead of the stream.
        distance = Signal(order, init=self._lead * width)
        # A thermometer code of the steps since the position was found.
        settled = Signal(self._settling)
        m.d.comb += [
            locator.windows.payload.eq(self.word[:order][::-1]),
            locator.windows.valid.eq(self.arrived),
            table.step.eq(Mux(self.aligned, self.advance, self.arrived)),
            self.aligned.eq(settled[-1]),
            self.expected.eq(table.word),
        ]
        with m.If(table.step):
            m.d.sync += [
                distance.eq(distance + width),
                table.position.eq(locator.positions.payload + distance),
                settled.eq((settled << 1) | locator.positions.valid),
            ]
        with m.If(self.retry):
            m.d.sync += [distance.eq(distance.init), settled.eq(0)]
        return m


class EngineTracker(Tracker):
    """Generates the expected words, by running the gapless generator's pipeline.

    It loads the pipeline with a state derived from a snapshot of the received stream. It then waits
    until the pipeline is far enough ahead to supply a word on every clock.

    Notes
    -----
    This is the tracker for all sizes that do not use a ROM. wide_search.py derives the state.
    """

    def __init__(self, order: int, rule: str, width: int) -> None:
        super().__init__(order, rule, width)
        self._plan = plan = plan_for(order, rule, width)
        sliding, reading = windows_compared(plan) + 1, plan.length + 1
        self.latency = sliding + reading + clocks_to_lead(plan, rule, snapshot_edges(plan))
        # The next snapshot fills while the reader is still testing the previous one.
        failed_search = sliding + max(reading, snapshot_words(plan)) + 1
        self.words_to_compare = snapshot_words(plan) + 1 + _MOST_FAILED_SEARCHES * failed_search

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, rule = self._plan, self._rule
        m.submodules.finder = finder = WindowFinder(plan, rule)
        m.submodules.reader = reader = NecklaceReader(plan.length, rule)
        m.submodules.stages = stages = Stages(
            plan, rule, "0" * plan.length, skipped=snapshot_edges(plan), before=0
        )
        m.d.comb += [
            finder.word.eq(self.word),
            finder.arrived.eq(self.arrived),
            reader.start.eq(finder.found),
            reader.edges.eq(finder.least),
            reader.good_lead.eq(finder.good_lead),
            stages.load.eq(reader.done),
            stages.loaded.eq(reader.necklace),
            stages.resumption.eq(reader.resumption),
            stages.enabled.eq(1),
        ]
        # The pipeline drops the edges that lie within the snapshot, so that its words line up with
        # the received words. `gap` tells it how far into the snapshot its group starts. That
        # distance can be more than `gap` holds, so it is sent in two halves, on consecutive clocks.

        # For one clock, how far into the snapshot the group starts.
        group_offset = Signal(range(2 * plan.length))
        m.d.sync += group_offset.eq(Mux(reader.done, finder.offset + reader.lag, 0))
        # Half of `group_offset`, rounded up, one clock later.
        larger_half = Signal.like(stages.gap)
        m.d.sync += larger_half.eq(group_offset - group_offset[1:])
        m.d.comb += stages.gap.eq(group_offset[1:] | larger_half)

        searching = Signal()  # A search, or the start of the pipeline after it, is in progress.
        running = Signal()  # The pipeline is supplying the expected words.
        clocks_left = Signal(range(self.latency))  # The clocks until `searching` ends.
        m.d.comb += finder.wanted.eq(~searching & ~running)
        m.d.sync += clocks_left.eq(Mux(searching, clocks_left - 1, self.latency - 1))
        with m.If(finder.begins):
            m.d.sync += searching.eq(1)
        with m.Elif(searching & (reader.failed | (clocks_left == 0))):
            m.d.sync += [searching.eq(0), running.eq(~reader.failed)]
        with m.Elif(self.retry):
            m.d.sync += running.eq(0)

        m.d.comb += [
            self.aligned.eq(running),
            stages.words.ready.eq(self.advance),
            # The pipeline turns edges into bits as if a 0 came before them. The bit that really
            # came before is the last of the snapshot.
            self.expected.eq(stages.words.payload ^ finder.last_bit.replicate(plan.width)),
        ]
        return m


_TRACKERS: dict[Architecture, type[Tracker]] = {
    Architecture.WORD_TABLE: TableTracker,
    Architecture.PERIOD_TABLE: PeriodTracker,
    Architecture.STAGES: EngineTracker,
}


def tracker_for(order: int, rule: str, width: int) -> Tracker:
    """Return the tracker that matches the gapless generator's architecture at this size."""
    return _TRACKERS[architecture_for(order, width)](order, rule, width)


class Comparer(wiring.Component):
    """Compares each transfer with the sequence, `latency` clocks after the transfer arrives.

    Attributes
    ----------
    data, keep, arrived : In(width), In(width // 8), In(1)
        A received transfer, and its valid flag. Only `ByteComparer` reads `keep`.
    retry : In(1)
        Makes the tracker abandon its place and search again.
    word_arrives : Out(1)
        High when the tracker is given a whole word.
    compared, wrong : Out(1), Out(width)
        The tracker was aligned, so the delayed transfer was compared, and these bits differ.
    word_passes : Out(1)
        The delayed transfer completes a whole word, whether or not the tracker is aligned.
    expected : Out(width)
        That word of the sequence, if `compared` is high.
    used, size : Out(width // 8), Out(range(width // 8 + 1))
        Only from `ByteComparer`: the bytes that the delayed transfer covers, and their number.
    """

    data: Signal  # The latest received transfer.
    keep: Signal
    arrived: Signal  # `data` holds a new transfer.
    retry: Signal
    word_arrives: Signal
    compared: Signal  # The tracker is aligned, so the delayed transfer is compared on this clock.
    wrong: Signal  # The bits of the delayed transfer that differ from the sequence.
    word_passes: Signal
    expected: Signal
    used: Signal
    size: Signal
    latency: int

    # A `Checker` may be built only to read its attributes, so do not warn if this goes unused.
    _MustUse__silence = True

    def __init__(self, tracker: Tracker) -> None:
        self._tracker, width = tracker, len(tracker.word)
        super().__init__(
            {
                "data": In(width),
                "keep": In(width // BYTE),
                **{name: In(1) for name in ("arrived", "retry")},
                **{name: Out(1) for name in ("word_arrives", "compared", "word_passes")},
                **{name: Out(width) for name in ("wrong", "expected")},
                "used": Out(width // BYTE),
                "size": Out(range(width // BYTE + 1)),
            }
        )

    def _add_tracker(self, m: Module) -> Tracker:
        m.submodules.tracker = tracker = self._tracker
        m.d.comb += [tracker.retry.eq(self.retry), tracker.arrived.eq(self.word_arrives)]
        return tracker


class WordComparer(Comparer):
    """Delays each received word until its expected word is ready, and marks the wrong bits."""

    def __init__(self, tracker: Tracker) -> None:
        super().__init__(tracker)
        self.latency = tracker.latency

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        tracker, word = self._add_tracker(m), Signal.like(self.data)
        held = delay_line(m, "held", Cat(self.data, self.arrived), self.latency)
        m.d.comb += [
            tracker.word.eq(self.data),
            self.word_arrives.eq(self.arrived),
            Cat(word, self.word_passes).eq(held),
            self.compared.eq(tracker.aligned & self.word_passes),
            tracker.advance.eq(self.compared),
            self.expected.eq(tracker.expected),
            self.wrong.eq(word ^ tracker.expected),
        ]
        return m


class ByteComparer(Comparer):
    """The comparer for transfers with `keep`.

    The tracker needs whole words, so it is given the received bytes packed together. The comparison
    uses the transfers as they arrived, so the end of one packet never waits for the next packet.
    """

    def __init__(self, tracker: Tracker) -> None:
        super().__init__(tracker)
        # One extra clock packs the bytes, and one fetches the tracker's first word.
        self.latency = tracker.latency + 2

    def _pack(self, m: Module, tracker: Tracker) -> Cursor:
        """Pack the received bytes into words for the tracker, and return the byte cursor."""
        width, lanes = len(self.data), len(self.keep)
        m.submodules.extent = extent = Extent(lanes)
        m.submodules.cursor = cursor = Cursor(lanes)
        m.d.comb += [
            extent.keep.eq(self.keep),
            cursor.size.eq(extent.size),
            cursor.taken.eq(self.arrived),
        ]
        partial_word = Signal(width)  # The received bytes that do not yet fill a word.
        shifted = (self.data & by_bit(self.keep)) << in_bits(cursor.offset)
        joined = named(m, "joined", (partial_word | shifted)[: 2 * width])
        with m.If(self.arrived):
            m.d.sync += partial_word.eq(Mux(cursor.ends_word, joined[width:], joined[:width]))
        m.d.sync += [tracker.word.eq(joined[:width]), self.word_arrives.eq(cursor.ends_word)]
        return cursor

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        tracker = self._add_tracker(m)
        cursor = self._pack(m, tracker)
        m.submodules.comparison = comparison = ByteComparison(len(self.data))

        delayed_valid = Signal()  # The delayed transfer is valid.
        fetched = Signal()  # The tracker's first word has been fetched.
        entering = Cat(self.data, self.keep, cursor.offset, cursor.ends_word, self.arrived)
        leaving = Cat(
            comparison.data, comparison.keep, comparison.offset, self.word_passes, delayed_valid
        )
        m.d.comb += leaving.eq(delay_line(m, "held", entering, self.latency))
        m.d.sync += fetched.eq(tracker.aligned)
        m.d.comb += [
            tracker.advance.eq(tracker.aligned & (~fetched | self.word_passes)),
            comparison.advance.eq(tracker.advance),
            comparison.following.eq(tracker.expected),
            self.compared.eq(tracker.aligned & fetched & delayed_valid),
            self.expected.eq(comparison.current),
            self.wrong.eq(comparison.wrong),
            self.used.eq(comparison.used),
            self.size.eq(comparison.size),
        ]
        return m


def comparer_for(tracker: Tracker, *, keep: bool) -> Comparer:
    return (ByteComparer if keep else WordComparer)(tracker)
