"""The checker with a known start matches a software model on every clock."""

from itertools import accumulate, islice, takewhile
from random import Random
from typing import NamedTuple

import pytest
from amaranth.sim import Simulator

from debruijn.hdl import Checker, Generator, export_verilog
from debruijn.hdl.checker.known import KnownStartChecker
from debruijn.model import golden_bits
from support.mutation import break_method
from support.tools import long

FIRST_ERROR = ("bit", "expected", "received")


class Transfer(NamedTuple):
    size: int
    wrong: int
    packet_error: bool
    due: int


IDLE = Transfer(0, 0, False, 0)


def check_every_clock(checker, clocks=250):
    """Check every output on every clock, under random errors, controls and short transfers."""
    chance, width, payload = Random(checker.width), checker.width, checker.stream.payload
    bits = golden_bits(checker.order, rule=checker.rule, seed=checker.seed)
    most, turn = 2**checker.counter_width - 1, -1 if checker.bit_order == "msb" else 1
    mask_port = checker.error_mask if width > 1 else checker.error

    def number(digits):
        return int("".join(map(str, digits)).ljust(width, "0")[::-turn], 2)

    lanes = width // 8
    lengths = checker.packet_bytes.in_turn() if checker.packet_bytes else ()
    ends_in_bits = (8 * end for end in accumulate(lengths))
    packet_ends = set(takewhile(lambda end: end <= clocks * width, ends_in_bits))
    counters = [checker.bit_count, checker.error_count]
    if checker.packet_bytes:
        counters.append(checker.packet_error_count)
    position, clear_chance = 0, 0.1 if checker.first_error else 0.01

    def offer(ctx):
        """Put a transfer on the ports, and return what the checker should make of it."""
        nonlocal position
        size, holes, packet_error = width, 0, False
        if checker.keep:
            keep = chance.choice(
                [2**lanes - 1, 2 ** chance.randint(0, lanes) - 1] * 3 + [chance.getrandbits(lanes)]
            )
            size = 8 * keep.bit_length()
            holes = sum(0xFF << 8 * lane for lane in range(size // 8) if not keep >> lane & 1)
            ctx.set(payload.keep, keep)
        if checker.packet_bytes:
            ends_packet = size > 0 and position + size in packet_ends
            last = ends_packet != (chance.random() < 0.2)
            ctx.set(payload.last, last)
            overruns = not packet_ends.isdisjoint(range(position + 1, position + size))
            packet_error, position = overruns or last != ends_packet, position + size
        wrong = chance.choice([0, 0, 1 << chance.randrange(width), chance.getrandbits(width), -1])
        invert = chance.getrandbits(1)
        ctx.set(checker.invert, invert)
        due = number(islice(bits, size)) ^ -invert
        ctx.set(payload.data, due ^ wrong)
        return Transfer(size, wrong % 2**size | holes, packet_error, due % 2**size)

    async def bench(ctx):
        on_the_way, counts = [IDLE] * checker.error_latency, [0] * len(counters)
        offered, taken, first_error = None, 0, None
        for clock in range(clocks):
            if offered is None and (clock == 0 or chance.random() < 0.8):
                offered = offer(ctx)
            freeze, clear = chance.random() < 0.05, chance.random() < clear_chance
            ctx.set(checker.stream.valid, offered is not None)
            ctx.set(checker.freeze, freeze)
            ctx.set(checker.clear, clear)
            ready = ctx.get(checker.stream.ready)
            size, wrong, packet_error, due = on_the_way.pop(0)
            assert ready or not checker.always_ready
            assert (ctx.get(checker.locked), ctx.get(checker.lost_lock)) == (1, 0)
            error = wrong != 0 or packet_error
            assert (ctx.get(mask_port), ctx.get(checker.error)) == (wrong, error)
            assert list(map(ctx.get, counters)) == counts
            if checker.first_error:
                ports = (getattr(checker, f"first_error_{name}") for name in FIRST_ERROR)
                assert tuple(map(ctx.get, ports)) == (first_error or (0, 0, 0))
            if clear:
                first_error = None
            elif error and not freeze and first_error is None:
                first_error = counts[0], due, due ^ wrong
            assert ctx.get(checker.saturated) == (most in counts)
            added = (0, 0, 0) if freeze else (size, wrong.bit_count(), packet_error)
            counts = [
                0 if clear else min(sum(pair), most) for pair in zip(counts, added, strict=False)
            ]
            on_the_way.append(offered if ready and offered else IDLE)
            if ready and offered:
                offered, taken = None, taken + 1
            await ctx.tick()
        assert taken >= 8

    simulator = Simulator(checker)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize(
    ("order", "options"),
    [
        (12, {"start": -30, "counter_width": 6}),
        (5, {"seed": "01101", "rule": "rl2", "engine": "serial"}),
        (9, {"start": 3, "width": 24, "keep": True}),
        (9, {"start": 3, "width": 32, "packet_bytes": (1, 6), "first_error": True}),
        long(12, {"start": 3, "first_error": True, "counter_width": 3}),
        long(9, {"start": 3, "width": 13, "first_error": True, "bit_order": "msb"}),
        long(9, {"start": 0, "width": 8, "packet_bytes": 3, "counter_width": 2}),
        long(32, {"start": 0, "width": 128, "packet_bytes": (7, 40), "first_error": True}),
        long(2, {"start": 0, "rule": "rl"}),
        long(4, {"start": 0, "width": 7, "bit_order": "msb", "rule": "lc2"}),
        long(13, {"start": 77, "width": 8, "keep": True, "rule": "opposite", "bit_order": "msb"}),
        long(32, {"start": -999, "width": 32}),
        long(32, {"start": 2**31, "width": 66, "rule": "lc", "counter_width": 9}),
        long(32, {"start": 5, "width": 97}),
        long(64, {"start": -5, "width": 512, "keep": True, "rule": "opposite"}),
        long(64, {"start": 0, "width": 1024}),
    ],
    ids=str,
)
def test_every_output_is_right_on_every_clock(order, options):
    check_every_clock(Checker(order, **options))


@pytest.mark.long
def test_a_generator_that_runs_on_without_a_transfer_is_noticed(monkeypatch):
    break_method(
        monkeypatch, KnownStartChecker, "_compare_words", "ready.eq(offered)", "ready.eq(1)"
    )
    with pytest.raises(AssertionError):
        check_every_clock(Checker(9, start=0))


@pytest.mark.long
def test_it_has_no_memory_and_its_header_makes_it_again():
    verilog = export_verilog(Checker(12, start=0, width=16, keep=True))
    assert "] [" not in verilog and f"--seed {Generator(12).seed} --keep" in verilog
