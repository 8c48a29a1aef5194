"""A cocotb test of a datapath with packets of every length, which needs none of the cores.

cocotbext-axi's source and sink carry the packets. The design is the width adapter and FIFO of
examples/datapath. Run this file to simulate it, optionally with the name of one of that design's
bugs as the argument. It needs Icarus Verilog.
"""

import logging
import sys
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.handle import HierarchyObject
from cocotb.triggers import ClockCycles
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from debruijn.model import generate_packets


# A design that loses tlast never completes a packet, so the test needs a timeout.
@cocotb.test(timeout_time=100, timeout_unit="us")
async def packets_of_every_length(dut: HierarchyObject) -> None:
    dut.rst.value = 1
    Clock(dut.clk, 10, unit="ns").start()
    await ClockCycles(dut.clk, 2)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk)
    for end in (source, sink):
        end.log.setLevel(logging.WARNING)  # Otherwise each logs every packet.
    dut.rst.value = 0

    packets = generate_packets(14, (1, 40))
    for packet in packets:
        await source.send(packet)
    for packet in packets:
        frame = await sink.recv()
        assert bytes(frame.tdata) == packet, f"a packet of {len(packet)} bytes came out wrong"
    await ClockCycles(dut.clk, 100)
    assert sink.empty() and sink.idle(), "more came out than went in"


if __name__ == "__main__":
    design = Path(__file__).resolve().parent.parent / "datapath/datapath.v"
    runner = get_runner("icarus")
    top = {"hdl_toplevel": "datapath", "build_dir": Path("build/cocotb-packets").resolve()}
    bugs = dict.fromkeys(sys.argv[1:], 1)
    runner.build(sources=[design], defines=bugs, timescale=("1ns", "1ps"), always=True, **top)
    _, failures = get_results(runner.test(test_module="packets", **top))
    sys.exit(failures)
