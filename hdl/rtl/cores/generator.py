"""The flags, ports and test benches of the generator, which sends the sequence."""

from debruijn.hdl.engines import clocks_after_load, fewest_bits_to_test, longest_wait
from debruijn.hdl.gates.lanes import BYTE
from debruijn.hdl.generator import Generator
from debruijn.hdl.rtl.description import (
    Description,
    Port,
    data_meaning,
    filled,
    flag_values,
    golden,
    literal,
    tlast_meaning,
)
from debruijn.hdl.rtl.vhdl import vector_constant
from debruijn.model.errors import InputError
from debruijn.model.packets import PacketTransfers
from debruijn.model.parameters import first_window

FLAGS = (
    *("order", "rule", "engine", "width", "seed", "window", "load", "recover", "gapless"),
    *("invert", "bit-order", "inject", "packet", "packet-bytes", "alphabet", "gray"),
)

# The bench checks two periods, or this many bits if that is fewer. Wide words and long packets
# may need more.
_MOST_BITS = 4096
_FEWEST_TRANSFERS = 12
_LARGEST_VHDL_INTEGER = 2**31 - 1

# The lines of generator_bench.v that use an optional port.
_WINDOW_TEST = """\
        if (window !== expected_window) fail("wrong window");"""
_KEEP_TEST = """\
        if (m_axis_tkeep !== ~({WIDTH/8{1'b1}} << size / 8)) fail("wrong tkeep");"""
_FAULT_TEST = """\
      if (fault !== 1'b0) fail("fault rose with no upset");"""
_INJECT_DRIVE = """\
      inject = pulse;"""
_LOAD_TEST = """\
    // Load twice. In an engine that takes time to load, the second load interrupts the first.
    m_axis_tready = 0;
    load = 1;
    advance;
    load = 0;
    repeat (ORDER) advance;
    taken = TRANSFERS / 3;
    position = taken;
    find_expected;
    load_window = expected_window;
    load = 1;
    advance;
    load = 0;
    load_window = 0;
    begin_stream(LOAD_CLOCKS);
    follow(TRANSFERS * 2 / 3, 1);"""


def _ports(core: Generator) -> list[Port]:
    stream = core.stream
    data = data_meaning(core.width, core.bit_order)
    if core.invert:
        data += ", inverted"
    last = "high if m_axis_tdata holds the last bit of a period"
    if core.packet is not None:
        last = f"high on the last transfer of each packet of {core.packet}, counted from reset"
    if core.packet_bytes:
        last = tlast_meaning(core.packet_bytes)
    valid = "m_axis_tdata is valid; a reset lowers it"
    if core.gapless:
        valid += ", and nothing else does"
    ports = [
        Port("output", "m_axis_tdata", stream.payload.data, data),
        Port("output", "m_axis_tvalid", stream.valid, valid),
        Port("input", "m_axis_tready", stream.ready, "the sink accepts data; may be tied high"),
        Port("output", "m_axis_tlast", stream.payload.last, last),
    ]
    if core.packet_bytes:
        meaning = (
            "one bit for each byte of data; only a packet's last transfer is short, and it keeps "
            "its low bytes and has zeros in the others"
        )
        ports.append(Port("output", "m_axis_tkeep", stream.payload.keep, meaning))
    if core.show_window:
        meaning = (
            f"while m_axis_tvalid is high, the next {core.order} bits of the sequence, "
            "the earliest in the top bit"
        )
        ports.append(Port("output", "window", core.window, meaning))
    if core.loadable:
        load = "continue from load_window; a bit that is not transferred on this clock is dropped"
        window = f"the {core.order} bits to send next, the earliest in the top bit"
        ports += [
            Port("input", "load", core.load, load),
            Port("input", "load_window", core.load_window, window),
        ]
    if core.recover:
        meaning = "high for one clock when an upset is detected; the core restarts from its seed"
        ports.append(Port("output", "fault", core.fault, meaning))
    if core.injectable:
        meaning = "each clock on which this is high flips bit 0 of one later transfer"
        ports.append(Port("input", "inject", core.inject, meaning))
    return ports


