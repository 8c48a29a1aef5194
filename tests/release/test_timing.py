"""The cores keep the timing of the released ones.

The default checker's outputs are the same on every clock. Its digests were made with commit
6227002. The latencies of the wide cores were measured with commit 50d7e5a.
"""

import hashlib
from random import Random

import pytest
from amaranth.sim import Simulator

from debruijn.hdl import Checker, Generator
from debruijn.model import generate
from support.tools import long

OUTPUTS = ("locked", "lost_lock", "error", "bit_count", "error_count", "saturated")
ERROR_RATES = (0, 0.01, 0, 0.3, 0, 0.05)


def outputs_on_a_bad_link(checker):
    bits, chance = generate(checker.order, rule=checker.rule).tolist(), Random(0).random
    trace = []

    async def bench(ctx):
        position = 0
        for clock in range(3600):
            valid = clock < 1800 or chance() < 0.7
            wrong = chance() < ERROR_RATES[clock // 300 % len(ERROR_RATES)]
            ctx.set(checker.stream.valid, valid)
            ctx.set(checker.stream.payload.data, bits[position % len(bits)] ^ wrong)
            ctx.set(checker.freeze, chance() < 0.05)
            ctx.set(checker.clear, chance() < 0.003)
            position += valid + (chance() < 0.001)
            await ctx.tick()
            trace.append([ctx.get(getattr(checker, name)) for name in OUTPUTS])

    simulator = Simulator(checker)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return trace


@pytest.mark.parametrize(
    ("order", "rule", "counter_width", "digest"),
    [(5, "rl", 2, "bfa4ae23cf826fd8"), (9, "same", 7, "57c97e7b0e6abe4d")],
)
def test_the_outputs_are_those_of_the_release(order, rule, counter_width, digest):
    trace = outputs_on_a_bad_link(Checker(order, rule=rule, counter_width=counter_width))
    assert all(map(any, zip(*trace, strict=True)))
    assert hashlib.sha256(str(trace).encode()).hexdigest()[:16] == digest


def clocks_to_first_word(generator):
    waited = []

    async def bench(ctx):
        while not ctx.get(generator.stream.valid):
            waited.append(await ctx.tick())

    simulator = Simulator(generator)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return len(waited)


@pytest.mark.parametrize(
    ("order", "rule", "width", "first_word", "error_latency"),
    [(11, "opposite", 11, 38, 70), long(16, "same", 8, 27, 75), long(32, "same", 32, 67, 157)],
)
def test_widths_up_to_the_order_keep_their_latencies(order, rule, width, first_word, error_latency):
    generator = Generator(order, rule=rule, width=width, gapless=True)
    assert clocks_to_first_word(generator) == first_word
    assert Checker(order, rule=rule, width=width).error_latency == error_latency
