"""Packets of every length: what the generator sends, and what the checker makes of faults."""

import random
from itertools import accumulate, cycle, islice

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module

from debruijn.hdl import Checker, Generator, export_testbench, export_verilog, export_vhdl
from debruijn.hdl.checker.counters import FirstError
from debruijn.hdl.packets import NextLength, Packetizer, PacketTracker
from debruijn.model import generate_packets, golden_bits
from debruijn.model.files import write_for_tool
from debruijn.model.packets import PacketLengths, PacketTransfers
from debruijn.sim import MismatchError, simulate, simulate_checker
from debruijn.sim.running import run_bench
from support.mutation import break_method
from support.review import ghdl, icarus
from support.tools import REPOSITORY, assert_refused, long, needs, sweep


def golden_packets(order, shortest, longest, count, **sequence):
    bits = golden_bits(order, **sequence)
    return [
        np.packbits(list(islice(bits, 8 * length)), bitorder="little").tobytes()
        for length in islice(cycle(range(shortest, longest + 1)), count)
    ]


def beats(packets, lanes):
    """Cut packets into transfers, each of which is its bytes and its `last`."""
    return [
        (packet[at : at + lanes], at + lanes >= len(packet))
        for packet in packets
        for at in range(0, len(packet), lanes)
    ]


def payload_of(data, last):
    return {"data": int.from_bytes(data, "little"), "keep": 2 ** len(data) - 1, "last": last}


