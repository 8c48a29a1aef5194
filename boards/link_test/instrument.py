"""What a link test needs of the hardware that counts the errors, which is called its *instrument*.

There are two instruments: the bit error rate tester (BERT) in `bert.py`, and the loopback design in
`loopback.py`.
"""

import time
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from debruijn.model.errors import ToolError


def as_signed(number: int, width: int) -> int:
    """The value of `number`, if its `width` bits are in two's complement."""
    return number - (1 << width) if number >> (width - 1) else number


class CorruptCountsError(ToolError):
    """Counts that an instrument has already given have turned out to be wrong."""


class Identity(NamedTuple):
    """How an instrument was built. An old loopback does not tell its order and rule."""

    design: str
    order: int | None
    rule: str | None
    width: int
    counts_slips: bool


class Counts(NamedTuple):
    """The counters of an instrument. They only grow, unless they are cleared."""

    bits: int = 0
    errors: int = 0
    losses: int = 0  # of lock
    slips: int = 0

    def since(self, earlier: "Counts") -> "Counts":
        return Counts(*(now - before for now, before in zip(self, earlier, strict=True)))

    def fell_from(self, earlier: "Counts") -> bool:
        """Whether any counter is lower than it was."""
        return min(self.since(earlier)) < 0


@dataclass(frozen=True, kw_only=True)
class LinkSample:
    """The state of the link at one moment. A *lane* is one bit of the received word."""

    time: float  # on the clock of `time.monotonic`
    counts: Counts
    locked: bool
    lost: bool  # The lock has been lost since the measurement began.
    inverted: bool  # The checker follows the inverted sequence, even if that gives no lock.
    saturated: bool  # The count of bits or of errors has stopped at its highest value.
    slip_size: int = 0
    slip_overrun: bool = False
    # A loopback cannot tell the rest.
    data: bool = True  # Data has arrived since the previous sample.
    rx_stopped: bool = False
    tx_stopped: bool = False
    error_lanes: int = 0  # a mask of the lanes with an error since the measurement began
    stuck_lanes: int = 0  # a mask of the lanes that have not changed since the previous sample


class Instrument(Protocol):
    """A generator and a checker. A method raises `ToolError` if it can get no trustworthy answer.

    Attributes
    ----------
    corrupt_messages
        How many requests or answers were lost, or were discarded as corrupt.
    may_hide_losses
        A short loss of lock may show only through its errors.
    """

    identity: Identity
    corrupt_messages: int
    may_hide_losses: bool

    def start(self, *, invert: bool) -> None:
        """Run the generator, and tell the checker which polarity to expect."""

    def sample(self, wait: float) -> LinkSample | None:
        """After `wait` seconds, return the state of the link, or None if there is no news."""

    def inject(self) -> None:
        """Ask for one wrong bit. The request may get lost."""

    def begin_measurement(self) -> LinkSample:
        """Clear the counts if that is possible, and return the sample from which to count.

        From now on, `sample` raises `ToolError` if the instrument may have forgotten an error.
        """


class Patience:
    """Limits a wait to `seconds`, but allows a few tries however long they take.

    The tries matter for a simulated board, whose time passes far more slowly than the computer's.
    """

    _FEWEST_TRIES = 4

    def __init__(self, seconds: float) -> None:
        self._deadline, self._tries = time.monotonic() + seconds, 0

    def allows_a_try(self) -> bool:
        self._tries += 1
        return self._tries <= self._FEWEST_TRIES or time.monotonic() < self._deadline
