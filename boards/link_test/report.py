"""The result of a link test, and its text. Its fields are the keys of `debruijn bert --json`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from debruijn.model.verification.report import most_errors_expected
from debruijn.model.verification.wording import coverage_text, plural

_TIME_UNITS = {"years": 365.25 * 86400, "days": 86400, "h": 3600, "min": 60}
_RATE_UNITS = {"Gbit/s": 1e9, "Mbit/s": 1e6, "kbit/s": 1e3}


def lanes_text(lanes: Sequence[int]) -> str:
    return f"{'lane' if len(lanes) == 1 else 'lanes'} {', '.join(map(str, lanes))}"


def duration_text(seconds: float) -> str:
    """A time in the largest unit of which it has at least two, such as 90 s or 3.5 days."""
    for unit, length in _TIME_UNITS.items():
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.1f} s"


def bit_rate_text(rate: float) -> str:
    for unit, size in _RATE_UNITS.items():
        if round(rate / size, 3) >= 1:
            return f"{rate / size:.3g} {unit}"
    return f"{rate:.0f} bit/s"


@dataclass(frozen=True, kw_only=True)
class LinkReport:
    """The result of `LinkTest.run`. It prints as the report of `debruijn bert`.

    A report is true only if the link passed, so `assert test.run()` is a sound test.

    Attributes
    ----------
    passed
        The link stayed locked, data kept coming, and there was no error or `ber_limit` was shown.
    understood
        False if the test did not pass, but the link may not be to blame. `ended` then says why.
    design, order, rule, width
        What was on the board: "bert" or "loopback", its sequence, and the bits in its words. The
        order and the rule are None if an old loopback does not tell them.
    injected
        Whether an error was injected and seen to be counted, before the measurement.
    seconds
        The length of the measurement.
    seconds_left
        In a report so far, an estimate of the time still needed. Otherwise None.
    bits, errors
        The bits that were checked while locked, and how many were wrong. `errors` is None if the
        measurement never began.
    ber_limit
        The error rate that was to be shown, or None.
    locked, losses
        Whether the checker was locked at the end, and how often it lost the lock.
    slips
        How often the link lost or gained bits. It is None if that is unknown, because the lock was
        lost and the design does not count slips.
    slip_size
        The bits lost in the last slip, negative if bits were gained, or None without a slip.
    inverted
        Whether the link inverts the data, or None if that is unknown.
    error_lanes, stuck_lanes
        The lanes (bits of the received word) that had errors, and those that are stuck.
    coverage
        The share of the period that was checked without a loss of lock, from 0 to 1. It is None if
        the order is unknown.
    corrupt_messages
        How many messages to or from the board were lost, or were discarded as corrupt.
    fault
        Why the link failed, unless wrong bits are the only reason. Otherwise None.
    ended
        Why the test ended early for a reason other than the link, such as "interrupted", or None.
    hints
        Anything else that affects what the result means.

    Examples
    --------
    >>> from debruijn.boards import LinkReport
    >>> report = LinkReport(design="bert", bits=10**9, errors=2)
    >>> report.ber, f"{report.ber_upper:.2g}"
    (2e-09, '6.3e-09')
    """

    passed: bool = False
    understood: bool = True
    design: str
    order: int | None = None
    rule: str | None = None
    width: int = 1
    injected: bool = False
    seconds: float = 0.0
    seconds_left: float | None = None
    bits: int = 0
    errors: int | None = None
    ber_limit: float | None = None
    locked: bool = False
    losses: int = 0
    slips: int | None = None
    slip_size: int | None = None
    inverted: bool | None = None
    error_lanes: tuple[int, ...] = ()
    stuck_lanes: tuple[int, ...] = ()
    coverage: float | None = None
    corrupt_messages: int = 0
    fault: str | None = None
    ended: str | None = None
    hints: tuple[str, ...] = ()

    @property
    def ber(self) -> float | None:
        """The bit error rate, or None if no bit was checked."""
        return self.errors / self.bits if self.bits and self.errors is not None else None

    @property
    def ber_upper(self) -> float | None:
        """The one-sided 95% upper bound on `ber`. It assumes that errors are independent."""
        if not self.bits or self.errors is None:
            return None
        return min(most_errors_expected(self.errors) / self.bits, 1.0)

    @property
    def bit_rate(self) -> float | None:
        """The bits checked in a second, by the computer's clock, or None if there were none."""
        return self.bits / self.seconds if self.bits and self.seconds else None

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return "\n".join(f"{label + ':':<12}{value}" for label, value in _rows(self))


def _design(report: LinkReport) -> str:
    name = "BERT" if report.design == "bert" else report.design
    order = f", order {report.order}" if report.order else ""
    rule = f", rule {report.rule}" if report.rule else ""
    return f"{name}{order}{rule}, {plural(report.width, 'bit')} wide"


def _slips(report: LinkReport) -> str:
    if report.slips is None:
        return "unknown, because this design does not count them"
    if not report.slip_size:
        return str(report.slips)
    size = f"{plural(abs(report.slip_size), 'bit')} {'lost' if report.slip_size > 0 else 'gained'}"
    return f"{report.slips} ({size}{' in the last' if report.slips > 1 else ''})"


def _coverage(report: LinkReport) -> str:
    if report.order is None or report.coverage is None:
        return "unknown, because this loopback does not tell its order; give it with -n"
    return coverage_text(report.coverage, report.order)


def _verdict(report: LinkReport) -> str:
    if not report.understood:
        return "cannot be judged"
    if not report.passed:
        return "failed"
    limit = f", with a BER below {report.ber_limit:g}" if report.ber_limit else ""
    return f"passed{limit}{', on an inverted link' if report.inverted else ''}"


def _measurement(report: LinkReport) -> Iterator[tuple[str, object]]:
    injection = "an error was injected, and the error count rose, before the measurement"
    yield "self-test", injection if report.injected else "skipped, so no error was injected"
    rate = f" at {bit_rate_text(report.bit_rate)}" if report.bit_rate else ""
    yield "time", duration_text(report.seconds) + rate
    yield "bits", report.bits
    yield "bit errors", report.errors
    if report.error_lanes and report.width > 1:
        yield "by lane", f"errors in {lanes_text(report.error_lanes)}"
    if report.ber is not None:
        yield "BER", f"{report.ber:.3g} (below {report.ber_upper:.3g} with 95% confidence)"
    yield "slips", _slips(report)
    yield "lock", f"lost {plural(report.losses, 'time')}" if report.losses else "held"
    yield "coverage", _coverage(report)


def _rows(report: LinkReport) -> Iterator[tuple[str, object]]:
    """The label and value of each line of the text."""
    yield "design", _design(report)
    if report.errors is not None:
        yield from _measurement(report)
    if report.inverted is not None:
        yield "polarity", "inverted" if report.inverted else "normal"
    if report.corrupt_messages:
        messages = plural(report.corrupt_messages, "corrupt or lost message")
        yield "noise", f"{messages} between the computer and the board"
    if report.fault:
        yield "fault", report.fault
    if report.ended:
        yield "ended", report.ended
    yield from (("hint", hint) for hint in report.hints)
    yield "verdict", _verdict(report)
