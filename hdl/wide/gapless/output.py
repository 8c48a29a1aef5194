"""The last two stages of the gapless pipeline, which turn an uneven flow into a steady one.

A scheduler delivers *blocks*: pieces of the edge string, which has a symbol for each pair of
neighbouring bits that says whether the two differ. Some clocks bring more than others.

    BlockPacker   lays the blocks end to end, and cuts the result into FIFO *entries* of one size
    WordFifo      buffers the entries, and reads them out as words of `plan.width` bits

`GaplessPlan` in `plan.py` gives all the sizes. The first symbol or bit is always in bit 0.
"""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.gates.counting import registered
from debruijn.hdl.gates.symbols import changes, choose, named, repeats
from debruijn.hdl.wide.gapless.plan import GaplessPlan
from debruijn.hdl.wide.stages import running_xor
from debruijn.model.edgeform.edges import proper_divisors


def blocks_layout(length: int, lanes: int) -> Any:
    """The blocks of one clock, end to end. Only the first `size` of the `symbols` are valid."""
    return data.StructLayout({"symbols": lanes * length, "size": range(lanes * length + 1)})


def select_by_root_length(word: Value, choice: Callable[[int], Value]) -> Value:
    """Return a multiplexer that gives `choice(k)` when the shortest period of `word` is k.

    Only periods that divide the length of `word` count, so k is the length of its root.
    """
    chosen = choice(len(word))
    for period in reversed(proper_divisors(len(word))):
        chosen = Mux(repeats(word, period), choice(period), chosen)
    return chosen


def _rotated(m: Module, symbols: Value, amount: Value, stages: range) -> Value:
    """Return `symbols` after part of a barrel rotator: the `stages` are bit numbers of `amount`."""
    for stage in stages:
        rotated = Mux(amount[stage], symbols.rotate_left(1 << stage), symbols)
        symbols = named(m, f"rotated_by_{1 << stage}", rotated)
    return symbols


