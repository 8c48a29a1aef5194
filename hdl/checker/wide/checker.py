"""The wide checker: a tracker, with the shared lock and counters."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, ResetInserter, Signal, Value

from debruijn.hdl.checker.circuit import SearchingCircuit
from debruijn.hdl.checker.keep import in_bits
from debruijn.hdl.checker.options import PLAIN, Options
from debruijn.hdl.checker.polarity import holds_witness
from debruijn.hdl.checker.wide.comparers import comparer_for
from debruijn.hdl.checker.wide.tally import TALLY_LATENCY, Tally
from debruijn.hdl.checker.wide.trackers import tracker_for
from debruijn.hdl.gates.counting import total
from debruijn.hdl.gates.delay import delayed
from debruijn.hdl.wide.gapless.plan import check_gapless


class WideChecker(SearchingCircuit):
    """Checks `width` bits a clock, at any bit offset.

    Attributes
    ----------
    words_to_lock : int
        After a reset, the most words of a clean stream that are not counted, if a lock needs no
        witnesses.
    words_to_relock : int
        The same, whatever came before the clean stream.
    """

    def __init__(
        self, order: int, rule: str, width: int, counter_width: int, options: Options = PLAIN
    ) -> None:
        check_gapless(order, width)
        super().__init__(order, rule, width, counter_width, options)
        tracker = tracker_for(order, rule, width)
        self._comparer = comparer_for(tracker, keep=options.keep)
        # There is a register at each end.
        self.error_latency = 1 + self._comparer.latency + TALLY_LATENCY + 1
        self.words_to_lock = tracker.words_to_compare + self._to_lock
        # A search from spoilt words runs to its end, and may then be right for almost a lock.
        self.words_to_relock = 2 * self.words_to_lock + self.error_latency
        self._patience = self.words_to_relock + self.error_latency

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.comparer = comparer = self._comparer
        tally = Tally(self._width, self._to_forgive, short_words=self._options.keep)
        m.submodules.tally = ResetInserter(comparer.retry)(tally)
        lock = self._add_lock(m, slices=tally.slices)
        counters = self._add_counters(m)

        # The sequence's last n bits, as far as the comparer has come.
        window = Signal(self._order, reset_less=True)
        with m.If(comparer.word_passes):
            m.d.sync += window.eq(Cat(comparer.expected[::-1], window))
        witness = comparer.word_passes & holds_witness(window, comparer.expected, self._rule)

        spoilt = tally.errors.as_value().any()
        upright = self._upright_data(m, arrived=comparer.word_arrives, wrong=spoilt)
        bits: Value = Const(self._width)
        judged: Value = tally.judged
        if self._options.keep:
            m.d.sync += comparer.keep.eq(self.stream.payload.keep)
            bits = in_bits(delayed(m, "size", comparer.size, TALLY_LATENCY))
            # A lock is measured in whole words, and any wrong bit breaks it.
            judged &= delayed(m, "ends_word", comparer.word_passes, TALLY_LATENCY) | spoilt
        m.d.sync += [
            comparer.data.eq(upright),
            comparer.arrived.eq(self.stream.valid),
            self.error.eq(lock.locked & spoilt),
            self.error_mask.eq(Mux(lock.locked, tally.mask, 0)),
            counters.bits.eq(Mux(lock.locked & tally.judged, bits, 0)),
            counters.errors.eq(Mux(lock.locked, total(list(tally.errors)), 0)),
        ]
        m.d.comb += [
            self.stream.ready.eq(1),
            # Losing the lock is not enough: after a burst, the place is still good.
            comparer.retry.eq(spoilt & ~lock.locked),
            tally.compared.eq(comparer.compared),
            tally.wrong.eq(comparer.wrong),
            tally.used.eq(comparer.used),
            lock.judged.eq(judged),
            lock.errors.eq(tally.errors),
            lock.forgive.eq(tally.forgive),
            lock.witness.eq(delayed(m, "witness", witness, TALLY_LATENCY)),
        ]
        if self._options.slips:
            self._add_slip_meter(m, window=window, moves=comparer.word_passes)
        return m
