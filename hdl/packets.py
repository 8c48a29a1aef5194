"""Dividing the sequence into packets, and checking that they end in the right places.

`PacketCounter` gives a generator packets of a fixed number of whole words. The other three classes
are for packets whose lengths in bytes go through a range, as model/packets.py defines them.
`NextLength` steps through that range, for the `Packetizer` of a generator or for the
`PacketTracker` of a checker.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.core import transfer_layout
from debruijn.hdl.gates.lanes import BYTE, Cursor, by_bit, in_bits
from debruijn.hdl.gates.symbols import named
from debruijn.model.packets import PacketLengths

MAX_PACKET = 1 << 32


class PacketCounter(wiring.Component):
    """Divides the stream into packets of a fixed number of transfers.

    Parameters
    ----------
    transfers
        The length of a packet.
    """

    taken: Signal  # This counts a transfer.
    last: Signal  # The next transfer ends a packet.

    def __init__(self, transfers: int) -> None:
        self._transfers = transfers
        super().__init__({"taken": In(1), "last": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        top = self._transfers - 2
        # This counts the packet's transfers down to -1, so that its sign bit marks the last one.
        left = Signal(range(-1, top + 1), init=top)
        m.d.comb += self.last.eq(left[-1])
        with m.If(self.taken):
            m.d.sync += left.eq(Mux(self.last, top, left - 1))
        return m


class NextLength(wiring.Component):
    """Gives the length of the next packet.

    Each packet is one byte longer than the one before it, and the shortest follows the longest.
    """

    advance: Signal  # The next packet begins on this clock.
    length: Signal  # The number of bytes in the next packet.

    def __init__(self, lengths: PacketLengths) -> None:
        self._lengths = lengths
        # The first packet begins at reset, so the next one is then the second.
        second = min(lengths.shortest + 1, lengths.longest)
        super().__init__({"advance": In(1), "length": Out(range(lengths.longest + 1), init=second)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shortest, longest = self._lengths
        if shortest == longest:
            m.d.comb += self.length.eq(shortest)
            return m
        with m.If(self.advance):
            m.d.sync += self.length.eq(Mux(self.length == longest, shortest, self.length + 1))
        return m


class Packetizer(wiring.Component):
    """Cuts the engine's words into packets, without skipping a byte.

    Every transfer is full except the last of a packet, which keeps its low bytes and has zeros in
    the others. The next packet then begins partway through one of the engine's words, so each
    transfer is selected from two words in a row.

    Parameters
    ----------
    lengths, width
        The lengths of the packets, and the bits in a word.
    window_bits
        The width of `words_window` and `window`, which is 0 if the generator shows no window.

    Attributes
    ----------
    words : In(stream.Signature(transfer_layout(width)))
        The engine's output. Its `last` is ignored.
    stream : Out(stream.Signature(transfer_layout(width, keep=True)))
        The packets. If `words` has no gaps, neither has this stream.
    words_window, window : In(window_bits), Out(window_bits)
        The bits that begin with the word on offer, and with the transfer on offer. The earliest is
        in the top bit.
    """

    words: Any
    stream: Any
    words_window: Signal
    window: Signal

    def __init__(self, lengths: PacketLengths, width: int, *, window_bits: int) -> None:
        self._lengths, self._width = lengths, width
        super().__init__(
            {
                "words": In(stream.Signature(transfer_layout(width))),
                "stream": Out(stream.Signature(transfer_layout(width, keep=True))),
                "words_window": In(window_bits),
                "window": Out(window_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words, out, width = self.words, self.stream, self._width
        (shortest, longest), lanes = self._lengths, width // BYTE
        m.submodules.next_packet = next_packet = NextLength(self._lengths)
        m.submodules.cursor = cursor = Cursor(lanes)

        # The bytes of this packet that are still to be cut.
        left = Signal(range(longest + 1), init=shortest)
        # The next transfer ends its packet. This is a register so that the comparison with `left`
        # is not on the path to the engine's `ready`.
        ends_packet = Signal(init=shortest <= lanes)
        size = Signal(range(lanes + 1))  # The bytes in the next transfer.
        m.d.comb += size.eq(Mux(ends_packet, left, lanes))
        all_lanes = Const((1 << lanes) - 1)
        # The lanes that the next transfer fills.
        filled = named(m, "filled", ~(all_lanes << size)[:lanes])

        current = Signal(width)  # The word in which the next transfer begins.
        fetched = Signal()  # The engine's first word has been loaded into `current`.
        has_room = named(m, "has_room", ~out.valid | out.ready)  # The output can take a transfer.
        # A transfer is cut on this clock, and moves into the output register.
        cuts = named(m, "cuts", has_room & fetched & words.valid)
        m.d.comb += [
            cursor.taken.eq(cuts),
            cursor.size.eq(size),
            next_packet.advance.eq(cuts & ends_packet),
            words.ready.eq(~fetched | cursor.ends_word),
        ]
        with m.If(words.valid & words.ready):
            m.d.sync += [current.eq(words.payload.data), fetched.eq(1)]

        start = in_bits(cursor.offset)
        # A whole word of the sequence, from the first byte of the next transfer.
        aligned = named(m, "aligned", Cat(current, words.payload.data).bit_select(start, width))
        with m.If(has_room):
            m.d.sync += out.valid.eq(cuts)
        with m.If(cuts):
            m.d.sync += [
                left.eq(Mux(ends_packet, next_packet.length, left - lanes)),
                ends_packet.eq(Mux(ends_packet, next_packet.length <= lanes, left <= 2 * lanes)),
                out.payload.data.eq(aligned & by_bit(filled)),
                out.payload.keep.eq(filled),
                out.payload.last.eq(ends_packet),
            ]
            if len(self.window):
                # The engine's window begins with the word on offer, which follows `current`.
                upcoming = Cat(current, self.words_window[::-1])
                m.d.sync += self.window.eq(upcoming.bit_select(start, len(self.window))[::-1])
        return m


class PacketTracker(wiring.Component):
    """Works out where each packet should end, and reports a transfer that disagrees.

    It goes by the number of bytes alone, and never follows `last`. So one wrong `last` is reported
    once, and the later packets are still expected in their own places.

    Attributes
    ----------
    taken, size, last : In(1), In(range(lanes + 1)), In(1)
        Whether a transfer is accepted on this clock, its number of bytes, and its `last`.
    wrong : Out(1)
        This transfer has the wrong `last`, or runs past the end of its packet.
    behind : Out(1)
        A transfer ran through several packets, which are now being passed over at one per clock.
        No transfer may be taken meanwhile.
    """

    taken: Signal
    size: Signal
    last: Signal
    wrong: Signal
    behind: Signal

    def __init__(self, lengths: PacketLengths, lanes: int) -> None:
        self._lengths, self._lanes = lengths, lanes
        inputs = {"taken": In(1), "size": In(range(lanes + 1)), "last": In(1)}
        super().__init__({**inputs, "wrong": Out(1), "behind": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shortest, longest = self._lengths
        m.submodules.next_packet = next_packet = NextLength(self._lengths)
        counts = range(-self._lanes, longest + 1)
        # This counts the packet's bytes down to -1, so that its sign bit says that the packet is
        # over. It is negative only while the tracker passes over whole packets.
        countdown = Signal(counts, init=shortest - 1)
        # The same count after this clock's transfer. It is -1 at the exact end of the packet.
        countdown_after = Signal(counts)
        # The transfer's last byte ends the packet.
        ends_packet = named(m, "ends_packet", countdown_after == -1)
        m.d.comb += [
            countdown_after.eq(countdown - Mux(self.behind, 0, self.size)),
            self.behind.eq(countdown[-1]),
            self.wrong.eq((countdown_after < -1) | (self.last != ends_packet)),
        ]
        with m.If(self.taken | self.behind):
            m.d.sync += countdown.eq(countdown_after)
            with m.If(countdown_after[-1]):
                m.d.comb += next_packet.advance.eq(1)
                m.d.sync += countdown.eq(countdown_after + next_packet.length)
        return m
