"""Host code for the bit error rate tester. `read` and `write` reach its registers, by offset."""

from collections.abc import Callable

CONTROL, COMMAND, STATUS, BITS, ERRORS = 0x04, 0x08, 0x0C, 0x10, 0x18
SEND = 1
INJECT, CLEAR, SNAPSHOT = 1, 2, 4
LOCKED, LOST, BUSY, DATA, RX_STOPPED, TX_STOPPED = 1, 2, 4, 8, 32, 64
MOST_SNAPSHOTS = 100


class Host:
    def __init__(self, read: Callable[[int], int], write: Callable[[int, int], None]) -> None:
        self.read, self.write = read, write

    def command(self, bits: int) -> int:
        """Returns STATUS, once the command is done or is waiting for a clock."""
        stopped = TX_STOPPED | RX_STOPPED if bits & INJECT else RX_STOPPED
        self.write(COMMAND, bits)
        while (status := self.read(STATUS)) & BUSY and not status & stopped:
            pass
        return status

    def report(self) -> str:
        # The first snapshot shows data even if the link stopped long ago, so a later one decides.
        self.command(SNAPSHOT)
        for _ in range(MOST_SNAPSHOTS):
            if (status := self.command(SNAPSHOT)) & DATA:
                break
        bits, errors = (self.read(low) | self.read(low + 4) << 32 for low in (BITS, ERRORS))
        if status & (LOCKED | LOST | BUSY | DATA) != LOCKED | DATA or not bits:
            return f"no error rate: STATUS is {status:#04x}"
        # Never less than the one-sided 95% bound on the mean of a Poisson count.
        bound = (errors + 1.645 * errors**0.5 + 3) / bits
        return f"{errors} errors in {bits} bits: {errors / bits:.1e}, below {bound:.1e} at 95%"
