"""Check a stream that starts anywhere: find its position, count wrong bits, report slips.

The exit status is 0 if it is clean, 1 if it is not, and 2 if it cannot be judged.
"""

import argparse
import json
import re
import sys
from dataclasses import asdict
from pathlib import Path

from debruijn.cli.options import (
    add_order_and_rule,
    add_port_options,
    integer,
    order_of,
    port_options,
)
from debruijn.cli.progress import progress
from debruijn.cli.reading import add_reading_options, reading_options, standard_input
from debruijn.model import InputError, Slip, Verification, verify

EXAMPLE = """\
debruijn generate -n 32 --start 1000 --count 4096 | debruijn verify -n 32 --json
debruijn verify -n 32 /dev/ttyUSB1 --count 1000000"""

_PORT_NAME = re.compile(r"/dev/(tty|cu\.|pts/|rfcomm|serial/).+|(\\\\\.\\)?COM\d+")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="?",
        default="-",
        metavar="FILE",
        help="a file or a serial port (default: standard input)",
    )
    add_order_and_rule(parser)
    parser.add_argument(
        "--count",
        type=integer,
        metavar="K",
        help="judge just K bits (default: all; from a port, until Ctrl-C or silence)",
    )
    parser.add_argument("--invert", action="store_true", help="the stream is inverted")
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    add_reading_options(parser)
    add_port_options(parser)


def _verified(options: argparse.Namespace) -> tuple[Verification, str | None]:
    order, source, reading = order_of(options), options.source, reading_options(options)
    with progress(options.count) as advance:
        common = {"rule": options.rule, "count": options.count, "invert": options.invert}
        common["progress"] = advance
        if any(map(_PORT_NAME.fullmatch, (source, str(Path(source).resolve())))):
            from debruijn.boards import verify_port  # Amaranth is slow to import

            bit_order = reading.pop("bit_order")
            if any(value not in (None, "bin", "rising") for value in reading.values()):
                raise InputError("a serial port carries plain bytes: leave out the format options")
            return verify_port(
                source, order, bit_order=bit_order, **common, **port_options(options)
            )
        if port_options(options):
            raise InputError(f"--baud and --timeout are for a serial port, and {source!r} is none")
        if source == "-":
            source = standard_input("there is no stream: give a file or a serial port")
        return verify(source, order, **common, **reading), None


def _described(slip: Slip) -> str:
    if slip.lost is None:
        return f"at bit {slip.bit}: too far to measure"
    amount = slip.lost or slip.gained
    return (
        f"at bit {slip.bit}: {amount} bit{'s' * (amount != 1)} {'lost' if slip.lost else 'gained'}"
    )


def _print(result: Verification) -> None:
    listed = ", ".join(map(str, result.first_errors))
    listed += ", ..." * (len(result.first_errors) < (result.bit_errors or 0))
    padding = f" (and {result.padding} zeros taken as padding)" * bool(result.padding)
    lines = [
        ("format", result.format),
        ("start", "not located for this rule" if result.start is None else result.start),
        ("bits", f"{result.bits}{padding}"),
        ("bit errors", f"{result.bit_errors}" + f" (at bit {listed})" * bool(listed)),
        ("slips", result.slips),
        *(("slip", _described(slip)) for slip in result.slip_details),
        ("verdict", "clean" if result.clean else "errors found"),
    ]
    for label, value in lines:
        print(f"{label + ':':<12}{value}")


def run(options: argparse.Namespace) -> int:
    result, ended = _verified(options)
    if options.json:
        print(json.dumps({"clean": result.clean, **asdict(result)}))
    elif result.cause is None:
        _print(result)
    short = result.cause is None and result.bits < (options.count or 0)
    shortfall = f"only {result.bits} of {options.count} bits came" if short else None
    if notes := "; ".join(filter(None, (result.cause, ended, shortfall))):
        print(f"debruijn: {notes}", file=sys.stderr)
    return 0 if result.clean and not short else 1
