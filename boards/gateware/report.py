"""The loopback's counts as lines of text."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


def _looked_up(table: bytes, index: Value) -> Value:
    return Cat(
        Const(
            sum((byte >> bit & 1) << at for at, byte in enumerate(table)), 1 << len(index)
        ).bit_select(index, 1)
        for bit in range(7)
    )


class Reporter(wiring.Component):
    """Sends a line after each `request`. Its numbers are all taken on one clock."""

    request: Signal
    locked: Signal
    lost_lock: Signal
    bit_count: Signal
    error_count: Signal
    bytes: Any

    def __init__(self, counter_width: int) -> None:
        flags = {name: In(1) for name in ("request", "locked", "lost_lock")}
        counts = {name: In(counter_width) for name in ("bit_count", "error_count")}
        super().__init__({**flags, **counts, "bytes": Out(stream.Signature(unsigned(8)))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        number = "0x" + "?" * (len(self.bit_count) // 4)
        text = f"locked=? lost=? bits={number} errors={number}\r\n".encode()
        fields = Cat(
            self.error_count, self.bit_count, self.lost_lock, Const(0, 3), self.locked, Const(0, 3)
        )
        digits, place, wanted = Signal(len(fields)), Signal(range(len(text))), Signal(init=1)
        is_digit = _looked_up(bytes(char == ord("?") for char in text), place)[0]
        character = Mux(
            is_digit, _looked_up(b"0123456789abcdef", digits[-4:]), _looked_up(text, place)
        )
        m.d.comb += self.bytes.payload.eq(character)

        with m.If(~self.bytes.valid):
            m.d.sync += [digits.eq(fields), place.eq(0), self.bytes.valid.eq(wanted), wanted.eq(0)]
        with m.Elif(self.bytes.ready):
            m.d.sync += [place.eq(place + 1), self.bytes.valid.eq(place != len(text) - 1)]
            with m.If(is_digit):
                m.d.sync += digits.eq(digits << 4)
        with m.If(self.request):
            m.d.sync += wanted.eq(1)
        return m
