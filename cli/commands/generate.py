"""Write a de Bruijn sequence, or any part of it, to standard output or a file.

The order may be from 2 to 1024. The output wraps round at the end of the
period.
"""

import argparse
import sys
from contextlib import nullcontext

from debruijn.cli.options import add_sequence, add_writing_options, integer, lower_case, order_of
from debruijn.cli.output import counted, progress
from debruijn.model import InputError, generate_chunks, write_bits
from debruijn.model.files import replacing
from debruijn.model.generation import stretch_length
from debruijn.model.streams import output_layout
from debruijn.model.streams.layout import least_size

EXAMPLE = """\
debruijn generate -n 5
debruijn generate -n 20 --format bin -o bits.bin
debruijn generate -n 64 --start -32 --count 64
debruijn generate -n 4 --method greedy --rule one"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sequence(parser)
    parser.add_argument(
        "--count",
        type=integer,
        metavar="K",
        help="the number of bits to write, such as 4096, 1e9 or 10G; required above order 32 "
        "(default: one period)",
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="the file to write (default: standard output)"
    )
    add_writing_options(parser, default_format="bits")
    parser.add_argument("--invert", action="store_true", help="invert every bit")
    parser.add_argument(
        "--linear",
        action="store_true",
        help="write N - 1 more bits, so that the last windows can be read without wrapping round",
    )
    parser.add_argument(
        "--method",
        type=lower_case,
        help="fast, or greedy for the classic construction with a table of the windows seen; "
        "greedy makes the rules same, opposite and one (prefer-one) up to order 28, where it needs "
        "128 MiB (default: fast, or greedy for --rule one)",
    )


def run(options: argparse.Namespace) -> int:
    order = order_of(options)
    layout = output_layout(options.format, options.width, options.bit_order)
    length = stretch_length(order, options.count, options.linear, count_name="--count")
    to_file = options.output not in (None, "-")
    size = least_size(layout, length, order)
    with (
        replacing(options.output, least_size=size)
        if to_file
        else nullcontext(sys.stdout.buffer) as file
    ):
        if options.format == "bin" and file.isatty():
            raise InputError("binary is not written to a terminal: give -o FILE, or use a pipe")
        with progress(None, unit="step") as advance:
            chunks = generate_chunks(
                order,
                rule=options.rule,
                seed=options.seed,
                start=options.start,
                count=options.count,
                invert=options.invert,
                linear=options.linear,
                method=options.method,
                progress=advance,
            )
        with progress(length, hidden=file.isatty()) as advance:
            write_bits(
                counted(chunks, advance),
                file,
                format=options.format,
                width=options.width,
                bit_order=options.bit_order,
            )
    return 0
