"""The AXI4-Lite slave of the bit error rate tester (BERT).

`RegisterFile` builds its address decoder from the map in `registers.py`. It stores only CONTROL.
The other registers are ports, which `bert.py` connects to the rest of the BERT.
"""

from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.bert.registers import ADDRESS_BITS, MAP, REGISTERS, WORD_BITS, WORD_BYTES
from debruijn.hdl.gates.symbols import named

AXI4_LITE = wiring.Signature(
    {
        "awaddr": Out(ADDRESS_BITS),
        "awprot": Out(3),
        "awvalid": Out(1),
        "awready": In(1),
        "wdata": Out(WORD_BITS),
        "wstrb": Out(WORD_BYTES),
        "wvalid": Out(1),
        "wready": In(1),
        "bresp": In(2),
        "bvalid": In(1),
        "bready": Out(1),
        "araddr": Out(ADDRESS_BITS),
        "arprot": Out(3),
        "arvalid": Out(1),
        "arready": In(1),
        "rdata": In(WORD_BITS),
        "rresp": In(2),
        "rvalid": In(1),
        "rready": Out(1),
    }
)
"""The signals of the bus, with the directions that they have at the master."""


def _selects(address: Value, word_address: int) -> Value:
    """Return whether `address` lies in the word at `word_address`.

    The low two bits are ignored: strobes select the bytes of a write, and a read gives all four.
    """
    return address[2:] == word_address // WORD_BYTES


class RegisterFile(wiring.Component):
    """The AXI4-Lite slave, which stores CONTROL and reads the other registers from their sources.

    Every response is OKAY. Outside the map, a read gives 0 and a write does nothing. There is no
    combinational path from an input to an output.

    The snapshot registers come from the receive clock. A read of one waits while
    `snapshot_updating` is high, and gives 0 unless `snapshot_valid` is high. Any other access waits
    only for the master.

    Notes
    -----
    Besides `bus`, there is a port for each register of the map, named after it. The port of a
    write-only register shows the written bits for one clock, just before the response. At other
    times it is zero.
    """

    bus: Any
    id: Any
    control: Any  # The CONTROL register.
    command: Any  # The bits written to COMMAND, for one clock.
    status: Any
    config: Any
    snapshot_updating: Signal
    snapshot_valid: Signal

    def __init__(self, *, sends_after_reset: bool = False) -> None:
        ports = {r.name: (Out if "write" in r.access else In)(r.shape) for r in MAP}
        ports["control"] = Out(REGISTERS["control"].shape, init={"send": sends_after_reset})
        ports |= {"snapshot_updating": In(1), "snapshot_valid": In(1)}
        super().__init__({"bus": In(AXI4_LITE), **ports})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._write(m)
        self._read(m)
        return m

    def _write(self, m: Module) -> None:
        """Accept the address and the data in either order, and write once both are here."""
        bus = self.bus
        has_address = Signal()  # A write address has been accepted, and is in `address`.
        has_data = Signal()  # Write data has been accepted, and is in `low_byte`.
        address = Signal(ADDRESS_BITS)  # The address of the pending write.
        low_byte = Signal(8)  # The low byte of the write data, which holds every writable bit.
        strobe = Signal()  # The write strobe of `low_byte`.
        m.d.comb += [bus.awready.eq(~has_address), bus.wready.eq(~has_data)]
        with m.If(bus.awvalid & bus.awready):
            m.d.sync += [has_address.eq(1), address.eq(bus.awaddr)]
        with m.If(bus.wvalid & bus.wready):
            m.d.sync += [has_data.eq(1), low_byte.eq(bus.wdata), strobe.eq(bus.wstrb[0])]
        # The write happens on this clock.
        writes = named(m, "writes", has_address & has_data & ~bus.bvalid)
        m.d.sync += bus.bvalid.eq(writes | (bus.bvalid & ~bus.bready))
        with m.If(writes):
            m.d.sync += [has_address.eq(0), has_data.eq(0)]
        for register in MAP:
            if "write" in register.access:
                bits = Value.cast(getattr(self, register.name))
                domain = "comb" if register.access == "write" else "sync"
                assert len(bits) <= len(low_byte)
                with m.If(writes & _selects(address, register.address) & strobe):
                    m.d[domain] += bits.eq(low_byte)

    def _read(self, m: Module) -> None:
        """Accept an address, and answer with the word that it selects, or with zero."""
        bus = self.bus
        has_request = Signal()  # A read has been accepted, and is not yet answered.
        read_address = Signal(ADDRESS_BITS)  # The address of the pending read.
        m.d.comb += bus.arready.eq(~has_request)
        with m.If(bus.arvalid & bus.arready):
            m.d.sync += [has_request.eq(1), read_address.eq(bus.araddr)]

        words, in_snapshot = [], []
        for register in MAP:
            bits = Value.cast(getattr(self, register.name))
            for index, address in enumerate(register.addresses):
                word = bits[WORD_BITS * index :][:WORD_BITS]
                selected = _selects(read_address, address)
                if register.access == "snapshot":
                    in_snapshot.append(selected)
                    selected &= self.snapshot_valid
                if register.access != "write":
                    name = register.name + (f"_word{index}" if len(bits) > WORD_BITS else "")
                    words.append(named(m, f"{name}_if_read", Mux(selected, word, 0)))
        # The read is of a snapshot register, and a snapshot is being taken.
        must_wait = named(m, "must_wait", self.snapshot_updating & Cat(in_snapshot).any())
        # The read happens on this clock.
        reads = named(m, "reads", has_request & ~bus.rvalid & ~must_wait)
        m.d.sync += bus.rvalid.eq(reads | (bus.rvalid & ~bus.rready))
        with m.If(reads):
            m.d.sync += [has_request.eq(0), bus.rdata.eq(reduce(or_, words))]
