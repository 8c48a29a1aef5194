"""How often the wide engine leaves a gap, by width, with `ready` always high."""

from concurrent.futures import ProcessPoolExecutor

from report import print_table

from debruijn.hdl import Generator
from debruijn.sim import simulate

WIDTHS = (2, 4, 8, 16, 32, 64)
RULES = ("same", "opposite")
# The order, the starts, and the bits from each start.
COLUMNS = {
    "Order 16": (16, [0], 2**17),
    "Order 24": (24, [0], 2**25),
    "Order 24, without the wrap": (24, [128], 2**24 - 256),
    "Order 32": (32, [-(2**24), 2**31], 2**25),
}


def measure(width: int, order: int, starts: list[int], count: int) -> str:
    """The longest gap and the slowest rate."""
    runs = [
        simulate(
            Generator(order, rule=rule, width=width, start=start), count=count, simulator="cxxrtl"
        )
        for rule in RULES
        for start in starts
    ]
    gap = max(run.longest_gap for run in runs)
    return f"{gap}, {min(run.slowest_bits_per_clock for run in runs):.1f}" if gap else "no gap"


def main() -> None:
    with ProcessPoolExecutor() as pool:
        rows = [[pool.submit(measure, w, *column) for column in COLUMNS.values()] for w in WIDTHS]
        print_table(
            "Wide engine: longest gap in clocks, and bits per clock over the slowest 64 transfers",
            ["Width", *COLUMNS],
            ([w, *(cell.result() for cell in row)] for w, row in zip(WIDTHS, rows, strict=True)),
        )


if __name__ == "__main__":
    main()
