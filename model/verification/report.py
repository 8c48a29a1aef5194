"""The report that `verify` returns, and the confidence bound on its bit error rate.

The fields of `Verification` are the keys of `debruijn verify --json`.
"""

import math
from dataclasses import dataclass, field

from debruijn.model.verification import wording

# How many wrong bits or packet errors, and how many slips or stretches, are listed. All of them
# are counted.
ERRORS_LISTED, MOST_LISTED = 10, 1000

_CONFIDENCE = 0.95
_NORMAL_QUANTILE = 1.6448536  # of the standard normal distribution, at that confidence
_MOST_SUMMED = 100  # for more errors than this, the approximation alone is close enough


def most_errors_expected(seen: int) -> float:
    """The one-sided 95% upper bound on the mean of a Poisson count, given the count `seen`."""
    # Wilson and Hilferty's approximation, which Newton's method refines for a small count.
    count = seen + 1
    mean: float = count * (1 - 1 / (9 * count) + _NORMAL_QUANTILE / (3 * count**0.5)) ** 3
    if seen <= _MOST_SUMMED:
        for _ in range(3):
            terms = [mean**k / math.factorial(k) * math.exp(-mean) for k in range(count)]
            mean += (sum(terms) - (1 - _CONFIDENCE)) / terms[-1]
    return mean


@dataclass(frozen=True, kw_only=True)
class WrongBit:
    """One wrong bit of a verified stream: where it is in the file, and the word that holds it.

    Whatever the file does not show is None. So is whatever lies beyond the first 64 MiB of a pipe
    and can be found only by reading it again.

    Attributes
    ----------
    bit
        The bit of the stream, counted from 0.
    transfer
        The number of its word in the file or on the bus, counted from 0.
    time
        The time in seconds at which a capture's word was sampled.
    line
        The line of a text file, counted from 1.
    expected, received
        The word as it should have been and as it was, in hex, with a digit for every four bits of
        its width. A byte that tkeep marks as null is shown as zeros.

    Examples
    --------
    >>> from debruijn.model import verify
    >>> [error] = verify(b"1f\\ndc\\n2e\\n52\\n", 5, start=0).error_details
    >>> error.bit, error.transfer, error.line, error.expected, error.received
    (17, 2, 3, '2c', '2e')
    """

    bit: int
    transfer: int | None = None
    time: float | None = None
    line: int | None = None
    expected: str | None = None
    received: str | None = None


