"""The BERT's UARTBone bridge: its protocol, its timing, and what it does with a bad line."""

import random

import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.sim import Simulator
from litex.tools.remote.comm_uart import CommUART

from debruijn.hdl import Bert, export_verilog
from debruijn.hdl.bert.bridge import BUFFER_BYTES, RequestBuffer, RequestParser, UartBridge
from debruijn.hdl.bert.bus import RegisterFile
from debruijn.hdl.bert.registers import REGISTERS
from debruijn.model import InputError
from support.mutation import break_method
from support.simulated_board import SimulatedBoard, compile_board
from support.tools import long, needs, sweep
from support.waves import Wave, uart_bytes

BAUD = 1000  # so the timeout is 100 bits
ID, CONTROL, COMMAND, BITS = 0, 1, 2, 4  # word addresses
IDENTITY, LOW_BITS, HIGH_BITS = 0xDB170001, 0x89ABCDEF, 0x01234567


def words(*numbers):
    return b"".join(number.to_bytes(4, "big") for number in numbers)


def read(address, count=1, *, fixed=False):
    return bytes([4 if fixed else 2, count]) + words(address)


def write(address, *numbers, fixed=False):
    return bytes([3 if fixed else 1, len(numbers)]) + words(address, *numbers)


def idle(bits):
    return [(1, bits)]


def low(bits):
    return [(0, bits), (1, 1)]


def exchange(*script, expecting, clocks_per_bit=8, host_error=0.0):
    """Play `script` to the bridge, and return its answer and the values written to COMMAND.

    Each item is bytes to send back to back, or a list of levels with their lengths in bits. The
    simulation goes on for a little longer than an answer of `expecting` bytes would take.
    """
    m, clock_rate, bit = Module(), round(BAUD * clocks_per_bit), 1 / (BAUD * (1 + host_error))
    m.submodules.bridge = bridge = UartBridge(BAUD, clock_rate)
    m.submodules.registers = registers = RegisterFile()
    wiring.connect(m, bridge.bus, registers.bus)
    m.d.comb += [
        registers.id.eq(IDENTITY),
        registers.bits.eq(HIGH_BITS << 32 | LOW_BITS),
        registers.snapshot_valid.eq(1),
    ]
    wave, commands, now = Wave(0, [0], ["1"]), [], 0

    async def host(context):
        for item in (idle(1.03), *script):
            if isinstance(item, bytes):
                item = [(int(level), 1) for byte in item for level in f"1{byte:08b}0"[::-1]]
            for level, bits in item:
                context.set(bridge.rx, level)
                await context.delay(bits * bit)
        for _ in range(expecting + 1):
            await context.delay(10 * bit)
            if now - wave.times[-1] > 15e9 * bit and len(uart_bytes(wave, 1 / bit)) >= expecting:
                break
        await context.delay(20 * bit)

    async def watch(context):
        nonlocal now
        ticks = context.tick().sample(bridge.tx, registers.command.as_value())
        async for *_, line, command in ticks:
            now = wave.end = now + 1e9 / clock_rate
            wave.record(now, str(line))
            if command:
                commands.append(command)

    simulator = Simulator(m)
    simulator.add_clock(1 / clock_rate)
    simulator.add_testbench(host)
    simulator.add_process(watch)
    simulator.run()
    return uart_bytes(wave, 1 / bit), commands


def assert_answers(*script, answer, commands=(), **options):
    assert exchange(*script, expecting=len(answer), **options) == (answer, list(commands))


def test_the_four_commands_sent_back_to_back():
    assert_answers(
        write(CONTROL, 3, 4) + write(COMMAND, 1, 2, 7, fixed=True),
        read(ID, 6) + read(BITS, 2, fixed=True) + read(CONTROL),
        answer=words(IDENTITY, 3, 0, 0, LOW_BITS, HIGH_BITS, LOW_BITS, LOW_BITS, 3),
        commands=[4, 1, 2, 7],
    )


def test_a_count_of_zero_moves_no_word():
    assert_answers(read(ID, 0) + write(COMMAND) + read(ID), answer=words(IDENTITY))


@pytest.mark.long
def test_the_longest_bursts_outlast_the_timeout():
    page = [IDENTITY, 0, 0, 0, LOW_BITS, HIGH_BITS]
    values = [1 + index % 7 for index in range(255)]
    assert_answers(
        write(COMMAND, *values, fixed=True) + read(ID, 255),
        answer=words(*page, *[0] * (255 - len(page))),
        commands=values,
    )


@pytest.mark.parametrize("bit", [6, 7, long(8), long(16), 30, long(31)])
def test_a_far_address_is_not_an_alias(bit):
    far = 1 << bit
    assert_answers(write(far + CONTROL, 3, 7), read(far), read(CONTROL), answer=words(0, 0))


@pytest.mark.parametrize("start", [63, 255, 2**32 - 1])
def test_a_burst_does_not_wrap_around(start):
    assert_answers(write(start, 7, 7, 7, 7), read(start, 2), read(CONTROL), answer=words(0, 0, 0))


def rates():
    for clocks_per_bit in (8, 8.5):
        yield from ((clocks_per_bit, error) for error in (-0.02, 0.02))
    for clocks_per_bit in (8.02, 8.06, 8.33, 8.95, 9, 9.5, 10.85):
        yield from (long(clocks_per_bit, error) for error in (-0.02, 0.02))
    for clocks_per_bit in (*(8.001 + step / 64 for step in range(1, 128)), 104.17):
        yield from (sweep(clocks_per_bit, error) for error in (-0.02, 0.02))


