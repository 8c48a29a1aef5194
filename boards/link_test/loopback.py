"""Following the lines of text that the loopback design sends. docs/loopback.md describes them.

A line has no checksum, and cannot be asked for again. But its counters only grow, so a line is
believed if it fits between the one before it and the one after it. The counters cannot be cleared,
so a measurement takes their differences.
"""

import re
import time

import serial

from debruijn.boards.design import LOOPBACK_COUNTER_WIDTH
from debruijn.boards.link_test.instrument import (
    CorruptCountsError,
    Counts,
    Identity,
    LinkSample,
    as_signed,
)
from debruijn.boards.serial_port.opening import read_waiting, write_bytes
from debruijn.model.errors import InputError, ToolError
from debruijn.model.parameters import RULES

# The design sends a line at least every two seconds, whatever its clock. This allows a little more.
LINE_INTERVAL = 2.1

_COUNT = rb"0x[0-9a-f]{%d}" % (LOOPBACK_COUNTER_WIDTH // 4)
# Every release begins its lines with these four fields. Which others follow depends on the build.
LINE = re.compile(
    rb"locked=[01] lost=[01] bits=%b errors=%b(?: [a-z_]+=(?:[01]|0x[0-9a-f]+))*\r\n"
    % (_COUNT, _COUNT)
)
_LONGEST_LINE = 512
_INJECT = b"!"
# To believe a line takes up to this many more, if one of them is corrupt.
_LINES_TO_CONFIRM = 4
_FULL = (1 << LOOPBACK_COUNTER_WIDTH) - 1


class _ReportLine:
    """A line that is well formed, though its digits may be corrupt."""

    def __init__(self, text: bytes, arrived_at: float) -> None:
        digits = dict(field.split("=") for field in text.decode().split())
        self.time = arrived_at
        self.fields = fields = {name: int(number, 16) for name, number in digits.items()}
        # What all the lines of one bitstream have in common.
        self.constants = [*digits], len(text), fields.get("order"), fields.get("rule")
        # `lost` never falls, so it serves as a count of the first loss.
        self.counts = Counts._make(
            fields.get(name, 0) for name in ("bits", "errors", "lost", "slips")
        )
        self.locked, self.lost = bool(fields["locked"]), bool(fields["lost"])
        self.inverted = self.locked and bool(fields.get("inverted"))
        size_bits = 4 * len(digits.get("slip_size", "0").removeprefix("0x"))
        self.slip_size = as_signed(fields.get("slip_size", 0), size_bits)

    def can_follow(self, earlier: "_ReportLine") -> bool:
        return self.constants == earlier.constants and not self.counts.fell_from(earlier.counts)


def _fits_between(before: _ReportLine, line: _ReportLine, after: _ReportLine) -> bool:
    """Whether a working loopback could have sent these lines in this order."""
    if not (line.can_follow(before) and after.can_follow(line)):
        return False
    since, until = line.counts.since(before.counts), after.counts.since(line.counts)
    # It takes errors to lose the lock, a new lock to change the polarity, and a slip to set a size.
    if before.locked and after.locked and not line.locked and not (line.lost and since.errors):
        return False
    if line.locked and after.locked and line.inverted != after.inverted and not until.errors:
        return False
    return bool(until.slips) or line.slip_size == after.slip_size


def _may_hide_a_flaw(before: Counts, line: Counts, after: Counts) -> bool:
    """Whether a count shows nothing new but then grows, as it would if a digit were corrupt."""
    flaws = zip(before[1:], line[1:], after[1:], strict=True)  # all the counts but the bits
    return any(old == now < later for old, now, later in flaws)


class LoopbackInstrument:
    """The loopback design as an `Instrument`. `heard` is what the port has already received."""

    def __init__(self, port: serial.Serial, timeout: float, heard: bytes) -> None:
        self._port, self._timeout = port, max(timeout, LINE_INTERVAL)
        self._unfinished = heard[first.start() :] if (first := LINE.search(heard)) else b""
        self.corrupt_messages, self.may_hide_losses, self._losses = 0, False, 0
        self._contradictions = 0
        self._heard_at = self._believed_at = time.monotonic()
        # The latest line that is believed, and a later one that waits for its successor.
        self._believed, self._candidate = self._first_lines()
        fields = self._believed.fields
        rule = dict(enumerate(RULES)).get(fields.get("rule", -1))
        self.identity = Identity(
            "loopback", fields.get("order") or None, rule, 1, "slips" in fields
        )

    def _new_lines(self) -> list[_ReportLine]:
        piece, now = read_waiting(self._port), time.monotonic()
        if piece:
            self._heard_at = now
        elif now - self._heard_at > self._timeout:
            raise ToolError(f"{self._port.name} was silent for {self._timeout:g} s")
        *texts, rest = (self._unfinished + piece).split(b"\n")
        self._unfinished = rest[-_LONGEST_LINE:]
        lines = [_ReportLine(text, now) for text in texts if LINE.fullmatch(text + b"\n")]
        self.corrupt_messages += len(texts) - len(lines)
        return lines

    def _check_progress(self) -> None:
        if time.monotonic() - self._believed_at > _LINES_TO_CONFIRM * self._timeout:
            raise ToolError("the loopback's lines keep arriving corrupt: check the cable")

    def _first_lines(self) -> tuple[_ReportLine, _ReportLine]:
        """Wait for two lines in a row that agree."""
        lines: list[_ReportLine] = []
        while len(lines) < 2 or not _fits_between(lines[-2], *lines[-2:]):
            self._check_progress()
            lines = lines[-2:] + self._new_lines()
        return lines[-2], lines[-1]

    def _consider(self, after: _ReportLine) -> None:
        """Believe the candidate or drop it, now that the line `after` it has come."""
        before, line, self._candidate = self._believed, self._candidate, after
        if max(line.counts.bits, after.counts.bits) < before.counts.bits:
            raise ToolError("the board was reset in mid-test")
        # If line after line has a lower count than the one that was believed, that one was wrong.
        contradicts = line.counts.fell_from(before.counts) and after.can_follow(line)
        self._contradictions = self._contradictions + 1 if contradicts else 0
        if self._contradictions == _LINES_TO_CONFIRM:
            raise CorruptCountsError("a corrupt line was taken for true: check the cable")
        if not _fits_between(before, line, after):
            self.corrupt_messages += 1
        elif not _may_hide_a_flaw(before.counts, line.counts, after.counts):
            self._losses += before.locked and (not line.locked or line.lost > before.lost)
            self._believed, self._believed_at = line, time.monotonic()

    def _latest_sample(self) -> LinkSample:
        line = self._believed
        return LinkSample(
            time=line.time,
            counts=line.counts._replace(losses=self._losses),
            locked=line.locked,
            lost=line.lost and not self.may_hide_losses,
            inverted=line.inverted,
            saturated=max(line.counts) == _FULL,
            slip_size=line.slip_size,
            slip_overrun=bool(line.fields.get("overrun")),
        )

    # The methods of an `Instrument`

    def start(self, *, invert: bool) -> None:
        if invert and "inverted" not in self._believed.fields:
            raise InputError("this loopback was built without polarity, and cannot use --invert")
        if self._latest_sample().saturated:
            raise ToolError("the loopback's counters are full: flash it again to clear them")

    def inject(self) -> None:
        write_bytes(self._port, _INJECT)

    def begin_measurement(self) -> LinkSample:
        # Once `lost` is set it stays set, and so it cannot show another loss.
        self.may_hide_losses = self._believed.lost
        return self._latest_sample()

    def sample(self, wait: float) -> LinkSample | None:
        # On a noisy link the lines come without a break, so the port is read all the time.
        before, end = self._believed, time.monotonic() + wait
        while time.monotonic() < end:
            for line in self._new_lines():
                self._consider(line)
        self._check_progress()
        return None if self._believed is before else self._latest_sample()
