"""Measures the logic cells and clock rate of each core and option, at order 32 on an iCE40 HX8K.

A PRBS31 generator and checker are measured too, for comparison.
"""

import argparse
import os
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from baselines import Prbs31Checker, prbs31_word_verilog
from report import both, print_table
from synthesis import FitResult, fit

from debruijn.hdl import Bert, Checker, Generator, Locator, export_verilog
from debruijn.hdl.core import Core

FOLDER = Path("build/bench/link")
ORDER = 32
RULES = ("same", "opposite")


def ours(kind: Callable[..., Core], **options: object) -> Callable[[str], str]:
    """A function that exports one of our cores, with these options, for a given rule."""
    return lambda rule: export_verilog(kind(ORDER, rule=rule, **options))


# For each row of the table, a function from the rule to the Verilog.
ROWS: dict[str, Callable[[str], str]] = {
    "generator, `--load`": ours(Generator, engine="incremental", loadable=True),
    "generator, `--recover`": ours(Generator, recover=True),
    "generator, `--inject --packet 1500`": ours(Generator, inject=True, packet=1500),
    "generator, 32 bits, `--packet-bytes 1-1500`": ours(Generator, packet_bytes=(1, 1500)),
    **{f"gapless, {w} bits": ours(Generator, width=w, gapless=True) for w in (16, 32, 64)},
    "incremental checker": ours(Checker, engine="incremental"),
    "incremental checker, `--auto-invert`": ours(Checker, engine="incremental", auto_invert=True),
    "incremental checker, `--auto-invert --slips`": ours(
        Checker, engine="incremental", auto_invert=True, slips=True
    ),
    "combinational checker": ours(Checker, engine="combinational"),
    **{f"wide checker, {w} bits": ours(Checker, width=w) for w in (16, 32, 64)},
    "checker with `--start`, one bit": ours(Checker, start=0),
    "checker with `--start`, 32 bits": ours(Checker, start=0, width=32),
    "checker with `--start`, 32 bits, `--first-error`": ours(
        Checker, start=0, width=32, first_error=True
    ),
    "checker with `--start`, 32 bits, `--keep`": ours(Checker, start=0, keep=True),
    "checker with `--start`, 32 bits, `--packet-bytes 1-1500`": ours(
        Checker, start=0, packet_bytes=(1, 1500)
    ),
    "locator": ours(Locator),
    "BERT, one bit": ours(Bert),
    "BERT, 32 bits": ours(Bert, width=32),
    "PRBS31 generator, 32 bits": lambda _: prbs31_word_verilog(),
    "PRBS31 checker, one bit": lambda _: export_verilog(Prbs31Checker()),
}


def measure(name: str, rule: str) -> FitResult:
    folder = FOLDER / re.sub(r"\W+", "-", f"{name} {rule}")
    # Only the clocks of the link limit the BERT's bit rate, so its bus clock is left out.
    clocks = "[tr]x_clk" if name.startswith("BERT") else ""
    return fit(ROWS[name](rule), "HX8K", folder, clocks=clocks)


def row(name: str, fits: list[FitResult]) -> list[str]:
    cells, block_rams, rates = zip(*fits, strict=True)
    mhz = both(f"{rate:.0f}" if rate else "unrouted" for rate in rates)
    return [name, both(cells), both(block_rams), mhz]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", default="", metavar="PATTERN", help="measure only the rows that match this"
    )
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        runs = {
            name: [pool.submit(measure, name, rule) for rule in RULES]
            for name in ROWS
            if re.search(options.only, name)
        }
        rows = (row(name, [run.result() for run in pair]) for name, pair in runs.items())
        print_table("Cores and options", ["Core", "Cells", "RAMs", "MHz"], rows)


if __name__ == "__main__":
    main()
