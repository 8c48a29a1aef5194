"""The serial bridge of the bit error rate tester (BERT), which speaks LiteX's UARTBone.

    uart_rx -> UartReceiver -> RequestBuffer -> RequestRunner <-> AXI4-Lite bus
    uart_tx <- UartTransmitter <-------------------'

A request is a command byte, a count of words, and a word address of four bytes. The words of a
write follow, and get no answer. A read is answered with its words. Addresses and words go high byte
first. `UartBridge` connects the parts, and docs/bert.md describes the protocol for users.
"""

from math import ceil
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, unsigned
from amaranth.lib import data, stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from debruijn.hdl.bert.bus import AXI4_LITE
from debruijn.hdl.bert.registers import ADDRESS_BITS, WORD_BITS, WORD_BYTES
from debruijn.hdl.gates.symbols import named
from debruijn.hdl.uart import FRAME_BITS, UartReceiver, UartTransmitter

# The commands. The first two go through rising addresses, and the others stay at one address.
WRITE, READ, WRITE_FIXED, READ_FIXED = 1, 2, 3, 4

TIMEOUT_SECONDS = 0.1
BUFFER_BYTES = 256

# `restarts` says that the byte cannot belong to the same request as the byte before it.
_MARKED_BYTE: Any = data.StructLayout({"byte": 8, "restarts": 1})
_RECEIVED = stream.Signature(_MARKED_BYTE)


