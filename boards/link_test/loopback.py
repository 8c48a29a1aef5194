"""Following the lines of text that the loopback design sends. docs/loopback.md describes them.

A line has no checksum, and cannot be asked for again. But its counters only grow, so a line is
believed if it fits between the one before it and the one after it. The counters cannot be cleared,
so a measurement takes their differences.
"""

import re
import time
from typing import NamedTuple

import serial

from debruijn.boards.design import LOOPBACK_COUNTER_WIDTH
from debruijn.boards.link_test.instrument import Counts, Identity, LinkSample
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


class _ReportLine(NamedTuple):
    """A line that is well formed, though its digits may be corrupt."""

    time: float
    fields: dict[str, str]

    def __call__(self, name: str) -> int:
        """The value of a field, or 0 if this build lacks it."""
        return int(self.fields.get(name, "0"), 16)

    @property
    def counts(self) -> Counts:
        # `lost` never falls, so it serves as a count of the first loss.
        return Counts(self("bits"), self("errors"), self("lost"), self("slips"))

    @property
    def constants(self) -> object:
        """What all the lines of one bitstream have in common."""
        layout = [(name, len(text)) for name, text in self.fields.items()]
        return layout, self("order"), self("rule")

    @property
    def slip_size(self) -> int:
        size, bits = self("slip_size"), 4 * len(self.fields.get("slip_size", "0x0")[2:])
        return size - (size >> (bits - 1) << bits)

    def can_follow(self, earlier: "_ReportLine") -> bool:
        if self.constants != earlier.constants or self.counts.fell_from(earlier.counts):
            return False
        grown = self.counts.since(earlier.counts)
        if earlier("locked") and not grown.errors:
            # It takes errors to lose the lock, and a new lock to change the polarity.
            flags = ("locked", "lost", "inverted")
            if any(self(flag) != earlier(flag) for flag in flags):
                return False
        return bool(grown.slips) or self.slip_size == earlier.slip_size


class LoopbackInstrument:
    """The loopback design as an `Instrument`. `heard` is what the port has already received."""

    def __init__(self, port: serial.Serial, timeout: float, heard: bytes) -> None:
        self._port, self._timeout = port, max(timeout, LINE_INTERVAL)
        self._unfinished = heard[first.start() :] if (first := LINE.search(heard)) else b""
        self.corrupt_messages, self.may_hide_losses = 0, False
        # The latest line that is believed, and a later one that waits for its successor.
        self._believed: _ReportLine | None = None
        self._candidate: _ReportLine | None = None
        self._losses = 0
        self._heard_at = self._believed_at = time.monotonic()
        line = self._first_line()
        has_rule = "rule" in line.fields and line("rule") < len(RULES)
        rule = RULES[line("rule")] if has_rule else None
        self.identity = Identity("loopback", line("order") or None, rule, 1, "slips" in line.fields)

    def _first_line(self) -> _ReportLine:
        while self._believed is None:
            self.sample()
        return self._believed

    def _new_lines(self) -> list[_ReportLine]:
        if piece := read_waiting(self._port):
            self._heard_at = time.monotonic()
        elif time.monotonic() - self._heard_at > self._timeout:
            raise ToolError(f"{self._port.name} was silent for {self._timeout:g} s")
        *texts, rest = (self._unfinished + piece).split(b"\n")
        self._unfinished = rest[-_LONGEST_LINE:]
        whole = [text.decode().split() for text in texts if LINE.fullmatch(text + b"\n")]
        self.corrupt_messages += len(texts) - len(whole)
        return [
            _ReportLine(self._heard_at, dict(field.split("=") for field in fields))
            for fields in whole
        ]

    def _consider(self, successor: _ReportLine) -> None:
        """Believe the candidate or drop it, now that its successor has come."""
        before, line, self._candidate = self._believed, self._candidate, successor
        if line is None:
            return
        if before and line.counts.fell_from(before.counts) and successor.counts < before.counts:
            raise ToolError("the board was reset in mid-test")
        if before and not line.can_follow(before):
            self.corrupt_messages += 1
        elif not successor.can_follow(line):
            # Either may be the corrupt one. If it is the successor, that is counted in its turn.
            self.corrupt_messages += not before or successor.can_follow(before)
        elif (
            not before or line("errors") > before("errors") or successor("errors") == line("errors")
        ):
            self._believe(line)
        # Otherwise the line claims that there was no new error, but its successor has one. The line
        # is skipped, because a corrupt digit could be hiding that error.

    def _believe(self, line: _ReportLine) -> None:
        if before := self._believed:
            unlocked = before("locked") and not line("locked")
            relocked_unseen = before("locked") and line("lost") > before("lost")
            self._losses += bool(unlocked or relocked_unseen)
        self._believed, self._believed_at = line, time.monotonic()

    def _as_sample(self, line: _ReportLine) -> LinkSample:
        return LinkSample(
            time=line.time,
            counts=line.counts._replace(losses=self._losses),
            locked=bool(line("locked")),
            lost=bool(line("lost")) and not self.may_hide_losses,
            inverted=bool(line("locked") and line("inverted")),
            saturated=max(line.counts) == _FULL,
            slip_size=line.slip_size,
            slip_overrun=bool(line("overrun")),
        )

    # The methods of an `Instrument`

    def start(self, *, invert: bool) -> None:
        line = self._first_line()
        if invert and "inverted" not in line.fields:
            raise InputError("this loopback was built without polarity, and cannot use --invert")
        if self._as_sample(line).saturated:
            raise ToolError("the loopback's counters are full: flash it again to clear them")

    def inject(self) -> None:
        write_bytes(self._port, _INJECT)

    def begin_measurement(self) -> LinkSample:
        line = self._first_line()
        # Once `lost` is set it stays set, and so it cannot show another loss.
        self.may_hide_losses = bool(line("lost"))
        return self._as_sample(line)

    def sample(self) -> LinkSample | None:
        before = self._believed
        for line in self._new_lines():
            self._consider(line)
        if self._believed and self._believed is not before:
            return self._as_sample(self._believed)
        if time.monotonic() - self._believed_at > _LINES_TO_CONFIRM * self._timeout:
            raise ToolError("the loopback's lines keep arriving corrupt: check the cable")
        return None
