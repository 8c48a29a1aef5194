"""Run a link test on a board, and report its bit error rate.

The board runs a bit error rate tester (BERT) with a UART, or the loopback
design. The test waits for a lock, injects one error and sees it counted, and
then measures. By default it covers a whole period and at least a second.
Ctrl-C ends it with the report so far. A second Ctrl-C quits at once.

The exit status is 0 if the link passed, 1 if it is bad, dead or silent, and 2
if it cannot be judged, as when the board cannot be reached.
"""

import argparse
import codecs
import json
import os
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

from debruijn.boards import LinkReport, LinkTest
from debruijn.boards.link_test.report import bit_rate_text, duration_text
from debruijn.cli.options import add_port_options, given, integer, port_options
from debruijn.cli.output import status_line
from debruijn.model.errors import InputError, ToolError
from debruijn.model.files import descriptor_named
from debruijn.model.verification.wording import plural

EXAMPLE = "debruijn bert /dev/ttyUSB1 --ber 1e-6 --log link.csv"

# The columns of the log after the time of day. Each is an attribute of `LinkReport`.
_LOGGED = ("seconds", "bits", "errors", "ber", "ber_upper", "slips", "losses", "locked")
# The user is told at once if a test without --seconds will take more than this many seconds.
_LONG_TEST = 600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "port", metavar="PORT", help="the serial port, such as /dev/ttyUSB1 or COM4"
    )
    parser.add_argument(
        "--seconds",
        type=float,
        metavar="S",
        help="measure for this long; with --ber, for at most this long",
    )
    parser.add_argument(
        "--ber",
        type=float,
        metavar="RATE",
        help="measure until a bit error rate below this, such as 1e-9, is shown or ruled out with "
        "95%% confidence",
    )
    parser.add_argument("--invert", action="store_true", help="expect every bit to be inverted")
    parser.add_argument(
        "--no-inject",
        action="store_true",
        help="inject no error first; needed if the data comes from another board",
    )
    parser.add_argument(
        "-n",
        "--order",
        type=integer,
        metavar="N",
        help="the order that the design must have (default: the board tells it)",
    )
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    parser.add_argument(
        "--log", metavar="FILE", help="append the counts to this CSV file every second"
    )
    add_port_options(
        parser, timeout_help="wait this long for an answer, a lock, the injected error or more data"
    )


class _CsvLog:
    """Appends a row to a CSV file every second. A write that fails is kept in `failure`."""

    def __init__(self, name: str) -> None:
        self.failure: str | None = None
        self._name, self._next_row_at = name, 0.0
        try:
            self._before_row = self._preamble(Path(name))
            # Without a buffer, every row is in the file even if this process is killed.
            self._file = Path(name).open("ab", buffering=0)  # noqa: SIM115 (closed by `close`)
        except OSError as error:
            raise InputError(
                f"cannot write {name!r}: {error.strerror}; give a file in a writable folder"
            ) from None

    def _preamble(self, path: Path) -> bytes:
        """What must precede the first row: the heading, or the end of a line that was cut short."""
        if not path.is_file() or descriptor_named(path) or not path.stat().st_size:
            return ",".join(["time", *_LOGGED]).encode() + b"\n"
        with path.open("rb") as file:
            if file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
                raise InputError(f"cannot append to {self._name!r}: it is UTF-16; give a new file")
            file.seek(-1, os.SEEK_END)
            return b"" if file.read(1) == b"\n" else b"\n"

    def add_if_due(self, report: LinkReport) -> None:
        if (now := time.monotonic()) >= self._next_row_at:
            # Keep to the same fraction of a second, so that late rows do not add up to a drift.
            lateness = (now - self._next_row_at) % 1 if self._next_row_at else 0
            self._next_row_at = now + 1 - lateness
            self.add(report)

    def add(self, report: LinkReport) -> None:
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        cells = [now, *(_cell(getattr(report, column)) for column in _LOGGED)]
        text = self._before_row + ",".join(cells).encode() + b"\n"
        try:
            while text:
                written = self._file.write(text)
                self._before_row = b"" if written == len(text) else b"\n"
                text = text[written:]
        except OSError as error:
            self.failure = f"rows are missing from {self._name!r}: {error.strerror}"

    def close(self) -> None:
        self._file.close()


def _cell(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.7g}" if isinstance(value, float) else str(int(value))


def _as_line(report: LinkReport) -> str:
    """The counts so far, for the status line."""
    parts = [f"{report.bits:.3g} bits", plural(report.errors or 0, "error")]
    if not report.locked:
        parts.append("no lock")
    elif report.ber is not None:
        parts.append(f"BER {report.ber:.2g}" if report.errors else f"BER < {report.ber_upper:.2g}")
    if report.bit_rate:
        parts.append(bit_rate_text(report.bit_rate))
    if report.seconds_left is not None:
        parts.append(f"{duration_text(report.seconds_left)} left")
    return ", ".join(parts)


def _as_json(report: LinkReport) -> str:
    derived = {key: getattr(report, key) for key in ("ber", "ber_upper", "bit_rate")}
    return json.dumps(asdict(report) | derived)


def _long_test_note(report: LinkReport) -> str | None:
    # The bit rate of the first second is too rough for an estimate.
    if report.seconds < 1 or (report.seconds_left or 0) <= _LONG_TEST:
        return None
    goal = "showing that BER" if report.ber_limit else f"a whole period of order {report.order}"
    return (
        f"note: {goal} will take {duration_text(report.seconds_left or 0)} at this bit rate; "
        "Ctrl-C ends the test with the report so far, and --seconds sets a limit"
    )


def _tested(options: argparse.Namespace, log: _CsvLog | None) -> LinkReport:
    knows_duration = options.seconds is not None

    def watch(report: LinkReport) -> None:
        nonlocal knows_duration
        if not knows_duration and (note := _long_test_note(report)):
            knows_duration = True
            show("")
            print(note, file=sys.stderr, flush=True)
        show(_as_line(report))
        if log:
            log.add_if_due(report)

    keywords = given(options, "seconds", "ber", "invert", "order")
    with LinkTest.on_port(options.port, **port_options(options)) as test, status_line() as show:
        return test.run(inject=not options.no_inject, watch=watch, **keywords)


def run(options: argparse.Namespace) -> int:
    with ExitStack() as stack:
        log = None if options.log is None else stack.enter_context(closing(_CsvLog(options.log)))
        try:
            report = _tested(options, log)
        except ToolError as error:
            # Status 1 is a verdict on the link, and there is none.
            raise InputError(str(error)) from None
        if log:
            log.add(report)
    print(_as_json(report) if options.json else report)
    log_failure = log.failure if log else None
    if notes := "; ".join(filter(None, (report.fault, report.ended, log_failure))):
        print(f"debruijn: {notes}", file=sys.stderr)
    if not report.understood or (report.passed and log_failure):
        return 2
    return 0 if report.passed else 1
