"""A simulated board behind a pseudo-terminal, so that the real command can talk to any design.

The design is Verilog with a top module `board(clk, uart_rx, uart_tx, fault[5:0])`, which holds the
circuit and the link under test. What each value of `fault` does to the link is up to that module.
"""

import json
import os
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from support.terminal import wait_until
from support.tools import SCRIPTS, run, started

_BENCH = Path(__file__).with_name("serial_bench.v")
_SENDS, _ENDS_BATCH = 0x80, 0x40
_FRAMES_IN_A_BATCH = 32
_MAIN = """\
#include "Vserial_bench.h"
int main() {
  Vserial_bench bench;
  for (bench.clk = 0; !Verilated::gotFinish(); bench.clk = !bench.clk) bench.eval();
}
"""


def compile_board(folder, sources, *, clocks_per_bit, simulator="verilator"):
    """Compile the Verilog files `sources`, and return the command that runs the simulation.

    Icarus compiles at once and runs slowly. Verilator needs seconds, and takes no delays.
    """
    common = [f"-DCLOCKS_PER_BIT={clocks_per_bit}", _BENCH, *sources]
    if simulator == "icarus":
        run("iverilog", "-s", "serial_bench_clock", "-o", "board.vvp", *common, cwd=folder)
        return ["vvp", "-n", folder / "board.vvp"]
    (folder / "main.cc").write_text(_MAIN, encoding="utf-8")
    options = ["--cc", "--exe", "--build", "-Wno-fatal", "-Wno-lint", "--no-timing"]
    quick_build = ["-MAKEFLAGS", "OPT_FAST=-O1 OPT_GLOBAL=-O0"]
    top = ["--top-module", "serial_bench"]
    run("verilator", *options, *quick_build, *top, *common, "main.cc", cwd=folder)
    return [folder / "obj_dir/Vserial_bench"]


class SimulatedBoard:
    """Runs the simulation `command` behind `port`, a `support.terminal.Port`, until that is closed.

    The simulation never runs faster than a UART at `baud` would.

    Attributes
    ----------
    fault
        The value of the board's input `fault`. A test may change it at any time.
    to_board, from_board
        Functions through which the bytes pass in each direction, where a test can add noise.
    sent
        Every byte that the computer has sent.
    """

    def __init__(self, port, command, *, baud, fault=0):
        self.port, self._command, self._baud = port, command, baud
        self.fault, self.sent = fault, b""
        self.to_board = self.from_board = bytes
        port.play(self._run)

    def _batch(self, data):
        """The bench's input for a batch of frames, the first of which carry `data`."""
        frames = [[_SENDS | self.fault, byte] for byte in data]
        frames += [[self.fault, 0] for _ in range(_FRAMES_IN_A_BATCH - len(data))]
        frames[-1][0] |= _ENDS_BATCH
        return b"".join(map(bytes, frames))

    def _run(self, descriptor, stop):
        waiting = b""
        with started(*self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as simulation:
            while not stop.is_set():
                due = time.monotonic() + 10 * _FRAMES_IN_A_BATCH / self._baud
                with suppress(BlockingIOError):
                    self.sent += (piece := os.read(descriptor, 4096))
                    waiting += self.to_board(piece)
                simulation.stdin.write(self._batch(waiting[:_FRAMES_IN_A_BATCH]))
                simulation.stdin.flush()
                waiting = waiting[_FRAMES_IN_A_BATCH:]
                answer = bytes.fromhex(simulation.stdout.readline().decode())
                with suppress(BlockingIOError):
                    os.write(descriptor, self.from_board(answer))
                stop.wait(due - time.monotonic())

    def bert(self, *arguments, **options):
        """Start `debruijn bert` on this board, for a `with` block that gives the process."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return started(SCRIPTS / "debruijn", "bert", self.port.name, *arguments, **pipes | options)


def outcome(process):
    """Wait for a process from `SimulatedBoard.bert`, and return its status and output."""
    output = process.communicate(timeout=300)
    return subprocess.CompletedProcess(process.args, process.returncode, *output)


def judged(board, *arguments, meanwhile=None, log=None):
    """The exit status and the JSON. `meanwhile(process)` is called once the measurement runs."""
    with board.bert("--json", *arguments, *(["--log", log] if log else [])) as process:
        if meanwhile:
            wait_until(lambda: process.poll() is not None or (log.exists() and log.stat().st_size))
            meanwhile(process)
        result = outcome(process)
    assert result.stdout, result.stderr
    return result.returncode, json.loads(result.stdout)
