"""A stream of bits at a steady rate."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from debruijn.boards.gateware.timing import countdown
from debruijn.hdl.ports import transfer_layout


class Pacer(wiring.Component):
    """Holds each bit on `data` for `divider` clocks, with `sync` high for a period's first.

    `clock` rises in the middle of each bit. With a divider of 1 that lies within a clock, so there
    it is high whenever a bit is out, for a DDR output to halve. `middle` marks the same clocks
    with a pulse. `flip` inverts the next bit taken.
    """

    bits: Any
    flip: Signal
    data: Signal
    clock: Signal
    middle: Signal
    sync: Signal

    def __init__(self, divider: int, *, opens_period: bool) -> None:
        self._divider, self._opens_period = divider, opens_period
        outputs = {name: Out(1) for name in ("data", "clock", "middle", "sync")}
        super().__init__(
            {"bits": In(stream.Signature(transfer_layout())), "flip": In(1), **outputs}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits, divider = self.bits, self._divider
        count = countdown(m, divider, "bit_count")
        after_last, showing, flipping = Signal(init=self._opens_period), Signal(), Signal()
        takes = bits.ready & bits.valid
        m.d.comb += bits.ready.eq(count[-1] if divider > 1 else 1)
        m.d.sync += flipping.eq(self.flip | flipping & ~takes)
        with m.If(takes):
            m.d.sync += [
                self.data.eq(bits.payload.data ^ flipping),
                self.sync.eq(after_last),
                after_last.eq(bits.payload.last),
                showing.eq(1),
            ]
        halfway = takes if divider == 1 else showing & (count == divider // 2 - 1)
        m.d.sync += [self.middle.eq(halfway), self.clock.eq(halfway | self.clock & ~bits.ready)]
        return m