@dataclass(frozen=True, kw_only=True)
class Slip:
    """A place where a verified stream jumps to another position of the sequence.

    Attributes
    ----------
    bit
        The bit of the stream, counted from 0, at which the slip first shows.
    lost, gained
        How many bits were dropped, or were repeated or inserted. The jump is measured the shorter
        way round the period, and one of the two is 0. Both are None if `rl` or `rl2` jumped too far
        to measure, and for a restart from order 16 on. Below that order a jump lands on position 0
        too often by chance, so a restart has a size too.
    restarted
        Whether the stream goes on from position 0.
    time, line
        Where `bit` is in the file, as for `WrongBit`. Comparisons ignore them.

    Examples
    --------
    >>> import numpy as np
    >>> from debruijn.model import generate, verify
    >>> bits = np.delete(generate(16, start=30_000, count=2000), range(1000, 1008))
    >>> slip = verify(bits, 16).slip_details[0]
    >>> slip.lost, slip.gained, slip.restarted
    (8, 0, False)
    """

    bit: int
    lost: int | None
    gained: int | None
    restarted: bool = False
    time: float | None = field(default=None, compare=False)
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """A part of a verified stream that is not aligned with the sequence.

    No bit errors are counted in it.

    Attributes
    ----------
    bit
        The bit of the stream, counted from 0, at which it begins.
    length
        Its length in bits.
    cause
        "idle" for constant or alternating bits, "inverted" for the sequence with the other
        polarity, or "noise" for anything else.
    time, line
        Where `bit` is in the file, as for `WrongBit`. Comparisons ignore them.

    Examples
    --------
    >>> from debruijn.model import generate, verify
    >>> [stretch] = verify([0] * 5000 + generate(16, count=2000).tolist(), 16).unaligned
    >>> stretch.bit, stretch.length, stretch.cause
    (0, 5000, 'idle')
    """

    bit: int
    length: int
    cause: str
    time: float | None = field(default=None, compare=False)
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True)
class WrongPacketEnd:
    """One packet error: a transfer that disagrees with where the packets should end.

    Attributes
    ----------
    bit, transfer
        The transfer's first bit in the stream, and its number, both counted from 0. In a list of
        packets, each byte is a transfer.
    time, line
        Where the transfer is in the file, as for `WrongBit`.
    packet
        The packet to which the transfer's first byte should belong, counted from 0 at the beginning
        of the capture, or at the latest restart.
    expected_bytes
        The length that this packet should have.
    received_bytes
        The bytes from where that packet should begin to the end of this transfer.
    problem
        "missing" if tlast is low at the end of the packet, "early" if it is high before the end,
        "empty" if it is high on a transfer that keeps no byte, "overrun" if the transfer runs past
        the end of the packet, or "unknown" if tlast is X or Z.

    Examples
    --------
    >>> from debruijn.model import generate_packets, verify
    >>> error = verify(generate_packets(8, 6), 8, packet_bytes=8).packet_error_details[0]
    >>> error.packet, error.expected_bytes, error.received_bytes, error.problem
    (0, 8, 6, 'early')
    """

    bit: int
    transfer: int
    time: float | None = None
    line: int | None = None
    packet: int
    expected_bytes: int
    received_bytes: int
    problem: str


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The report of `verify`. Test `clean` to see whether the stream passed.

    Printing it gives the report that `debruijn verify` prints.

    If the stream is not this sequence at all, `cause` says why, and `start`, `bit_errors` and
    `slips` are None. Places in the stream are bit numbers from 0.

    A capture of signals may hold several streams. The report is then on the likeliest data, or on
    the worst stream if any is not clean, and `streams` has a report on each.

    Attributes
    ----------
    bits
        How many bits were judged.
    format
        The name of the format in which the source was read.
    start
        The position that was given, or else that of the first aligned bit. For `rl` and `rl2` it is
        not found above order 16, and is None.
    bit_errors, first_errors
        The number of wrong bits, and the places of the first ten.
    slips, slip_details
        The number of slips, and a `Slip` for each of the first thousand.
    padding
        How many zeros at the end of the last word were not counted as bits.
    cause
        Why the stream is not this sequence, or None.
    certain
        False if the data also allows another start, count or set of slips, or if the packets were
        checked in a capture that begins mid-stream.
    unaligned_bits, unaligned
        How many bits are not aligned with the sequence, and a `Stretch` for each of the first
        thousand parts that they make up.
    missing_bits
        How many bits the stream was short of `count`, or of what another stream carried.
    skipped_bits
        How many bits `from_lock` ignored. They are not in `bits`, but places in the stream include
        them.
    lane_errors
        The wrong bits in each bit lane of a word, the least significant first. None unless a width
        was given or the source has one, as a captured bus does.
    reading
        How the source was read, in words.
    understood
        False if the trouble may lie in the reading and not in the link: for example, a guessed
        format gave no match, or this computer fell behind a serial port.
    coverage
        The share of the period's positions that were checked. A position seen twice counts once.
    longest_run_of_ones, longest_run_of_zeros
        The longest runs that the sequence has in the part that was checked.
    fault
        What explains the errors, slips or packet errors of a stream that is this sequence, or None
        if nothing was found.
    left_out
        The parts of the file that are certainly not data, such as a heading.
    unread
        The parts of the file that could be data but gave no reliable bits. If there are any, the
        stream is not clean.
    hints
        What could explain the errors other than the link, such as a valid signal that was not used.
    error_details
        A `WrongBit` for each of `first_errors`.
    signal
        The name of the stream in a capture, as `data_column` takes it, or None in any other file.
    streams
        For a capture, a `Verification` for each of its streams, whose own `streams` is empty.
    order
        The order of the sequence that was expected.
    last_signal
        The name of the stream's tlast, or None if it has none.
    packet_bytes
        The shortest and the longest packet that were expected, or None if none were given.
    packets
        How many packet ends were checked.
    packet_errors, packet_error_details
        The number of packet errors, or None if the packets were not checked, and a `WrongPacketEnd`
        for each of the first ten.
    packet_note
        With `packet_bytes`, what was assumed about where the packets begin, or else why this
        stream's packets were not checked.

    Examples
    --------
    >>> from debruijn.model import generate, verify
    >>> result = verify(generate(12), 12)
    >>> result.clean, result.bits, result.coverage
    (True, 4096, 1.0)
    >>> verify(generate(12) ^ 1, 12).cause
    'the stream is inverted: verify it with --invert'
    """

    bits: int
    format: str
    start: int | None = None
    bit_errors: int | None = None
    slips: int | None = None
    first_errors: tuple[int, ...] = ()
    slip_details: tuple[Slip, ...] = ()
    padding: int = 0
    cause: str | None = None
    certain: bool = True
    unaligned_bits: int = 0
    unaligned: tuple[Stretch, ...] = ()
    missing_bits: int = 0
    skipped_bits: int = 0
    lane_errors: tuple[int, ...] | None = None
    reading: str = ""
    understood: bool = True
    coverage: float = 0.0
    longest_run_of_ones: int = 0
    longest_run_of_zeros: int = 0
    fault: str | None = None
    left_out: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()
    hints: tuple[str, ...] = ()
    error_details: tuple[WrongBit, ...] = ()
    signal: str | None = None
    streams: tuple["Verification", ...] = ()
    order: int | None = None
    last_signal: str | None = None
    packet_bytes: tuple[int, int] | None = None
    packets: int = 0
    packet_errors: int | None = None
    packet_error_details: tuple[WrongPacketEnd, ...] = ()
    packet_note: str | None = None

    def __str__(self) -> str:
        # With a cause there are no counts, and the command's report is its line on standard error.
        explanation = "; ".join(wording.explanations(self)) if self.cause else ""
        return "\n".join(filter(None, (wording.as_text(self), explanation)))

    @property
    def clean(self) -> bool:
        """Whether the stream passed.

        It then has no slip, no packet error, and no wrong, unaligned, missing or unread bit.
        """
        faults = (self.bit_errors, self.slips, self.unaligned_bits, self.missing_bits)
        return all(count == 0 for count in faults) and not (self.unread or self.packet_errors)

    @property
    def ber(self) -> float | None:
        """The bit error rate: the share of aligned bits that are wrong, or None with no count."""
        aligned = self.bits - self.unaligned_bits
        return None if self.bit_errors is None or not aligned else self.bit_errors / aligned

    @property
    def ber_upper(self) -> float | None:
        """The one-sided 95% upper bound on `ber`. It assumes that errors are independent."""
        if self.bit_errors is None or self.ber is None:
            return None
        return min(most_errors_expected(self.bit_errors) / (self.bits - self.unaligned_bits), 1.0)
