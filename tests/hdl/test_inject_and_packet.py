"""What `inject` and `packet` do, seen at the ports, and that the simulation sees their faults."""

import random
from itertools import islice

import pytest
from amaranth.hdl import ClockDomain, Module

from debruijn.hdl import Generator, export_testbench, export_verilog
from debruijn.hdl.packets import PacketCounter
from debruijn.hdl.stages import MAX_WAITING_PULSES, Injector
from debruijn.model import golden_bits
from debruijn.sim import MismatchError, simulate
from debruijn.sim.running import run_bench
from support.mutation import break_method
from support.review import assert_passes_review, icarus
from support.tools import long, needs


def transfers(generator, clocks):
    """The data and `last` of each transfer, given `ready`, `inject` and reset on each clock."""
    m, stream, taken = Module(), generator.stream, []
    m.domains.sync = domain = ClockDomain()
    m.submodules.generator = generator

    async def bench(ctx):
        for inputs in clocks:
            for signal, value in zip(
                (stream.ready, generator.inject, domain.rst), inputs, strict=True
            ):
                ctx.set(signal, value)
            if inputs[0] and ctx.get(stream.valid):
                taken.append((ctx.get(stream.payload.data), ctx.get(stream.payload.last)))
            await ctx.tick()

    run_bench(m, bench, None)
    return taken


def wrong_bits(generator, taken):
    bits, width = golden_bits(generator.order), generator.width
    words = (sum(bit << at for at, bit in enumerate(islice(bits, width))) for _ in taken)
    return [data ^ word for (data, _), word in zip(taken, words, strict=True)]


@pytest.mark.parametrize(
    "options",
    [
        {"engine": "incremental"},
        {"width": 5},
        long({"engine": "combinational"}),
        long({"engine": "serial"}),
        long({"width": 72}),
        long({"width": 40, "gapless": True}),
    ],
    ids=str,
)
def test_each_pulse_flips_one_bit_and_every_third_transfer_is_last(options):
    generator, chance = Generator(8, inject=True, packet=3, **options), random.Random(1)
    busy = [(chance.random() < 0.3, chance.random() < 0.5, 0) for _ in range(80)]
    calm = [(1, 0, 0)] * (700 if generator.engine == "serial" else 60 + 10 * generator.width)
    taken = transfers(generator, busy + calm)
    wrong = wrong_bits(generator, taken)
    assert set(wrong) == {0, 1} and wrong[-1] == 0
    assert sum(wrong) == sum(pulse for _, pulse, _ in busy)
    assert [last for _, last in taken] == [at % 3 == 2 for at in range(len(taken))]


def test_pulses_wait_out_a_stall_up_to_the_limit_and_spare_the_bit_on_offer():
    generator = Generator(4, inject=True)
    taken = transfers(generator, [(0, 1, 0)] * 300 + [(1, 0, 0)] * 260)
    assert wrong_bits(generator, taken) == [0] + [1] * MAX_WAITING_PULSES + [0] * 4


def test_reset_forgets_the_pulses_and_begins_a_packet():
    generator = Generator(4, inject=True, packet=4)
    before = [(1, 0, 0)] * 3 + [(0, 1, 0)] * 5 + [(0, 1, 1)]
    taken = transfers(generator, before + [(1, 0, 0)] * 6)[2:]
    assert wrong_bits(generator, taken) == [0] * 5
    assert [last for _, last in taken] == [0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("engine", "simulator"),
    [
        ("combinational", "amaranth"),
        long("serial", "amaranth"),
        pytest.param("incremental", "cxxrtl", marks=[needs("g++"), pytest.mark.long]),
    ],
)
def test_both_go_on_through_loads(engine, simulator):
    options = {"loadable": True, "recover": True, "invert": True, "show_window": True}
    generator = Generator(8, engine=engine, inject=True, packet=5, **options)
    result = simulate(generator, loads=9, stall=0.6, simulator=simulator)
    assert result.loads == 9 and result.injected > 20 and result.packets > 40


FAULTS = [
    long(Injector, "~self.held", "1"),
    long(Injector, "arrives != leaves", "arrives | leaves"),
    long(PacketCounter, "self._transfers - 2", "self._transfers - 1"),
]


@needs("iverilog", "verilator")
@pytest.mark.parametrize(("part", "right", "wrong"), [(None, "", ""), *FAULTS])
def test_the_simulation_and_the_bench_pass_only_the_right_core(
    part, right, wrong, monkeypatch, tmp_path
):
    generator = Generator(7, inject=True, packet=5, loadable=True)
    if part:
        break_method(monkeypatch, part, "elaborate", right, wrong)
        with pytest.raises(MismatchError):
            simulate(generator, count=300, stall=0.5)
    file = assert_passes_review(export_verilog(generator), tmp_path)
    (tmp_path / "bench.v").write_text(export_testbench(generator))
    assert ("FAIL" if part else "PASS") in icarus(tmp_path, "bench.v", file).stdout