class BlockPacker(wiring.Component):
    """Lays blocks of edge symbols end to end, and cuts them into FIFO entries. It never stalls.

    Parameters
    ----------
    offset, dropped
        These let the output begin in the middle of a block. The first block is placed `offset`
        symbols into the first entry, after zeros, and the first `dropped` entries are discarded.

    Attributes
    ----------
    gap : In(range(plan.length + 1))
        Moves the first block later still: each clock adds its value to the offset. It must be zero
        by the time that blocks arrive.
    """

    blocks: Any
    gap: Signal
    entries: Any

    def __init__(self, plan: GaplessPlan, *, offset: int, dropped: int) -> None:
        self._plan, self._offset, self._dropped = plan, offset, dropped
        super().__init__(
            {
                "blocks": In(blocks_layout(plan.length, plan.lanes)),
                "gap": In(range(plan.length + 1)),
                "entries": Out(stream.Signature(unsigned(plan.entry), always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        entry = self._plan.entry
        symbols, size = self.blocks.symbols, self.blocks.size | self.gap
        if len(proper_divisors(self._plan.length)) > 1:
            # The number of symbols in this clock's blocks. The scheduler has to compare several
            # periods to find it, so it gets a whole clock.
            size = registered(m, "size", size)
            # This clock's blocks, end to end.
            symbols = registered(m, "symbols", symbols, reset_less=True)

        fill = Signal(range(entry), init=self._offset)  # the symbols in the unfinished entry
        total = named(m, "total", fill + size)
        m.d.sync += fill.eq(Mux(total >= entry, total - entry, total))

        # Rotate the blocks by `fill`, in two clocks. What does not fit in this entry wraps round to
        # where the next entry needs it. Symbols beyond `size` rotate too, but get overwritten.
        middle = len(fill) // 2
        padded = Cat(symbols, Const(0, entry - len(symbols)))
        first_half = _rotated(m, padded, fill, range(middle))
        # The blocks, rotated by the low bits of `fill`.
        half_rotated = registered(m, "half_rotated", first_half, reset_less=True)
        rotation = Signal.like(fill)  # `fill`, one clock later.
        m.d.sync += rotation.eq(fill)
        second_half = _rotated(m, half_rotated, rotation, range(middle, len(fill)))
        # The blocks, rotated to their place in the entry.
        rotated = registered(m, "rotated", second_half, reset_less=True)

        # A mask of the entry's symbols that come from earlier blocks, in step with `rotated`.
        filled = Signal(entry, init=(1 << self._offset) - 1)
        m.d.sync += filled.eq(~(Const(-1, entry) << rotation))
        # `completes`, one clock early.
        will_complete = registered(m, "will_complete", total >= entry)
        completes = registered(m, "completes", will_complete)  # `rotated` completes an entry.

        unfinished = Signal(entry)  # The entry being built.
        # The entries still to discard.
        to_drop = Signal(range(self._dropped + 1), init=self._dropped)
        m.d.sync += unfinished.eq(choose(completes, rotated, self.entries.payload))
        with m.If(completes & (to_drop != 0)):
            m.d.sync += to_drop.eq(to_drop - 1)
        m.d.comb += [
            self.entries.payload.eq((unfinished & filled) | (rotated & ~filled)),
            self.entries.valid.eq(completes & (to_drop == 0)),
        ]
        return m


def _stream_stage(m: Module, source: Any, register: Signal, value: Value) -> Any:
    """Add a pipeline stage after the stream `source`, and return the stage's own stream.

    Its payload is `register`, which is loaded with `value` on each transfer from `source`.
    """
    result = stream.Signature(unsigned(len(register))).create(path=(register.name,))
    m.d.comb += [source.ready.eq(~result.valid | result.ready), result.payload.eq(register)]
    m.d.sync += result.valid.eq(source.valid | ~source.ready)
    with m.If(source.valid & source.ready):
        m.d.sync += register.eq(value)
    return result


class WordFifo(wiring.Component):
    """A FIFO that is written with entries of edge symbols, and read as words of the sequence.

    Each symbol says whether its bit differs from the previous bit.

    Parameters
    ----------
    before
        The bit that precedes the first word.

    Attributes
    ----------
    entries : In(stream.Signature(plan.entry))
        Always ready. The writer must avoid an overflow, by pausing while `prefilled` is high.
    words : Out(stream.Signature(plan.width))
        A word for each `plan.width` symbols.
    enabled : In(1)
        No word is started while this is low.
    prefilled : Out(1)
        The FIFO held at least its reserve of entries, two clocks ago.
    """

    entries: Any
    words: Any
    enabled: Signal
    prefilled: Signal

    def __init__(self, plan: GaplessPlan, rule: str, *, before: int) -> None:
        self._plan, self._rule, self._before = plan, rule, before
        super().__init__(
            {
                "entries": In(stream.Signature(unsigned(plan.entry), always_ready=True)),
                "words": Out(stream.Signature(unsigned(plan.width))),
                "enabled": In(1),
                "prefilled": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        # An address is never read on the clock that writes it, so synthesis needs no bypass logic.
        m.submodules.ram = ram = memory.Memory(
            shape=plan.entry, depth=plan.depth, init=[], attrs={"no_rw_check": 1}
        )
        writer, reader = ram.write_port(), ram.read_port()
        write_pointer = Signal.like(writer.addr)  # The address of the next entry to write.
        read_pointer = Signal.like(reader.addr)  # The address of the next entry to read.
        level = Signal(range(plan.depth))  # The entries in the RAM, one clock ago.
        m.d.comb += [
            writer.addr.eq(write_pointer),
            writer.data.eq(self.entries.payload),
            writer.en.eq(self.entries.valid),
        ]
        m.d.sync += [
            write_pointer.eq(write_pointer + writer.en),
            level.eq(write_pointer - read_pointer),
            self.prefilled.eq(level >= plan.reserve),
        ]

        # The read port holds an entry until all its words have gone into `toggles`, a stream that
        # has a 1 for each bit that differs from the previous bit.
        words_per_entry = plan.entry // plan.width
        word_index = Signal(range(words_per_entry))  # The next word of the entry at the read port.
        has_entry = Signal()  # The read port holds an entry.
        toggles = stream.Signature(unsigned(plan.width)).create()
        word_taken = toggles.valid & toggles.ready
        # The read port is free for the next entry.
        needs_entry = named(
            m, "needs_entry", ~has_entry | (word_taken & (word_index == words_per_entry - 1))
        )
        not_empty = read_pointer != write_pointer
        m.d.comb += [reader.addr.eq(read_pointer), reader.en.eq(needs_entry & not_empty)]
        with m.If(needs_entry):
            m.d.sync += has_entry.eq(reader.en)
        with m.If(reader.en):
            m.d.sync += read_pointer.eq(read_pointer + 1)
        with m.If(word_taken):
            m.d.sync += word_index.eq(Mux(word_index == words_per_entry - 1, 0, word_index + 1))
        # The edge symbols of the next word.
        symbols = named(m, "symbols", reader.data.word_select(word_index, plan.width))
        m.d.comb += [
            toggles.valid.eq(has_entry & self.enabled),
            toggles.payload.eq(changes(symbols, self._rule)),
        ]
        self._drive_words(m, toggles)
        return m

    def _drive_words(self, m: Module, toggles: Any) -> None:
        """Turn `toggles` into bits with a running XOR, starting from the previous word's end."""
        out, width = self.words, self._plan.width
        bits = Signal(width, init=self._before << (width - 1))  # The word on offer.
        if self._plan.families:
            # These are the widest words, so the XOR takes two clocks: first within each pair of
            # bits, and then from pair to pair. The first clock does little because it follows the
            # block RAM, whose output is late.
            pair_xors = Signal(width, reset_less=True)  # The running XOR within each pair of bits.
            second_of_pair = Const(sum(1 << place for place in range(1, width, 2)), width)
            by_pair = toggles.payload ^ ((toggles.payload << 1) & second_of_pair)
            toggles = _stream_stage(m, toggles, pair_xors, by_pair)
            bit_before_pair = running_xor(m, "xor_of_pairs", Cat(bits[-1], pair_xors[1:-1:2]))
            next_bits = pair_xors ^ Cat(bit_before_pair[place // 2] for place in range(width))
        else:
            next_bits = running_xor(m, "xor", Cat(bits[-1], toggles.payload))[1:]
        wiring.connect(m, _stream_stage(m, toggles, bits, next_bits), wiring.flipped(out))
