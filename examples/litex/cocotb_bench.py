"""Runs the host code of host.py against the SoC of soc.py, under cocotb and Icarus Verilog."""

import logging
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.handle import HierarchyObject
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from cocotbext.axi import AxiLiteBus, AxiLiteMaster
from host import link_test

ORIGIN = 0x3000_0000  # the address of the BERT's registers on the SoC's bus


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def the_host_measures_the_link(dut: HierarchyObject) -> None:
    for pin, period in ((dut.sys_clk, 10_000), (dut.tx_pin, 6_400), (dut.rx_pin, 6_402)):
        Clock(pin, period, unit="ps").start()
    logging.getLogger("cocotb.soc").setLevel(logging.WARNING)
    master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "host"), dut.sys_clk)
    await ClockCycles(dut.sys_clk, 4)
    # The host code blocks, so it runs in a thread, from which each access resumes the simulation.
    read, write = resume(master.read_dword), resume(master.write_dword)
    report = await bridge(link_test)(read, write, ORIGIN)
    assert report.passed


def simulate(sources: list[Path], folder: Path) -> int:
    """Run the cocotb test on `sources`, and return the number of failures."""
    runner, top = get_runner("icarus"), {"hdl_toplevel": "soc", "build_dir": folder}
    runner.build(sources=sources, timescale=("1ns", "1ps"), **top)
    quiet = {"PYTHONWARNINGS": "ignore"}
    return get_results(runner.test(test_module=__name__, seed=1, extra_env=quiet, **top))[1]
