"""Host code that runs a link test on a bit error rate tester (BERT) in a LiteX SoC.

cocotb_bench.py gives it a simulated bus. For a board, give it the methods `read` and `write` of one
of LiteX's clients, such as `RemoteClient`. docs/link-test.md describes the test.
"""

from collections.abc import Callable

from debruijn.boards import LinkReport, LinkTest


def link_test(
    read: Callable[[int], int], write: Callable[[int, int], object], origin: int
) -> LinkReport:
    """Test the link of the BERT whose registers begin at the address `origin`."""
    test = LinkTest(
        lambda offset: read(origin + offset),
        lambda offset, value: write(origin + offset, value),
    )
    print(report := test.run(ber=1e-3))
    return report
