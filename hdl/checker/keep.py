"""Checking transfers in which only some bytes are valid (AXI4-Stream `tkeep`).

The expected sequence comes in whole words, so after a short transfer the next one begins partway
through a word. `Extent` finds how many bytes a transfer covers, and `ByteComparison` compares a
transfer with the bytes at its offset within the word.

A *lane* is one byte of the data bus. A *hole* is a byte that is not kept, below one that is.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.gates.lanes import BYTE, by_bit, in_bits
from debruijn.hdl.gates.symbols import named, named_leading_ones


class Extent(wiring.Component):
    """Finds the bytes that a transfer covers: all up to its highest kept byte, holes included.

    `used` has a 1 for each of these bytes, and `size` is their number. Both are combinational.
    """

    keep: Signal
    used: Signal
    size: Signal

    def __init__(self, lanes: int) -> None:
        super().__init__({"keep": In(lanes), "used": Out(lanes), "size": Out(range(lanes + 1))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        used = self.keep
        # Spread each 1 down to all lower lanes, doubling the distance at each stage.
        for stage in range((len(used) - 1).bit_length()):
            used = named(m, f"kept_within_{2 << stage}_bytes", used | used[1 << stage :])
        size = named_leading_ones(m, "size", Cat(used, Const(0, 1)))
        m.d.comb += [self.used.eq(used), self.size.eq(size)]
        return m


class ByteComparison(wiring.Component):
    """Compares `data` with the sequence, starting at byte `offset` of the word `current`.

    `following` is the next word of the sequence, and `advance` loads it into `current`. `wrong`
    marks the bits that differ and every bit of a hole, but nothing above the highest kept byte.
    `used` and `size` are the outputs of `Extent`.
    """

    data: Signal
    keep: Signal
    offset: Signal
    following: Signal
    advance: Signal
    current: Signal  # The word of the sequence in which the transfer begins.
    expected: Signal  # The bits that the transfer should hold.
    wrong: Signal
    used: Signal
    size: Signal

    def __init__(self, width: int) -> None:
        lanes = width // BYTE
        super().__init__(
            {
                **{name: In(width) for name in ("data", "following")},
                "keep": In(lanes),
                "offset": In(range(max(lanes, 2))),
                "advance": In(1),
                **{name: Out(width) for name in ("current", "expected", "wrong")},
                "used": Out(lanes),
                "size": Out(range(lanes + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.extent = extent = Extent(len(self.keep))
        with m.If(self.advance):
            m.d.sync += self.current.eq(self.following)
        both = Cat(self.current, self.following)
        m.d.comb += self.expected.eq(both.bit_select(in_bits(self.offset), len(self.data)))
        missing = named(m, "missing", ~self.keep)  # The bytes that are not kept.
        differs_or_missing = (self.data ^ self.expected) | by_bit(missing)
        m.d.comb += [
            extent.keep.eq(self.keep),
            self.used.eq(extent.used),
            self.wrong.eq(differs_or_missing & by_bit(self.used)),
            self.size.eq(extent.size),
        ]
        return m
