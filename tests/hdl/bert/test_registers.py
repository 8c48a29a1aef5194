"""The register map of the bit error rate tester (BERT), and what is made from it.

That is the bus slave, the table in docs/bert.md and the C header. This file also tests the detector
of stopped clocks.
"""

import random

import pytest
from amaranth.hdl import Value
from amaranth.sim import Simulator

from debruijn.hdl.bert.bus import RegisterFile
from debruijn.hdl.bert.crossing import StopDetector
from debruijn.hdl.bert.registers import MAP, c_header, markdown_table
from support.tools import REPOSITORY, needs, run

# Values in the released C header. New ones may be added, but these must never change.
PROMISED = {
    **{"ID": 0x00, "CONTROL": 0x04, "COMMAND": 0x08, "STATUS": 0x0C, "BITS": 0x10, "ERRORS": 0x18},
    **{"LOSSES": 0x20, "SLIPS": 0x24, "SLIP_SIZE": 0x28, "ERROR_LANES": 0x30, "STUCK_LANES": 0x40},
    **{"CONFIG": 0x80, "BITS_WORDS": 2, "CONTROL_SEND": 1, "CONTROL_INVERT": 2},
    **{"COMMAND_INJECT": 1, "COMMAND_CLEAR": 2, "COMMAND_SNAPSHOT": 4},
    **{"STATUS_LOCKED": 1, "STATUS_LOST": 2, "STATUS_BUSY": 4, "STATUS_DATA": 8},
    **{"STATUS_INVERTED": 16, "STATUS_RX_STOPPED": 32, "STATUS_TX_STOPPED": 64},
    **{"SIGNATURE": 0xDB17, "ID_SIGNATURE_SHIFT": 16, "CONFIG_WIDTH_MASK": 0xFFF000},
}


def simulate(circuit, bench):
    simulator = Simulator(circuit)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


def test_every_bit_of_every_register_is_read_at_its_address():
    slave, chance = RegisterFile(), random.Random(1)

    async def bench(ctx):
        expected = seen = 0
        for register in MAP:
            if "write" not in register.access:
                port = Value.cast(getattr(slave, register.name))
                ctx.set(port, value := chance.getrandbits(len(port)))
                expected += value << 8 * register.address
        ctx.set(slave.snapshot_valid, 1)
        ctx.set(slave.bus.rready, 1)
        for address in range(0, 256, 4):
            ctx.set(slave.bus.araddr, address)
            ctx.set(slave.bus.arvalid, 1)
            await ctx.tick().until(slave.bus.arready)
            ctx.set(slave.bus.arvalid, 0)
            (word,) = await ctx.tick().sample(slave.bus.rdata).until(slave.bus.rvalid)
            seen += word << 8 * address
        assert seen == expected

    simulate(slave, bench)


def test_no_registers_overlap():
    addresses = [address for register in MAP for address in register.addresses]
    assert addresses == sorted(set(addresses))


def test_the_docs_hold_the_table():
    page = (REPOSITORY / "docs/bert.md").read_text(encoding="utf-8")
    assert markdown_table() in page, f"paste this into docs/bert.md:\n{markdown_table()}"


@needs("g++")
def test_the_header_is_plain_c_with_the_promised_values(tmp_path):
    (tmp_path / "bert.h").write_text(c_header(), encoding="ascii")
    sizes = (f"DEBRUIJN_BERT_{name} == {value} ? 1 : -1" for name, value in PROMISED.items())
    checks = "".join(f"extern char check{index}[{size}];\n" for index, size in enumerate(sizes))
    (tmp_path / "host.c").write_text(f'#include "bert.h"\n{checks}', encoding="ascii")
    strict = ("-std=c89", "-pedantic", "-Wall", "-Werror", "-fsyntax-only")
    run("g++", "-x", "c", *strict, "host.c", cwd=tmp_path)


@pytest.mark.parametrize(("gap", "timeout"), [(1, 256), (63, 256), (70, 1024)])
def test_a_clock_is_stopped_when_it_is_silent_for_much_longer_than_before(gap, timeout):
    detector = StopDetector()

    async def bench(ctx):
        for silence in (timeout + 1, gap):
            await ctx.tick().repeat(silence)
            ctx.set(detector.heartbeat, 1)
            await ctx.tick()
            ctx.set(detector.heartbeat, 0)
        await ctx.tick().repeat(timeout)
        assert not ctx.get(detector.stopped)
        await ctx.tick()
        assert ctx.get(detector.stopped)

    simulate(detector, bench)
