"""The searching checker that takes one word per clock.

`WideChecker` connects three stages. A comparer (wide_tracking.py) finds the stream's place in the
sequence and marks the wrong bits of each word. `Tally` counts those bits, and the runs of correct
bits between them. The lock (lock.py) and the counters (counters.py) take the result.

docs/internals/wide.md describes the design.
"""

from itertools import pairwise
from math import ceil
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.checker.circuit import PLAIN, Options, SearchingCircuit
from debruijn.hdl.checker.lock import holds_witness
from debruijn.hdl.checker.wide_tracking import comparer_for, tracker_for
from debruijn.hdl.gates.counting import count_ones, delayed, total
from debruijn.hdl.gates.lanes import BYTE, by_bit, in_bits
from debruijn.hdl.gates.symbols import named, named_leading_ones
from debruijn.hdl.wide.gapless.plan import check_gapless

TALLY_LATENCY = 3


def _count_leading_ones(m: Module, name: str, bits: Value) -> Value:
    """Return the number of consecutive ones from bit 0 up. `bits` may be all ones."""
    return named_leading_ones(m, name, Cat(bits, Const(0, 1)))


class Tally(wiring.Component):
    """Counts the wrong bits of each word, and the runs of correct bits between them, for the lock.

    A long enough run of correct bits cancels the errors before it. The word is cut into slices so
    short that such a run cannot lie between two errors of one slice. So only the correct bits at
    the two ends of each slice have to be counted.

    Parameters
    ----------
    to_forgive
        The length of such a run. A slice has at most `to_forgive` + 1 bits.

    Attributes
    ----------
    compared, wrong : In(1), In(width)
        A word was compared on this clock, and these bits of it were wrong.
    used : In(width // 8)
        With `short_words`, the bytes that the transfer covers. Other bytes do not extend a run.
    judged, mask : Out(1), Out(width)
        `compared` and `wrong`, delayed like every output by `TALLY_LATENCY` clocks. `mask` is 0
        while `judged` is low.
    has_error : Out(1)
        The judged word has a wrong bit, so `mask` is not 0.
    errors : Out(ArrayLayout)
        The number of wrong bits in each slice.
    forgive : Out(slices)
        For each slice, whether a long enough run of correct bits came before its errors.
    """

    compared: Signal
    wrong: Signal
    used: Signal
    judged: Signal  # The counts of a compared word are ready.
    mask: Signal  # The wrong bits of the judged word, or 0 if there is none.
    has_error: Signal  # The judged word has a wrong bit.
    errors: Any
    forgive: Signal

    def __init__(self, width: int, to_forgive: int, *, short_words: bool = False) -> None:
        self._to_forgive, self._short_words = to_forgive, short_words
        self.slices = ceil(width / (to_forgive + 1))
        edges = (width * index // self.slices for index in range(self.slices + 1))
        self._slices = [slice(*pair) for pair in pairwise(edges)]
        errors = data.ArrayLayout(range(ceil(width / self.slices) + 1), self.slices)
        inputs = {"compared": In(1), "wrong": In(width), "used": In(width // BYTE)}
        outputs = {"judged": Out(1), "mask": Out(width), "has_error": Out(1)}
        super().__init__({**inputs, **outputs, "errors": Out(errors), "forgive": Out(self.slices)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        mask = Signal.like(self.wrong)  # The wrong bits of the word compared one clock ago.
        m.d.sync += mask.eq(Mux(self.compared, self.wrong, 0))
        unused: Value = Const(0, len(mask))
        if self._short_words:
            unused = by_bit(delayed(m, "unused", ~self.used, 1))
        counted = delayed(m, "compared", self.compared, TALLY_LATENCY - 1)
        m.d.sync += self.judged.eq(counted)
        m.d.comb += self.mask.eq(delayed(m, "mask", mask, TALLY_LATENCY - 1))

        # The consecutive correct bits before this word.
        run = Signal(range(self._to_forgive + len(mask)))
        run_so_far: Value = run  # The consecutive correct bits before each slice in turn.
        clean = Signal(self.slices)  # A 1 for each slice that has no wrong bit.
        for index, part in enumerate(self._slices):
            name = f"slice_{index}"
            correct = named(m, f"{name}_correct", ~mask[part])
            errors = count_ones(m, f"{name}_errors", mask[part], TALLY_LATENCY - 1)
            m.d.comb += self.errors[index].eq(errors)
            counts = range(len(correct) + 1)
            # The correct bits before the slice's first error.
            correct_at_start = Signal(counts, name=f"{name}_correct_at_start", reset_less=True)
            # The correct bits after the slice's last error.
            correct_at_end = Signal(counts, name=f"{name}_correct_at_end", reset_less=True)
            # Unused bytes are at the top of the word and are never wrong, but must not count.
            trailing_correct = _count_leading_ones(m, f"{name}_trailing", correct[::-1])
            trailing_unused = _count_leading_ones(m, f"{name}_unused", unused[part][::-1])
            leading_correct = _count_leading_ones(m, f"{name}_leading", correct & ~unused[part])
            m.d.sync += [
                correct_at_start.eq(leading_correct),
                correct_at_end.eq(trailing_correct - trailing_unused),
                clean[index].eq(correct.all()),
            ]
            extended_run = named(m, f"{name}_extended_run", run_so_far + correct_at_start)
            m.d.sync += self.forgive[index].eq(counted & (extended_run >= self._to_forgive))
            run_after = Mux(clean[index], extended_run, correct_at_end)
            run_so_far = named(m, f"{name}_run", run_after[: len(run) + 1])
        m.d.sync += self.has_error.eq(counted & ~clean.all())
        # Stop counting once the run is long enough, so that `run` cannot overflow.
        with m.If(counted & ~(clean.all() & (run >= self._to_forgive))):
            m.d.sync += run.eq(run_so_far)
        return m


class WideChecker(SearchingCircuit):
    """Checks one word per clock. The words may begin at any bit offset in the sequence.

    Attributes
    ----------
    words_to_lock : int
        The most words of an error-free stream that go uncounted after a reset, not including any
        wait for witnesses (see lock.py).
    words_to_relock : int
        The same bound when the error-free stream follows arbitrary data, and not a reset.
    """

    def __init__(
        self, order: int, rule: str, width: int, counter_width: int, options: Options = PLAIN
    ) -> None:
        check_gapless(order, width)
        super().__init__(order, rule, width, counter_width, options)
        tracker = tracker_for(order, rule, width)
        self._comparer = comparer_for(tracker, keep=options.keep)
        # The two extra clocks are the input register and the output register.
        self.error_latency = 1 + self._comparer.latency + TALLY_LATENCY + 1
        self.words_to_lock = tracker.words_to_compare + self._transfers_to_lock
        # A search that starts from corrupt data runs to its end, and can then match for nearly the
        # lock length before it is retried.
        self.words_to_relock = 2 * self.words_to_lock + self.error_latency
        self._lock_timeout = self.words_to_relock + self.error_latency

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.comparer = comparer = self._comparer
        tally = Tally(self._width, self._bits_to_forgive, short_words=self._options.keep)
        m.submodules.tally = ResetInserter(comparer.retry)(tally)
        lock = self._add_lock(m, slices=tally.slices)
        counters = self._add_counters(m)

        # The last n expected bits, up to the word that the comparer has reached.
        window = Signal(self._order, reset_less=True)
        with m.If(comparer.word_passes):
            m.d.sync += window.eq(Cat(comparer.expected[::-1], window))
        witness = comparer.word_passes & holds_witness(window, comparer.expected, self._rule)

        has_error = tally.has_error
        corrected = self._corrected_data(m, arrived=comparer.word_arrives, wrong=has_error)
        bits: Value = Const(self._width)
        judged: Value = tally.judged
        if self._options.keep:
            m.d.sync += comparer.keep.eq(self.stream.payload.keep)
            bits = in_bits(delayed(m, "size", comparer.size, TALLY_LATENCY))
            # The lock counts whole words, so it sees an error-free transfer only if that completes
            # a word. It sees every transfer that has an error.
            judged &= delayed(m, "ends_word", comparer.word_passes, TALLY_LATENCY) | has_error
        m.d.sync += [
            comparer.data.eq(corrected),
            comparer.arrived.eq(self.stream.valid),
            self.error.eq(lock.locked & has_error),
            self.error_mask.eq(Mux(lock.locked, tally.mask, 0)),
            counters.bits.eq(Mux(lock.locked & tally.judged, bits, 0)),
            counters.errors.eq(Mux(lock.locked, total(list(tally.errors)), 0)),
        ]
        m.d.comb += [
            self.stream.ready.eq(1),
            # Search again only on an error while unlocked. Losing the lock is not reason enough,
            # because after a burst of errors the alignment is still correct.
            comparer.retry.eq(has_error & ~lock.locked),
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