@pytest.mark.parametrize(
    ("width", "lengths", "options"),
    [
        (24, (1, 8), {}),
        long(8, (1, 3), {"rule": "opposite"}),
        long(32, (4, 4), {"gapless": True}),
        long(64, (1, 1), {"start": -20}),
        long(40, (9, 17), {"gapless": True, "rule": "lc2"}),
        long(1024, (126, 130), {}),
    ],
    ids=str,
)
def test_the_generator_sends_each_length_in_turn_and_begins_again_at_reset(width, lengths, options):
    generator = Generator(9, width=width, packet_bytes=lengths, **options)
    sequence = {"rule": generator.rule, "seed": generator.seed}
    count = lengths[1] - lengths[0] + 4
    packets = golden_packets(9, *lengths, count, **sequence)
    assert packets == generate_packets(9, lengths, count=count, **sequence)
    m, stream, chance = Module(), generator.stream, random.Random(width)
    m.domains.sync = domain = ClockDomain()
    m.submodules.generator = generator

    async def bench(ctx):
        for transfers in (beats(packets, width // 8)[:-2], beats(packets, width // 8)):
            for data, last in transfers:
                await ctx.tick().repeat(chance.randint(1, 3))
                ctx.set(stream.ready, 1)
                (sent,) = await ctx.tick().sample(stream.payload).until(stream.valid)
                ctx.set(stream.ready, 0)
                assert sent == stream.payload.shape().const(payload_of(data, last))
            ctx.set(domain.rst, 1)
            await ctx.tick()
            ctx.set(domain.rst, 0)

    run_bench(m, bench, None)


def counts_after(checker, transfers):
    """Send the transfers, and return the wrong bits, the packet errors and the error pulses."""
    stream, results = checker.stream, []

    async def bench(ctx):
        pulses, waiting = 0, list(transfers)
        for _ in range(40 * len(transfers)):
            ctx.set(stream.valid, bool(waiting))
            ctx.set(stream.payload, payload_of(*waiting[0]) if waiting else {})
            _, _, ready, error = await ctx.tick().sample(stream.ready, checker.error)
            pulses, waiting = pulses + error, waiting[ready:]
            if ctx.get(checker.bit_count) == 8 * sum(len(data) for data, _ in transfers):
                results.extend([*map(ctx.get, (checker.error_count, checker.packet_error_count))])
                results.append(pulses)
                return

    run_bench(checker, bench, None)
    return tuple(results)


PACKETS = golden_packets(9, 1, 7, 16)


def with_last_inverted(index):
    transfers = beats(PACKETS, 4)
    transfers[index] = transfers[index][0], not transfers[index][1]
    return transfers


def merged(first, count):
    """The packets after an adapter that has lost the `last` between `count` of them."""
    return [*PACKETS[:first], b"".join(PACKETS[first : first + count]), *PACKETS[first + count :]]


FAULTS = {
    "none": (beats(PACKETS, 4), 0),
    "narrower transfers": (beats(PACKETS, 3), 0),
    "an empty transfer": ([(b"", False), *beats(PACKETS, 4)], 0),
    "an empty packet": ([(b"", True), *beats(PACKETS, 4)], 1),
    "a lost last": (with_last_inverted(5), 1),
    "an early last": (with_last_inverted(4), 1),
    "two packets merged": (beats(merged(4, 2), 4), 1),
    "three packets merged, two of them in one transfer": (beats(merged(0, 3), 4), 1),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_one_fault_counts_once_and_is_no_bit_error(fault):
    transfers, errors = FAULTS[fault]
    checker = Checker(9, start=0, width=32, packet_bytes=(1, 7))
    assert counts_after(checker, transfers) == (0, errors, errors)


def test_the_checker_keeps_its_place_when_a_transfer_runs_through_many_packets():
    packets = golden_packets(9, 1, 2, 30)
    transfers = [(b"".join(packets[:10]), True), *beats(packets[10:], 16)]
    assert counts_after(Checker(9, start=0, width=128, packet_bytes=(1, 2)), transfers) == (0, 1, 1)


@pytest.mark.parametrize("seed", range(8))
def test_the_arithmetic_of_transfers_agrees_with_cutting_packets(seed):
    chance = random.Random(seed)
    shortest, lanes = chance.randint(1, 9), chance.randint(1, 6)
    lengths = PacketLengths(shortest, shortest + chance.randrange(6))
    transfers = beats([bytes(length) for length in islice(lengths.in_turn(), 20)], lanes)
    starts = [0, *accumulate(len(data) for data, _ in transfers)]
    model, indices = PacketTransfers(lengths, lanes), np.arange(len(starts))
    assert list(model.bytes_before(indices)) == starts
    assert list(model.packets_before(indices)) == [0, *accumulate(last for _, last in transfers)]
    for count in range(starts[-1]):
        assert model.transfers_for(count) == np.searchsorted(starts, count)


@pytest.mark.parametrize(
    ("options", "simulator"),
    [
        ({"width": 16, "invert": True, "inject": True}, "amaranth"),
        long({"width": 8, "bit_order": "msb", "gapless": True}, "amaranth"),
        long({"width": 136}, "amaranth"),
        pytest.param({"gapless": True}, "cxxrtl", marks=[needs("g++"), pytest.mark.long]),
    ],
    ids=str,
)
def test_simulate_covers_every_length(options, simulator):
    generator = Generator(7, packet_bytes=(2, 19), show_window=True, **options)
    result = simulate(generator, stall=0.4, simulator=simulator)
    assert result.packets > 18 and result.bits > 8 * sum(range(2, 20))
    assert result.slowest_bits_per_clock < generator.width > result.bits_per_clock


@pytest.mark.long
@needs("g++")
def test_the_longest_packets_wrap_round_to_the_shortest():
    generator = Generator(16, width=64, packet_bytes=(65_533, 65_535))
    assert simulate(generator, count=8 * 5 * 65_535, simulator="cxxrtl").packets == 5


def generator_with_packets():
    return Generator(6, width=24, packet_bytes=(1, 7), show_window=True)


def checker_with_packets():
    return Checker(6, start=0, width=32, packet_bytes=(1, 5), first_error=True)


@needs("iverilog", "ghdl")
@pytest.mark.long
@pytest.mark.parametrize(
    ("part", "right", "wrong"),
    [
        (NextLength, "length == longest", "length == longest - 1"),
        (Packetizer, "aligned & by_bit(filled)", "aligned"),
        (Packetizer, "keep.eq(filled)", "keep.eq(-1)"),
        sweep(Packetizer, "last.eq(ends_packet)", "last.eq(0)"),
        sweep(Packetizer, "upcoming.bit_select(start,", "upcoming.bit_select(0,"),
    ],
)
def test_simulate_and_both_benches_catch_a_broken_generator(
    part, right, wrong, monkeypatch, tmp_path
):
    break_method(monkeypatch, part, "elaborate", right, wrong)
    core = generator_with_packets()
    with pytest.raises(MismatchError):
        simulate(core, stall=0.5)
    write_for_tool(tmp_path / "core.v", export_verilog(core))
    write_for_tool(tmp_path / "bench.v", export_testbench(core))
    assert "FAIL" in icarus(tmp_path, "core.v", "bench.v").stdout
    write_for_tool(tmp_path / "core.vhd", export_vhdl(core))
    write_for_tool(tmp_path / "bench.vhd", export_testbench(core, language="vhdl"))
    result = ghdl(tmp_path, "core.vhd", "bench.vhd", top="debruijn_tb", standard="93")
    assert "FAIL" in result.stdout + result.stderr


@needs("iverilog")
@pytest.mark.long
@pytest.mark.parametrize(
    ("part", "right", "wrong"),
    [
        (PacketTracker, "(countdown_after < -1) | ", ""),
        sweep(PacketTracker, "self.last != ends_packet", "self.last & ~ends_packet"),
        (PacketTracker, "self.last != ends_packet", "~self.last & ends_packet"),
        sweep(PacketTracker, "self.behind.eq(countdown[-1])", "self.behind.eq(0)"),
        (FirstError, " & ~held", ""),
        sweep(FirstError, "self.bit.eq(self.bit_count)", "self.bit.eq(self.bit_count + 1)"),
    ],
)
def test_simulate_and_the_bench_catch_a_broken_checker(part, right, wrong, monkeypatch, tmp_path):
    break_method(monkeypatch, part, "elaborate", right, wrong)
    with pytest.raises(MismatchError):
        simulate_checker(checker_with_packets())
    write_for_tool(tmp_path / "core.v", export_verilog(checker_with_packets()))
    write_for_tool(tmp_path / "bench.v", export_testbench(checker_with_packets()))
    assert "FAIL" in icarus(tmp_path, "core.v", "bench.v").stdout


def test_simulate_reports_on_packets_and_the_first_error(cli):
    flags = ["simulate", "-n", "6", "--width", "16", "--packet-bytes", "1-5", "--count", "1200"]
    assert cli(*flags).stdout.endswith("Packets ended by tlast: 50.\n")
    report = cli(*flags, "--core", "checker", "--start", 0, "--first-error").stdout
    assert "Packet errors made" in report and "first wrong transfer" in report


@pytest.mark.parametrize("core", ["generator", "checker"])
def test_simulate_says_if_it_did_not_reach_every_length(core, cli):
    flags = f"simulate --core {core} -n 6 --start 0 --packet-bytes 9-11".split()
    assert "--count 240 would reach" in cli(*flags, "--count", 200).stdout
    assert "would reach" not in cli(*flags, "--count", 240).stdout


@pytest.mark.long
def test_by_default_a_checker_is_simulated_past_the_end_of_a_long_packet():
    assert simulate_checker(Checker(12, start=0, packet_bytes=1500)).bits > 8 * 3000


@needs("iverilog")
@pytest.mark.long
@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("word[63:32] <= s_axis_tdata", "word[63:32] <= 32'bx", "unknown bits"),
        sweep("word_last <= s_axis_tlast", "word_last <= 1'bx", "unknown bits"),
        ("written != read", "written != read || 1'bx", "unknown bits"),
        ("m_axis_tvalid = written != read", "m_axis_tvalid = 0", "stopped after 0 bits"),
    ],
)
def test_the_example_bench_fails_on_unknown_or_missing_output(right, wrong, message, tmp_path):
    source = Generator(14, packet_bytes=(1, 40))
    sink = Checker(14, start=0, width=64, packet_bytes=(1, 40), first_error=True)
    for name, core in {"source": source, "sink": sink}.items():
        write_for_tool(tmp_path / f"{name}.v", export_verilog(core, name=name))
    example = REPOSITORY / "examples/datapath"
    design = (example / "datapath.v").read_text()
    assert right in design
    write_for_tool(tmp_path / "design.v", design.replace(right, wrong))
    result = icarus(tmp_path, "source.v", "sink.v", "design.v", example / "datapath_tb.v")
    assert result.returncode and message in result.stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--packet-bytes 0", "from 1 to 65535"),
        ("--packet-bytes 1-65536", "from 1 to 65535"),
        ("--packet-bytes 9-3", "3-9"),
        ("--packet-bytes 1..9", "such as 1-1500"),
        ("--packet-bytes 4 --packet 4", "not both"),
        ("--packet-bytes 4 --width 12", "whole bytes"),
        ("--packet-bytes 4 --engine serial", "whole bytes"),
        ("--packet-bytes 4 --width 16 --bit-order msb", "bit order lsb"),
        ("--packet-bytes 4 --core checker", "--start 0"),
        ("--packet-bytes 4 --core checker --start 0 --width 4", "whole bytes"),
        ("--packet-bytes 4 --core bert", "only for --core checker or generator"),
        ("--first-error --core checker", "--start 0"),
        ("--first-error", "only for --core checker"),
    ],
)
def test_what_cannot_be_built_is_refused(flags, cause, cli):
    assert_refused(cli("verilog", "-n", 8, *flags.split()), cause)