def describe(core: Generator) -> Description:
    parameters = {key: getattr(core, key) for key in ("order", "rule", "engine", "width", "seed")}
    if core.tester is not None:
        parameters["rule"] = "a tester of your own"
    if core.packet_bytes:
        parameters["packet bytes"] = core.packet_bytes
    flags = flag_values(core, FLAGS, default_seed=first_window(core.order, core.rule))
    return Description("debruijn", _ports(core), parameters, flags)


def _expected(core: Generator) -> tuple[str, str]:
    """Return the bits that a bench expects, and for each transfer whether it ends a period."""
    if core.tester is not None:
        raise InputError("a test bench needs one of the six rules, not a tester of your own")
    order, width = core.order, core.width
    fewest = fewest_bits_to_test(width, core.packet, core.packet_bytes)
    wanted = max(min(2 << order, _MOST_BITS), fewest)
    if core.packet_bytes:
        packets = PacketTransfers(core.packet_bytes, width // BYTE)
        transfers = max(packets.transfers_for(wanted // BYTE), _FEWEST_TRANSFERS)
        count = int(packets.bytes_before(transfers)) * BYTE
        # The bench works out the ends of packets by itself, and no end of a period is marked.
        return golden(core, count + order, core.seed), "0" * transfers
    transfers = max(wanted // width, _FEWEST_TRANSFERS)
    bits, last_window = golden(core, transfers * width + order, core.seed), core.last_window
    starts = range(0, transfers * width, width)
    # A transfer holds the last bit of a period if the last window begins in that transfer.
    lasts = (last_window in bits[start : start + width + order - 1] for start in starts)
    return bits, "".join(str(int(last)) for last in lasts)


def _bench_constants(core: Generator, bits: str, transfers: int) -> dict[str, int]:
    """Return the constants that the benches of both languages have."""
    shortest, longest = core.packet_bytes or (0, 0)
    return {
        "order": core.order,
        "width": core.width,
        "transfers": transfers,
        "total": len(bits) - core.order,
        "shortest": shortest,
        "longest": longest,
        "invert": int(core.invert),
        "msb_first": int(core.bit_order == "msb"),
        "steady": int(core.gapless or core.engine in ("incremental", "combinational")),
        "load_clocks": clocks_after_load(core.engine, core.order),
        "timeout": longest_wait(core.order, core.width),
        "injects": int(core.injectable),
    }


def bench_body(core: Generator) -> str:
    bits, lasts = _expected(core)
    return filled(
        "cores/generator_bench.v",
        **_bench_constants(core, bits, len(lasts)),
        packet=core.packet or 0,
        bits=literal(bits),
        lasts=literal(lasts),
        keep_test=_KEEP_TEST if core.packet_bytes else "",
        window_test=_WINDOW_TEST if core.show_window else "",
        fault_test=_FAULT_TEST if core.recover else "",
        inject_drive=_INJECT_DRIVE if core.injectable else "",
        load_test=_LOAD_TEST if core.loadable else "",
    )


def vhdl_bench(core: Generator, **frame: str) -> str:
    """Return the whole VHDL bench. `frame` has the entity's name, command, reset and ports."""
    bits, lasts = _expected(core)
    return filled(
        "cores/generator_bench.vhd",
        **frame,
        **_bench_constants(core, bits, len(lasts)),
        # No packet that is longer than a VHDL integer can count would end within the bench.
        packet=min(core.packet or 0, _LARGEST_VHDL_INTEGER),
        bits=vector_constant("BITS", bits[::-1]),
        lasts=vector_constant("LASTS", lasts[::-1]),
        shows_window=int(bool(core.show_window)),
        loads=int(bool(core.loadable)),
        recovers=int(bool(core.recover)),
    )