class RequestBuffer(wiring.Component):
    """Holds the bytes that arrive while an earlier request is still being answered.

    It marks the first byte after a long silence, a framing error or an overflow. The request that
    was under way is dropped there, so that it cannot be completed by the bytes of the next one.

    Parameters
    ----------
    timeout
        The clocks from one byte to the next that make a long silence.
    """

    byte: Signal
    arrived: Signal
    framing_error: Signal
    received: Any

    def __init__(self, timeout: int) -> None:
        self._timeout = timeout
        inputs = {"byte": In(8), "arrived": In(1), "framing_error": In(1)}
        super().__init__({**inputs, "received": Out(_RECEIVED)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # The FIFO's output register holds one byte more than its RAM.
        m.submodules.fifo = fifo = SyncFIFOBuffered(width=9, depth=BUFFER_BYTES + 1)
        # The clocks until the timeout. The top bit rises when the count passes zero.
        time_left = Signal(self._timeout.bit_length() + 1)
        interrupted = Signal()  # The next byte must begin a new request.
        with m.If(self.arrived):
            m.d.sync += [time_left.eq(self._timeout), interrupted.eq(~fifo.w_rdy)]
        with m.Else():
            m.d.sync += time_left.eq(time_left - 1)
            with m.If(time_left[-1] | self.framing_error):
                m.d.sync += interrupted.eq(1)
        m.d.comb += [
            fifo.w_data.eq(Cat(self.byte, interrupted)),
            fifo.w_en.eq(self.arrived),
            self.received.payload.eq(fifo.r_data),
            self.received.valid.eq(fifo.r_rdy),
            fifo.r_en.eq(self.received.ready),
        ]
        return m


class RequestRunner(wiring.Component):
    """Parses UARTBone requests, and runs each of their words as one access on the AXI4-Lite bus.

    A byte that should be a command and is not is skipped. Beyond the addresses of the bus, a write
    does nothing and a read gives 0. Exactly one of the flags from `wants_command` to `reading` is
    high at any time.
    """

    received: Any
    answer: Any
    bus: Any

    def __init__(self) -> None:
        answer = stream.Signature(unsigned(8))
        super().__init__({"received": In(_RECEIVED), "answer": Out(answer), "bus": Out(AXI4_LITE)})
        self._wants_command = Signal(init=1, name="wants_command")  # The next byte is a command.
        self._wants_count = Signal(name="wants_count")  # The next byte is the count of words.
        self._wants_address = Signal(name="wants_address")  # The next byte is of the address.
        self._wants_data = Signal(name="wants_data")  # The next byte is of a word to write.
        self._choosing = Signal(name="choosing")  # The next word starts, or the request ends.
        self._writing = Signal(name="writing")  # A word is being written on the bus.
        self._reading = Signal(name="reading")  # A word is being read, and sent to the host.

        self._is_write = Signal(name="is_write")  # The request is a write.
        self._increments = Signal(name="increments")  # The address rises with each word.
        self._words_left = Signal(8, name="words_left")  # The words that have not been started.
        # The number of bytes of the present address or word that have been received or sent.
        self._byte_index = Signal(range(WORD_BYTES), name="byte_index")
        self._address = Signal(8, name="address")  # The low byte of the word address.
        self._is_far = Signal(name="is_far")  # A higher byte of the word address is not zero.

    def _go_to(self, m: Module, state: Signal) -> None:
        states = (self._wants_command, self._wants_count, self._wants_address, self._wants_data)
        for other in (*states, self._choosing, self._writing, self._reading):
            m.d.sync += other.eq(other is state)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus, word_address_bits = self.bus, ADDRESS_BITS - 2
        # The address is one that the bus has.
        on_bus = named(m, "on_bus", ~self._is_far & (self._address[word_address_bits:] == 0))
        m.d.comb += [
            bus.awaddr.eq(self._address << 2),
            bus.araddr.eq(self._address << 2),
            bus.wstrb.eq(-1),
            bus.bready.eq(1),
        ]
        # Each valid is raised below, and falls once its transfer has been accepted.
        m.d.sync += [
            bus.awvalid.eq(bus.awvalid & ~bus.awready),
            bus.wvalid.eq(bus.wvalid & ~bus.wready),
            bus.arvalid.eq(bus.arvalid & ~bus.arready),
        ]
        # This is the last byte of an address or a word.
        last_byte = named(m, "last_byte", self._byte_index == WORD_BYTES - 1)
        self._take_bytes(m, on_bus, last_byte)
        self._run_words(m, on_bus, last_byte)
        return m

    def _take_bytes(self, m: Module, on_bus: Signal, last_byte: Signal) -> None:
        """Take the bytes of the request's header, and of each word that it writes."""
        bus, received, byte = self.bus, self.received, self.received.payload.byte
        m.d.comb += received.ready.eq(~(self._choosing | self._writing | self._reading))
        takes_byte = named(m, "takes_byte", received.valid & received.ready)  # A byte is taken.
        # The byte is a command to write.
        says_write = named(m, "says_write", (byte == WRITE) | (byte == WRITE_FIXED))
        # The byte is a command to read.
        says_read = named(m, "says_read", (byte == READ) | (byte == READ_FIXED))
        with m.If(takes_byte & (self._wants_command | received.payload.restarts)):
            m.d.sync += [
                self._is_write.eq(says_write),
                self._increments.eq((byte == WRITE) | (byte == READ)),
            ]
            self._go_to(m, self._wants_command)
            with m.If(says_write | says_read):
                self._go_to(m, self._wants_count)
        with m.Elif(takes_byte & self._wants_count):
            m.d.sync += [self._words_left.eq(byte), self._byte_index.eq(0)]
            m.d.sync += [self._address.eq(0), self._is_far.eq(0)]
            self._go_to(m, self._wants_address)
        with m.Elif(takes_byte & self._wants_address):
            m.d.sync += [
                self._address.eq(byte),
                self._is_far.eq(self._is_far | self._address.any()),
                self._byte_index.eq(self._byte_index + 1),
            ]
            with m.If(last_byte):
                self._go_to(m, self._choosing)
        with m.Elif(takes_byte):
            m.d.sync += [
                bus.wdata.eq(Cat(byte, bus.wdata)),
                self._byte_index.eq(self._byte_index + 1),
            ]
            with m.If(last_byte):
                m.d.sync += [bus.awvalid.eq(on_bus), bus.wvalid.eq(on_bus)]
                self._go_to(m, self._writing)

    def _run_words(self, m: Module, on_bus: Signal, last_byte: Signal) -> None:
        """Start each word of the request, answer it if it is read, and step to the next."""
        bus, answer = self.bus, self.answer
        with m.If(self._choosing):
            m.d.sync += self._words_left.eq(self._words_left - 1)
            with m.If(self._words_left == 0):
                self._go_to(m, self._wants_command)
            with m.Elif(self._is_write):
                self._go_to(m, self._wants_data)
            with m.Else():
                m.d.sync += bus.arvalid.eq(on_bus)
                self._go_to(m, self._reading)

        # The slave holds the word until its last byte has been sent, so no copy is needed here.
        high_byte_first = [bus.rdata[low : low + 8] for low in reversed(range(0, WORD_BITS, 8))]
        with m.Switch(self._byte_index):
            for index, byte in enumerate(high_byte_first):
                with m.Case(index):
                    m.d.comb += answer.payload.eq(Mux(on_bus, byte, 0))
        m.d.comb += answer.valid.eq(self._reading & (bus.rvalid | ~on_bus))
        sends_byte = named(m, "sends_byte", answer.valid & answer.ready)  # A byte is sent.
        m.d.comb += bus.rready.eq(sends_byte & last_byte)
        with m.If(sends_byte):
            m.d.sync += self._byte_index.eq(self._byte_index + 1)

        # A word has been written, or has been read and sent.
        word_done = named(m, "word_done", bus.rready | (self._writing & (bus.bvalid | ~on_bus)))
        with m.If(word_done):
            # The address stops rising once it is beyond the bus, so it never wraps around.
            m.d.sync += self._address.eq(self._address + (self._increments & on_bus))
            self._go_to(m, self._choosing)


class UartBridge(wiring.Component):
    """Lets a PC read and write the registers through a UART, with LiteX's UARTBone protocol.

    Parameters
    ----------
    baud, clock_rate
        The UART's rate, and the frequency of the clock in hertz.
    """

    rx: Signal
    tx: Signal
    bus: Any

    def __init__(self, baud: int, clock_rate: int) -> None:
        self._clocks_per_bit = clock_rate / baud
        # A byte arrives at the end of its frame, which does not count as silence. One bit is left
        # out as a margin, so that a silence of exactly the timeout is sure to be long enough.
        self._timeout = ceil(TIMEOUT_SECONDS * clock_rate + (FRAME_BITS - 1) * self._clocks_per_bit)
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "bus": Out(AXI4_LITE)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.uart_in = receiver = UartReceiver(self._clocks_per_bit)
        m.submodules.cdc_uart = FFSynchronizer(self.rx, receiver.line, init=1, reset_less=False)
        m.submodules.buffer = buffer = RequestBuffer(self._timeout)
        m.submodules.runner = runner = RequestRunner()
        m.submodules.uart_out = transmitter = UartTransmitter(self._clocks_per_bit)
        m.d.comb += [
            buffer.byte.eq(receiver.byte),
            buffer.arrived.eq(receiver.arrived),
            buffer.framing_error.eq(receiver.framing_error),
            self.tx.eq(transmitter.line),
        ]
        wiring.connect(m, buffer.received, runner.received)
        wiring.connect(m, runner.answer, transmitter.bytes)
        wiring.connect(m, runner.bus, wiring.flipped(self.bus))
        return m
