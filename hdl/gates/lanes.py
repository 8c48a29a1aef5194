"""Helpers for streams in which a transfer may hold fewer bytes than a word (AXI4-Stream `tkeep`).

A *lane* is one byte of the data bus. An engine makes the sequence in whole words, so after a short
transfer the next one begins partway through a word.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.gates.symbols import named

BYTE = 8


def by_bit(flags: Value) -> Value:
    """Expand a mask with one flag per byte into a mask with one flag per bit."""
    return Cat(flags[lane].replicate(BYTE) for lane in range(len(flags)))


def in_bits(size: Value) -> Value:
    """Convert a number of bytes into a number of bits."""
    return Cat(Const(0, range(BYTE)), size)


class Cursor(wiring.Component):
    """Tracks the byte `offset`, within a word of the sequence, at which the next transfer begins.

    When `taken` is high, the offset advances by `size` bytes. `ends_word` is high on the same clock
    if that transfer reaches or passes the end of the word.
    """

    size: Signal
    taken: Signal
    offset: Signal  # The byte of the sequence's word at which the next transfer begins.
    ends_word: Signal

    def __init__(self, lanes: int) -> None:
        self._lanes = lanes
        inputs = {"size": In(range(lanes + 1)), "taken": In(1)}
        super().__init__({**inputs, "offset": Out(range(max(lanes, 2))), "ends_word": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        end = named(m, "reached", self.offset + self.size)
        m.d.comb += self.ends_word.eq(self.taken & (end >= self._lanes))
        with m.If(self.taken):
            m.d.sync += self.offset.eq(Mux(self.ends_word, end - self._lanes, end))
        return m
