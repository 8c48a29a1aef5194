"""How often the wide engine leaves a gap, by width, with `ready` always high."""

from concurrent.futures import ProcessPoolExecutor

from report import print_table

from debruijn.hdl import Generator
from debruijn.sim import simulate

ORDERS = (16, 24, 32)
WIDTHS = (2, 4, 8, 16, 32, 64)
RULES = ("same", "opposite")
STRETCH = 1 << 25


def measure(order: int, width: int) -> str:
    """Longest gap and slowest rate, over whole periods or around the wrap and the middle."""
    period = 1 << order
    starts = [0] if period < STRETCH else [-STRETCH // 2, period // 2]
    runs = [
        simulate(
            Generator(order, rule=rule, width=width, start=start),
            count=min(2 * period, STRETCH),
            simulator="cxxrtl",
        )
        for rule in RULES
        for start in starts
    ]
    gap = max(run.longest_gap for run in runs)
    return f"{gap}, {min(run.slowest_bits_per_clock for run in runs):.1f}" if gap else "no gap"


def main() -> None:
    with ProcessPoolExecutor() as pool:
        rows = [[pool.submit(measure, order, width) for order in ORDERS] for width in WIDTHS]
        print_table(
            "Wide engine: longest gap in clocks, and bits per clock over the slowest 64 transfers",
            ["Width", *(f"Order {order}" for order in ORDERS)],
            ([w, *(cell.result() for cell in row)] for w, row in zip(WIDTHS, rows, strict=True)),
        )


if __name__ == "__main__":
    main()
