"""The flags, Verilog ports and test bench of the BERT, the bit error rate tester."""

from amaranth.hdl import ClockSignal
from amaranth.lib.wiring import In

from debruijn.hdl.bert.bert import Bert
from debruijn.hdl.bert.bus import AXI4_LITE
from debruijn.hdl.bert.registers import MAP, SIGNATURE, VERSION
from debruijn.hdl.engines import longest_wait
from debruijn.hdl.rtl.description import (
    Description,
    Port,
    data_meaning,
    filled,
    flag_values,
    golden,
    literal,
)
from debruijn.model.parameters import first_window

FLAGS = (
    *("order", "rule", "width", "core", "seed", "bit-order", "packet"),
    *("auto-invert", "slips", "keep", "uart", "baud", "clock-rate"),
)

# The bench sends this many words before it injects an error, and as many after.
_CLEAN_WORDS = 200
# More bit times than all the bench's requests and answers take on a UART.
_SERIAL_BITS = 4000

_BUS_COMMENTS = {
    "awaddr": "the byte address to write; the s_axil ports are an AXI4-Lite slave, whose register "
    "map --c-header writes",
    "awprot": "ignored",
    "awvalid": "the write address is valid",
    "awready": "the write address is accepted",
    "wdata": "the word to write",
    "wstrb": "which bytes of the word to write",
    "wvalid": "the write data is valid",
    "wready": "the write data is accepted",
    "bresp": "the write response, which is always OKAY",
    "bvalid": "the write response is valid",
    "bready": "the master accepts the write response",
    "araddr": "the byte address to read",
    "arprot": "ignored",
    "arvalid": "the read address is valid",
    "arready": "the read address is accepted",
    "rdata": "the word that was read",
    "rresp": "the read response, which is always OKAY",
    "rvalid": "the read data is valid",
    "rready": "the master accepts the read data",
}


def _clock_meaning(stream: str) -> str:
    return (
        f"the clock of the {stream} ports; constrain every path between this clock and clk to the "
        "shorter of their periods, and declare no false path or asynchronous clock group"
    )


def _bus_ports(core: Bert) -> list[Port]:
    return [
        Port(
            "output" if member.flow == In else "input",
            f"s_axil_{name}",
            getattr(core.bus, name),
            _BUS_COMMENTS[name],
        )
        for name, member in AXI4_LITE.members.items()
    ]


def _uart_ports(core: Bert) -> list[Port]:
    requests = (
        f"UARTBone requests from the PC, at {core.baud} baud and 8N1 if clk runs at "
        f"{core.clock_rate} Hz; it is synchronised here, so it needs no timing constraint"
    )
    return [
        Port("input", "uart_rx", core.uart_rx, requests),
        Port("output", "uart_tx", core.uart_tx, "the answers to the PC; high while idle"),
    ]


def _ports(core: Bert) -> list[Port]:
    data, tx, rx = data_meaning(core.width, core.bit_order), core.tx, core.rx
    valid = (
        "m_axis_tdata is valid; low until CONTROL.send is set. A reset lowers it between edges of "
        "tx_clk, so reset the sink together with this core"
    )
    last = "high if m_axis_tdata holds the last bit of a period"
    if core.packet:
        last = f"high on the last transfer of each packet of {core.packet}"
    ports = [
        *(_uart_ports(core) if core.uart else _bus_ports(core)),
        Port("input", "tx_clk", ClockSignal("tx"), _clock_meaning("m_axis")),
        Port("output", "m_axis_tdata", tx.payload.data, data),
        Port("output", "m_axis_tvalid", tx.valid, valid),
        Port("input", "m_axis_tready", tx.ready, "the sink accepts data; may be tied high"),
        Port("output", "m_axis_tlast", tx.payload.last, last),
        Port("input", "rx_clk", ClockSignal("rx"), _clock_meaning("s_axis")),
        Port("input", "s_axis_tdata", rx.payload.data, data),
        Port("input", "s_axis_tvalid", rx.valid, "s_axis_tdata is valid"),
        Port("output", "s_axis_tready", rx.ready, "always high"),
    ]
    if core.keep:
        meaning = "one bit for each byte of data; the kept bytes must be the low ones"
        ports.append(Port("input", "s_axis_tkeep", rx.payload.keep, meaning))
    return ports


def describe(core: Bert) -> Description:
    parameters = {key: getattr(core, key) for key in ("order", "rule", "width", "seed")}
    flags = flag_values(core, FLAGS, default_seed=first_window(core.order, core.rule))
    title, on_clk = "bit error rate tester", "the UART" if core.uart else "the AXI4-Lite bus"
    return Description("debruijn_bert", _ports(core), parameters, flags, title, on_clk)


def _map_as_parameters() -> str:
    """The register map as localparams: each register's address, and each one-bit field's mask."""
    lines = []
    for register in MAP:
        name = register.name.upper()
        lines.append(f"localparam {name} = 8'h{register.address:02x};")
        lines += (
            f"localparam {name}_{field.name.upper()} = 1 << {low};"
            for low, field in register.placed_fields()
            if field.width == 1
        )
    return "\n".join(f"  {line}" for line in lines)


def _access_tasks(core: Bert) -> str:
    """The bench's tasks `write` and `read`, which reach the registers through the core's ports."""
    if not core.uart:
        return filled("cores/bert_bus.v")
    return filled("cores/bert_uart.v", baud=core.baud, clock_rate=core.clock_rate)


def bench_body(core: Bert) -> str:
    to_lock = -(-core.locks_within // core.width)
    words = to_lock + 2 * _CLEAN_WORDS
    timeout = longest_wait(core.order) + 10 * (words + 10 * core.count_latency)
    if core.baud and core.clock_rate:
        timeout += _SERIAL_BITS * core.clock_rate // core.baud
    return filled(
        "cores/bert_bench.v",
        access=_access_tasks(core).rstrip(),
        map=_map_as_parameters(),
        identity=f"32'h{SIGNATURE:04x}{VERSION:04x}",
        width=core.width,
        msb_first=int(core.bit_order == "msb"),
        words=words,
        to_lock=to_lock,
        clean=_CLEAN_WORDS,
        timeout=f"64'd{timeout}",
        bits=literal(golden(core, words * core.width, core.seed)),
        keep_all="    s_axis_tkeep = ~0;" if core.keep else "",
    )