@pytest.mark.parametrize(("clocks_per_bit", "host_error"), list(rates()))
def test_any_clock_rate_and_a_host_that_is_2_percent_off(clocks_per_bit, host_error):
    rng = random.Random(1)
    values = [rng.getrandbits(32) | 1 for _ in range(3)]
    assert_answers(
        write(COMMAND, *values, fixed=True) + read(BITS, 2),
        answer=words(LOW_BITS, HIGH_BITS),
        commands=[value % 8 for value in values],
        clocks_per_bit=clocks_per_bit,
        host_error=host_error,
    )


@pytest.mark.parametrize("sent", [1, long(2), 5, long(6), 9])
def test_an_incomplete_request_is_dropped_after_100_ms_and_no_sooner(sent):
    request = write(COMMAND, 1)
    assert_answers(request[:sent], idle(100), read(ID), answer=words(IDENTITY))
    assert_answers(request[:sent], idle(98), request[sent:], answer=b"", commands=[1])


@pytest.mark.parametrize(
    "trouble",
    [
        [bytes([0, 5, 0x81, 0xFF])],
        [low(0.3), low(0.1)],
        [low(250)],
        [write(COMMAND, 1)[:-1], low(10)],
        [read(ID)[:3], low(30)],
    ],
    ids=["unknown commands", "glitches", "a break", "a framing error", "a break in a request"],
)
def test_the_next_request_is_answered_at_once(trouble):
    assert_answers(*trouble, read(ID), answer=words(IDENTITY))


def test_a_glitch_between_two_bytes_is_ignored():
    assert_answers(read(ID)[:3], low(0.3), read(ID)[3:], answer=words(IDENTITY))


@pytest.mark.long
def test_the_buffer_holds_256_bytes_and_recovers_from_more():
    slow, queued = read(ID, 75, fixed=True), write(COMMAND, *[1] * 61, fixed=True) + read(ID)
    assert len(queued) == BUFFER_BYTES
    assert_answers(slow, queued, answer=words(*[IDENTITY] * 76), commands=[1] * 61)
    # The bytes that overflow are lost. The next ones must not be taken as more words to write.
    answer, commands = exchange(
        slow, write(COMMAND, *[7] * 80, fixed=True), idle(100), read(BITS), expecting=304
    )
    assert (answer, commands) == (words(*[IDENTITY] * 75, LOW_BITS), [7] * 62)


@pytest.mark.parametrize(
    ("fault", "script"),
    [
        ((RequestParser, "is_far | self.address.any()", "0"), [write(256 + COMMAND, 1)]),
        ((RequestBuffer, "silence[-1] | ", ""), [write(COMMAND, 1)[:-1], idle(100), read(ID)]),
        ((RequestBuffer, " | self.framing_error", ""), [write(COMMAND, 1)[:-1], low(10), read(ID)]),
    ],
    ids=["alias", "timeout", "framing error"],
)
def test_a_broken_bridge_is_seen_to_write_a_command(fault, script, monkeypatch):
    break_method(monkeypatch, fault[0], "elaborate", *fault[1:])
    assert exchange(*script, expecting=0)[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clock_rate": 7_999_999}, "the nearest rate is 999999 baud"),
        ({"clock_rate": float("nan")}, "must be a number"),
        ({"clock_rate": "12M"}, "must be a number"),
        ({"clock_rate": 12e6, "baud": 0}, "must be a number from 1"),
    ],
)
def test_bad_rates(options, message):
    with pytest.raises(InputError, match=message):
        Bert(5, uart=True, **options)


@needs("iverilog")
@pytest.mark.long
def test_litex_runs_a_link_test_on_the_exported_core(port, tmp_path):
    (tmp_path / "board.v").write_text(
        export_verilog(Bert(7, uart=True, clock_rate=8e6))
        + """module board (input clk, input uart_rx, output uart_tx, input [5:0] fault);
          wire data, valid;
          debruijn_bert bert (
            .clk(clk), .rst(1'b0), .uart_rx(uart_rx), .uart_tx(uart_tx),
            .tx_clk(clk), .m_axis_tdata(data), .m_axis_tvalid(valid), .m_axis_tready(1'b1),
            .rx_clk(clk), .s_axis_tdata(data), .s_axis_tvalid(valid));
        endmodule""",
        encoding="utf-8",
    )
    command = compile_board(tmp_path, ["board.v"], clocks_per_bit=8, simulator="icarus")
    SimulatedBoard(port, command, baud=1_000_000)
    litex, at = CommUART(port.name, 1_000_000), {n: r.address for n, r in REGISTERS.items()}
    # LiteX would wait for ever for an answer that does not come.
    litex.port.timeout, port_read = 60, litex.port.read
    litex.port.read = lambda size: port_read(size) or pytest.fail("no answer")
    try:
        assert litex.read(at["id"]) == IDENTITY
        assert litex.read(at["config"], 2, burst="fixed") == [0x1007] * 2
        litex.write(at["control"], 1)
        litex.write(at["command"], [0, 2, 1, 1, 1, 0, 4], burst="fixed")
        control, _, status, bits, _, errors = litex.read(at["control"], 6)
        assert (control, status, errors) == (1, 0b1001, 3)
        # At least five words of four frames lie between the clear and the snapshot.
        assert bits >= 5 * 4 * 80 - 40
    finally:
        litex.close()
