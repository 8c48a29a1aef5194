"""The arguments and the input of the commands that read a stream."""

import argparse
import sys
from typing import Any, BinaryIO

from debruijn.cli.options import add_word_options, name
from debruijn.model.errors import InputError
from debruijn.model.streams.layout import CLOCK_EDGES, READ_FORMATS

_OPTIONS = ("format", "width", "bit_order", "data_column", "clock_column", "clock_edge")


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format", type=name, help=f"{', '.join(READ_FORMATS)} (default: detected)"
    )
    add_word_options(parser, default_width="detected")
    for role in ("data", "clock"):
        parser.add_argument(
            f"--{role}-column",
            metavar="COLUMN",
            help=f"the {role} in a CSV file: a heading, or a number from 1 (default: detected)",
        )
    parser.add_argument(
        "--clock-edge",
        type=name,
        default="rising",
        metavar="EDGE",
        help=f"when a CSV file's data counts: {' or '.join(CLOCK_EDGES)} (default: rising)",
    )


def reading_options(options: argparse.Namespace) -> dict[str, Any]:
    return {option: getattr(options, option) for option in _OPTIONS}


def standard_input(missing: str) -> BinaryIO:
    """Standard input, unless it is a terminal, where the command would seem to hang."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError(f"{missing}, or pipe it to standard input")
    return sys.stdin.buffer
